/* What the commands share. Each command is one file that defines one `struct command`. */
#pragma once

#include <glib.h>
#include <stdbool.h>

enum exit_status { EXIT_CLEAN = 0, EXIT_FINDINGS = 1, EXIT_TROUBLE = 2 };

#define DEFAULT_TRACE "fenceline.trace"

struct command {
    const char *name;
    const char *arguments; /* what follows the options in the usage line */
    const char *summary;   /* one line */
    const char *details;   /* further help, with examples */
    bool runs_program;     /* options end at the first word that is not one */
    int (*run)(const struct command *command, int argc, char **argv);
};

/* The words of a command line that are not options. Both lists are NULL-terminated. */
struct operands {
    char **words;   /* before any "--" */
    char **program; /* after it; for a command that runs a program, also without it */
};

/* Reads the options of `entries` (and of `more`, if not NULL) and serves --help. On a mistake
 * it prints why and returns false. */
bool command_parse(const struct command *command, const GOptionEntry *entries,
                   const GOptionEntry *more, int argc, char **argv, struct operands *operands);
void operands_clear(struct operands *operands);

/* The options (GOptionEntry) that a command shows in its help. The command is run as far as its
 * command_parse(), and so must do nothing before that. */
GArray *command_options(const struct command *command);

/* The one trace that the operands name, or the default. NULL, after a message, if several. */
const char *command_trace_path(const struct operands *operands);

/* The same for a command that takes no program, so that the trace may follow "--". */
const char *command_sole_trace_path(const struct operands *operands);

/* True, after a message, if writing `output` would destroy a program, or `input`, which is what
 * `input_is` says. Either path may be NULL. */
bool command_would_overwrite(const char *output, const char *input, const char *input_is);

/* The word as a shell needs it, with no quotes if it is plain. The caller frees it. */
char *command_quote(const char *word);
char *command_quote_path(const char *path); /* which must not pass for an option */

/* Both print one printable line to standard error and return EXIT_TROUBLE. The second frees
 * `error`. */
int complain(const char *format, ...) G_GNUC_PRINTF(1, 2);
int complain_of(GError *error);

/* A line on standard error that is not a failure. */
void inform(const char *format, ...) G_GNUC_PRINTF(1, 2);
