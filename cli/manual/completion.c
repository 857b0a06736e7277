#include "cli/manual/manual.h"

#include "replay/model/model.h"

/* What an option's value is, going by its name in the help. */
enum value { VALUE_NONE, VALUE_FREE, VALUE_CHOICE, VALUE_FILE, VALUE_FOLDER, VALUE_PROCESS };

static enum value value_of(const GOptionEntry *option)
{
    const char *name = option->arg_description;

    if (!name)
        return VALUE_NONE;
    if (strchr(name, '|') || g_str_equal(option->long_name, "model"))
        return VALUE_CHOICE;
    if (g_str_equal(name, "FILE") || g_str_equal(name, "TRACE"))
        return VALUE_FILE;
    if (g_str_equal(name, "DIR"))
        return VALUE_FOLDER;
    return g_str_equal(name, "PID") ? VALUE_PROCESS : VALUE_FREE;
}

/* Separated by spaces; the caller frees it. */
static char *choices_of(const GOptionEntry *option)
{
    if (!g_str_equal(option->long_name, "model"))
        return g_strdelimit(g_strdup(option->arg_description), "|", ' ');

    GString *names = g_string_new(NULL);
    for (int model = 0; model < MODEL_COUNT; model++)
        g_string_append_printf(names, "%s%s", model ? " " : "", model_name(model));
    return g_string_free(names, FALSE);
}

static void print_bash_value(FILE *out, const struct command *command, const GOptionEntry *option)
{
    static const char *const kinds[] = {
        [VALUE_FREE] = "free",     [VALUE_CHOICE] = "choice",   [VALUE_FILE] = "file",
        [VALUE_FOLDER] = "folder", [VALUE_PROCESS] = "process",
    };
    enum value value = value_of(option);

    if (value == VALUE_NONE)
        return;
    g_autofree char *choices = value == VALUE_CHOICE ? choices_of(option) : g_strdup("");
    fprintf(out, "    %s:--%s", command->name, option->long_name);
    if (option->short_name)
        fprintf(out, "|%s:-%c", command->name, option->short_name);
    fprintf(out, ") kind=%s choices='%s' ;;\n", kinds[value], choices);
}

static void print_bash_values(FILE *out, const struct command *const *commands)
{
    fputs("_fenceline_value() {\n    case $1:$2 in\n", out);
    for (; *commands; commands++) {
        g_autoptr(GArray) options = command_options(*commands);

        for (guint i = 0; i < options->len; i++)
            print_bash_value(out, *commands, &g_array_index(options, GOptionEntry, i));
    }
    fputs("    *) return 1 ;;\n    esac\n}\n\n", out);
}

static void print_bash_words(FILE *out, const struct command *const *commands)
{
    fputs("_fenceline_words() {\n    case $1 in\n", out);
    for (const struct command *const *command = commands; *command; command++) {
        g_autoptr(GArray) options = command_options(*command);

        fprintf(out, "    %s) choices='--help", (*command)->name);
        for (guint i = 0; i < options->len; i++)
            fprintf(out, " --%s", g_array_index(options, GOptionEntry, i).long_name);
        fputs("' ;;\n", out);
    }
    fputs("    *) choices='--help --version", out);
    for (; *commands; commands++)
        fprintf(out, " %s", (*commands)->name);
    fputs("' ;;\n    esac\n}\n\n", out);
}

