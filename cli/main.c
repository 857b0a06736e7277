#include "cli/command/command.h"
#include "cli/manual/manual.h"

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <stdio.h>
#include <unistd.h>

extern const struct command recording_command;
extern const struct command running_command;
extern const struct command replay_command;
extern const struct command check_command;
extern const struct command export_command;
extern const struct command sites_command;
extern const struct command view_command;
extern const struct command doctor_command;

static const struct command *const commands[] = {
    &running_command, &recording_command, &check_command,
    &replay_command,  &view_command,      &export_command,
    &sites_command,   &doctor_command,    NULL,
};

static void print_usage(FILE *out)
{
    fputs("fenceline finds missing memory barriers in unmodified programs.\n\n"
          "Usage: fenceline COMMAND [OPTION...]\n\n",
          out);
    for (const struct command *const *command = commands; *command; command++)
        fprintf(out, "  %-8s %s\n", (*command)->name, (*command)->summary);
    fputs("\n'fenceline COMMAND --help' gives its options and examples.\n", out);
}

/* The edit distance, with a swap of neighbours as one edit. */
static size_t edits_between(const char *a, const char *b, size_t limit)
{
    while (*a && *a == *b)
        a++, b++;
    if (!*a || !*b)
        return strlen(a) + strlen(b);
    if (limit == 0)
        return 1;
    size_t changed = edits_between(a + 1, b + 1, limit - 1);
    size_t dropped = edits_between(a + 1, b, limit - 1);
    size_t added = edits_between(a, b + 1, limit - 1);
    size_t swapped = a[0] == b[1] && a[1] == b[0] ? edits_between(a + 2, b + 2, limit - 1) : limit;
    size_t fewest = MIN(changed, swapped);
    fewest = MIN(fewest, dropped);
    return 1 + MIN(fewest, added);
}

static int complain_of_unknown(const char *word)
{
    enum { MOST_EDITS = 2 };
    const char *nearest = NULL;
    size_t fewest = MOST_EDITS + 1;

    for (const struct command *const *command = commands; *command; command++) {
        size_t edits = edits_between(word, (*command)->name, MOST_EDITS);

        if (edits < fewest) {
            fewest = edits;
            nearest = (*command)->name;
        }
    }
    if (nearest)
        return complain("'%s' is not a command; did you mean '%s'?", word, nearest);
    return complain("'%s' is not a command; see 'fenceline --help'", word);
}

static int run_command(int argc, char **argv)
{
    for (const struct command *const *command = commands; *command; command++)
        if (g_str_equal(argv[0], (*command)->name))
            return (*command)->run(*command, argc, argv);
    return complain_of_unknown(argv[0]);
}

static int generate(const char *what)
{
    if (g_strcmp0(what, "man") == 0)
        print_man_page(stdout, commands);
    else if (g_strcmp0(what, "bash") == 0)
        print_bash_completion(stdout, commands);
    else if (g_strcmp0(what, "zsh") == 0)
        print_zsh_completion(stdout, commands);
    else
        return complain("--generate needs to know what; give man, bash or zsh");
    return EXIT_CLEAN;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_TROUBLE;
    }
    if (g_str_equal(argv[1], "help") && argc > 2)
        return run_command(2, (char *[]){ argv[2], "--help", NULL });
    if (g_strv_contains((const char *[]){ "--help", "-h", "help", NULL }, argv[1])) {
        print_usage(stdout);
        return EXIT_CLEAN;
    }
    if (g_str_equal(argv[1], "--version")) {
        puts("fenceline " FENCELINE_VERSION);
        return EXIT_CLEAN;
    }
    if (g_str_equal(argv[1], "--generate"))
        return generate(argv[2]);
    return run_command(argc - 1, argv + 1);
}

/* Otherwise a trace could be opened as standard error, and get our messages. The stand-in cannot
 * be written to, and a program that we start finds the stream closed as before. */
static void occupy_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDONLY | O_CLOEXEC);
}

int main(int argc, char **argv)
{
    occupy_closed_streams();
    setlocale(LC_CTYPE, "");
    int status = dispatch(argc, argv);

    /* A report that never arrived must not pass for a clean one. */
    if ((fflush(stdout) != 0 || ferror(stdout)) && status != EXIT_TROUBLE)
        return complain("cannot write to standard output: %s", g_strerror(errno));
    return status;
}
