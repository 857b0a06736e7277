#include "cli/manual/manual.h"

static const char opening[] =
    ".TH FENCELINE 1 \"\" \"fenceline " FENCELINE_VERSION "\" \"User Commands\"\n"
    ".ad l\n"
    ".nh\n"
    ".SH NAME\n"
    "fenceline \\- find missing memory barriers in unmodified programs\n"
    ".SH SYNOPSIS\n"
    ".B fenceline\n"
    ".I COMMAND\n"
    ".RI [ OPTION ...]\n"
    ".br\n"
    ".B fenceline \\-\\-help\n"
    "|\n"
    ".B \\-\\-version\n"
    ".SH DESCRIPTION\n"
    "fenceline records the loads, stores and barriers of an x86\\-64 program, finds the\n"
    "reorderings that its barriers fail to forbid, and forces them in the real binary to prove\n"
    "the bug. The program needs no rebuild; with debug information, fenceline also sees the\n"
    "barriers that x86 needs no instruction for. A clean report covers the paths that ran.\n"
    ".SH COMMANDS\n";

static const char closing[] =
    ".SH EXIT STATUS\n"
    ".TP\n.B 0\n"
    "Nothing was found. For \\fBrecord\\fR, a trace was written, whatever the program's status.\n"
    ".TP\n.B 1\n"
    "A finding was observed or confirmed or, for \\fBcheck\\fR, predicted.\n"
    ".TP\n.B 2\n"
    "fenceline could not do the job, or the program fails with no reordering.\n"
    ".SH FILES\n"
    ".TP\n.I " DEFAULT_TRACE "\n"
    "The default trace. An older one is kept as \\fI" DEFAULT_TRACE ".old\\fR. A trace holds the\n"
    "program's data, command line and environment, and is created with mode 0600.\n"
    ".SH SEE ALSO\n"
    ".BR gdb (1),\n"
    ".BR setcap (8),\n"
    "and the manual in\n"
    ".I share/doc/fenceline\n"
    "under the prefix of the installation.\n";

/* No part of the text can be taken for a request or an escape. */
static void print_text(FILE *out, const char *text)
{
    fputs("\\&", out);
    for (; *text; text++) {
        if (*text == '\\')
            fputs("\\e", out);
        else if (*text == '-')
            fputs("\\-", out);
        else if (*text == '\'')
            fputs("\\(aq", out);
        else
            fputc(*text, out);
    }
}

static void print_option(FILE *out, const GOptionEntry *option)
{
    fputs(".TP\n\\fB", out);
    if (option->short_name)
        fprintf(out, "\\-%c\\fR, \\fB", option->short_name);
    fputs("\\-\\-", out);
    print_text(out, option->long_name);
    if (option->arg_description) {
        fputs(" \\fI", out);
        print_text(out, option->arg_description);
    }
    fputs("\\fR\n", out);
    print_text(out, option->description);
    fputc('\n', out);
}

/* Prose is filled anew; indented lines, the examples, keep their shape. */
static void print_details(FILE *out, const char *details)
{
    g_auto(GStrv) lines = g_strsplit(details, "\n", 0);

    fputs(".PP\n", out);
    for (char **line = lines; *line; line++) {
        bool is_example = **line == ' ';

        if (!**line) {
            fputs(line[1] ? ".PP\n" : "", out);
            continue;
        }
        fputs(is_example ? ".nf\n" : "", out);
        print_text(out, *line);
        fputs(is_example ? "\n.fi\n" : "\n", out);
    }
}

static void print_command(FILE *out, const struct command *command)
{
    g_autoptr(GArray) options = command_options(command);

    fprintf(out, ".SS \"fenceline %s %s", command->name, options->len ? "[OPTION...] " : "");
    print_text(out, command->arguments ? command->arguments : "");
    fputs("\"\n", out);
    print_text(out, command->summary);
    fputs(g_str_has_suffix(command->summary, ".") ? "\n" : ".\n", out);
    for (guint i = 0; i < options->len; i++)
        print_option(out, &g_array_index(options, GOptionEntry, i));
    if (command->details)
        print_details(out, command->details);
}

void print_man_page(FILE *out, const struct command *const *commands)
{
    fputs(opening, out);
    for (; *commands; commands++)
        print_command(out, *commands);
    fputs(closing, out);
}