/* It needs nothing of the bash-completion package. */
static const char bash_function[] =
    "_fenceline() {\n"
    "    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]}\n"
    "    local command=${COMP_WORDS[1]} kind=file choices= listed= i\n"
    "    [[ $word == = ]] && word=\n"
    "    [[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD-2]}\n"
    "    for ((i = 2; i < COMP_CWORD; i++)); do\n"
    "        [[ ${COMP_WORDS[i]} == -- ]] && break\n"
    "    done\n"
    "    if ((COMP_CWORD == 1)) || [[ $command == help ]]; then\n"
    "        kind=choice; _fenceline_words ''\n"
    "    elif ((i < COMP_CWORD)); then\n"
    "        ((i + 1 == COMP_CWORD)) && kind=program\n"
    "    elif ! _fenceline_value \"$command\" \"$before\" && [[ $word == -* ]]; then\n"
    "        kind=choice; _fenceline_words \"$command\"\n"
    "    fi\n"
    "    [[ $kind == choice && $word == *,* ]] && listed=${word%,*}, word=${word##*,}\n"
    "    [[ $kind == @(file|folder|program) ]] && compopt -o filenames 2>/dev/null\n"
    "    mapfile -t COMPREPLY < <(case $kind in\n"
    "        choice) compgen -P \"$listed\" -W \"$choices\" -- \"$word\" ;;\n"
    "        file) compgen -f -- \"$word\" ;;\n"
    "        folder) compgen -d -- \"$word\" ;;\n"
    "        program) compgen -c -- \"$word\" ;;\n"
    "        process) cd /proc >/dev/null && compgen -X '*[!0-9]*' -d -- \"$word\" ;;\n"
    "    esac)\n"
    "}\n\n"
    "complete -F _fenceline fenceline\n";

void print_bash_completion(FILE *out, const struct command *const *commands)
{
    fputs("# bash completion for fenceline\n\n", out);
    print_bash_values(out, commands);
    print_bash_words(out, commands);
    fputs(bash_function, out);
}

/* For the inside of a single-quoted specification. */
static void print_zsh_text(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (*text == '\'')
            fputs("'\\''", out);
        else
            fprintf(out, "%s%c", strchr("[]:\\", *text) ? "\\" : "", *text);
    }
}

static char *zsh_action(const GOptionEntry *option)
{
    static const char *const actions[] = {
        [VALUE_FREE] = " ",
        [VALUE_FILE] = "_files",
        [VALUE_FOLDER] = "_files -/",
        [VALUE_PROCESS] = "_pids",
    };

    if (value_of(option) != VALUE_CHOICE)
        return g_strdup(actions[value_of(option)]);
    g_autofree char *choices = choices_of(option);
    if (strchr(option->arg_description, ','))
        return g_strdup_printf("_values -s , %s %s", option->long_name, choices);
    return g_strdup_printf("(%s)", choices);
}

static void print_zsh_option(FILE *out, const GOptionEntry *option, const char *spelling)
{
    bool repeats =
        option->arg == G_OPTION_ARG_STRING_ARRAY || option->arg == G_OPTION_ARG_FILENAME_ARRAY;

    fprintf(out, "            '%s%s[", repeats ? "*" : "", spelling);
    print_zsh_text(out, option->description);
    fputc(']', out);
    if (option->arg_description) {
        g_autofree char *action = zsh_action(option);

        fputc(':', out);
        print_zsh_text(out, option->arg_description);
        fprintf(out, ":%s", action);
    }
    fputs("' \\\n", out);
}

static void print_zsh_command(FILE *out, const struct command *command)
{
    g_autoptr(GArray) options = command_options(command);

    fprintf(out, "    %s)\n        _arguments -S \\\n", command->name);
    for (guint i = 0; i < options->len; i++) {
        const GOptionEntry *option = &g_array_index(options, GOptionEntry, i);
        g_autofree char *spelling =
            g_strdup_printf("--%s%s", option->long_name, option->arg_description ? "=" : "");

        print_zsh_option(out, option, spelling);
        if (option->short_name)
            print_zsh_option(out, option, (char[]){ '-', option->short_name, '\0' });
    }
    fprintf(out, "            '--help[Show options and examples]' '%s' ;;\n",
            command->runs_program ? "*:::program:_normal" : "*:file:_files");
}

void print_zsh_completion(FILE *out, const struct command *const *commands)
{
    fputs("#compdef fenceline\n\nif ((CURRENT == 2)); then\n    local -a subcommands=(\n", out);
    for (const struct command *const *command = commands; *command; command++) {
        fprintf(out, "        '%s:", (*command)->name);
        print_zsh_text(out, (*command)->summary);
        fputs("'\n", out);
    }
    fputs("    )\n    _describe command subcommands\n    return\nfi\n\n"
          "shift words\n((CURRENT--))\ncase $words[1] in\n",
          out);
    for (; *commands; commands++)
        print_zsh_command(out, *commands);
    fputs("esac\n", out);
}
