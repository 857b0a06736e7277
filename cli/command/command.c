#include "cli/command/command.h"

#include "trace/output_file.h"
#include "trace/printable.h"
#include "trace/trace.h"

#include <elf.h>
#include <stdio.h>
#include <sys/stat.h>

static void print_line(const char *format, va_list arguments)
{
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    g_autofree char *text = printable(raw);

    fprintf(stderr, "fenceline: %s\n", text);
}

void inform(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(format, arguments);
    va_end(arguments);
}

int complain(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(format, arguments);
    va_end(arguments);
    return EXIT_TROUBLE;
}

int complain_of(GError *error)
{
    complain("%s", error->message);
    g_error_free(error);
    return EXIT_TROUBLE;
}

static GOptionContext *new_context(const struct command *command, const GOptionEntry *entries,
                                   const GOptionEntry *more)
{
    GOptionContext *context = g_option_context_new(command->arguments);
    g_autofree char *program = g_strconcat("fenceline ", command->name, NULL);

    g_set_prgname(program);
    g_option_context_set_summary(context, command->summary);
    g_option_context_set_description(context, command->details);
    g_option_context_set_strict_posix(context, command->runs_program);
    if (entries)
        g_option_context_add_main_entries(context, entries, NULL);
    if (more)
        g_option_context_add_main_entries(context, more, NULL);
    return context;
}

static char **copy_words(char **words, int count)
{
    char **copy = g_new0(char *, count + 1);

    for (int i = 0; i < count; i++)
        copy[i] = g_strdup(words[i]);
    return copy;
}

/* Set while command_options() waits for a command's tables. */
static GArray *wanted_options;

static void list_options(const GOptionEntry *entry)
{
    for (; entry && entry->long_name; entry++)
        if (!(entry->flags & G_OPTION_FLAG_HIDDEN))
            g_array_append_vals(wanted_options, entry, 1);
}

GArray *command_options(const struct command *command)
{
    wanted_options = g_array_new(FALSE, FALSE, sizeof(GOptionEntry));
    command->run(command, 1, (char *[]){ (char *)command->name, NULL });
    return g_steal_pointer(&wanted_options);
}

bool command_parse(const struct command *command, const GOptionEntry *entries,
                   const GOptionEntry *more, int argc, char **argv, struct operands *operands)
{
    g_autoptr(GOptionContext) context = new_context(command, entries, more);
    g_autoptr(GError) error = NULL;
    int dashes = 1;

    while (dashes < argc && !g_str_equal(argv[dashes], "--"))
        dashes++;
    g_auto(GStrv) own = copy_words(argv, dashes);
    *operands = (struct operands){ 0 };
    if (wanted_options) {
        list_options(entries);
        list_options(more);
        return false;
    }
    if (!g_option_context_parse_strv(context, &own, &error)) {
        complain("%s; see 'fenceline %s --help'", error->message, command->name);
        return false;
    }
    int left = (int)g_strv_length(own) - 1;
    int start = MIN(dashes + 1, argc);
    if (command->runs_program && left > 0) {
        start = dashes - left;
        left = 0;
    }
    operands->words = copy_words(own + 1, left);
    operands->program = copy_words(argv + start, argc - start);
    return true;
}

void operands_clear(struct operands *operands)
{
    g_clear_pointer(&operands->words, g_strfreev);
    g_clear_pointer(&operands->program, g_strfreev);
}

const char *command_trace_path(const struct operands *operands)
{
    if (!operands->words[0])
        return DEFAULT_TRACE;
    if (!operands->words[1])
        return operands->words[0];
    complain("one trace at a time: '%s' is one too many", operands->words[1]);
    return NULL;
}

const char *command_sole_trace_path(const struct operands *operands)
{
    if (!operands->program[0])
        return command_trace_path(operands);
    if (!operands->words[0])
        return command_trace_path(&(struct operands){ .words = operands->program });
    complain("one trace at a time: '%s' is one too many", operands->program[0]);
    return NULL;
}

static bool names_same_file(const char *output, const char *input)
{
    struct stat written, given;
    bool is_piped = g_str_equal(input, STANDARD_INPUT_PATH);

    if (stat(output, &written) != 0 || stat(is_piped ? "/dev/stdin" : input, &given) != 0)
        return !is_piped && g_str_equal(output, input);
    return S_ISREG(given.st_mode) && written.st_dev == given.st_dev &&
           written.st_ino == given.st_ino;
}

bool command_would_overwrite(const char *output, const char *input, const char *input_is)
{
    if (!output || g_str_equal(output, "-"))
        return false;
    if (input && names_same_file(output, input))
        return complain("%s is %s itself; write to another file", output, input_is);
    return file_starts_with(output, ELFMAG) &&
           complain("%s is a program; write to another file", output);
}

char *command_quote(const char *word)
{
    size_t plain = strspn(word, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "_-+./,:@%");

    return plain > 0 && !word[plain] ? g_strdup(word) : g_shell_quote(word);
}

char *command_quote_path(const char *path)
{
    g_autofree char *operand = g_strconcat(*path == '-' ? "./" : "", path, NULL);

    return command_quote(operand);
}
