#include "cli/consent.h"

#include "cli/command/command.h"
#include "tracer/elf/elf_file.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static bool module_is_at(const struct trace_module *module, const char *path, GError **error)
{
    g_autoptr(GError) failure = NULL;
    struct elf_file *file = elf_file_open(path, &failure);

    if (!file)
        return fail_with(error, "cannot replay: %s", failure->message);
    bool same = g_str_equal(file->build_id, module->build_id) ||
                fail_with(error,
                          "%s has changed since it was recorded (build ID %s, was %s); record it "
                          "again, or put the old build back",
                          path, *file->build_id ? file->build_id : "none", module->build_id);
    elf_file_close(file);
    return same;
}

static bool has_sites(const struct trace *trace, uint32_t module)
{
    for (guint i = 0; i < trace->sites->len; i++)
        if (g_array_index(trace->sites, struct site, i).module == module)
            return true;
    return false;
}

bool binaries_are_unchanged(const struct trace *trace, const struct launch *launch, GError **error)
{
    bool is_given = launch->argv != trace->command.argv;
    g_autofree char *given = is_given ? launch_find_executable(launch, error) : NULL;
    g_autofree char *given_name = given ? g_path_get_basename(given) : NULL;

    if (is_given && !given)
        return false;
    for (guint i = 0; i < trace->modules->len; i++) {
        const struct trace_module *module = &g_array_index(trace->modules, struct trace_module, i);
        g_autofree char *name = g_path_get_basename(module->path);

        /* Where another command finds its libraries shows only when it runs. */
        if (!*module->build_id || !has_sites(trace, i) || (given && !g_str_equal(name, given_name)))
            continue;
        if (!module_is_at(module, given ? given : module->path, error))
            return false;
    }
    return true;
}

const char *source_changed_since(const struct trace *trace)
{
    for (guint i = 0; i < trace->sources->len; i++) {
        const struct trace_source *source = &g_array_index(trace->sources, struct trace_source, i);
        g_autofree char *text = NULL;
        struct stat file;

        if (stat(source->path, &file) == 0 && S_ISREG(file.st_mode) &&
            file.st_mtime >= trace->command.started &&
            g_file_get_contents(source->path, &text, NULL, NULL) &&
            !g_str_equal(text, source->text))
            return source->path;
    }
    return NULL;
}

static char *command_text(const struct launch *launch)
{
    GString *text = g_string_new(NULL);

    for (char **word = launch->argv; *word; word++) {
        bool is_program = word == launch->argv && launch->executable;
        g_autofree char *quoted = command_quote(is_program ? launch->executable : *word);

        g_string_append_printf(text, "%s%s", text->len ? " " : "", quoted);
    }
    return g_string_free(text, FALSE);
}

/* What a trace says of its maker can be forged; who owns the file cannot. */
static char *why_foreign(const struct trace *trace, const char *path)
{
    struct stat file;

    if (!g_str_equal(trace->command.host, g_get_host_name()))
        return g_strdup_printf("was made on another machine (%s)", trace->command.host);
    if (trace->command.uid != launch_user())
        return g_strdup_printf("was made by another user (uid %u)", trace->command.uid);
    if (stat(path, &file) == 0 && file.st_uid != launch_user() && file.st_uid != 0)
        return g_strdup_printf("belongs to another user (uid %u)", file.st_uid);
    return NULL;
}

static bool user_says_yes(void)
{
    char answer[16];

    fputs("Run it, with the environment that the trace holds? [y/N] ", stderr);
    return fgets(answer, sizeof answer, stdin) && g_ascii_tolower(answer[0]) == 'y';
}

bool consent_to_run(const struct trace *trace, const char *path, const struct launch *launch,
                    bool agreed, GError **error)
{
    g_autofree char *command = command_text(launch);
    g_autofree char *foreign =
        launch->argv == trace->command.argv ? why_foreign(trace, path) : NULL;

    inform("about to run: %s%s%s", command, launch->directory ? "   in " : "",
           launch->directory ? launch->directory : "");
    if (!foreign || agreed)
        return true;
    if (!isatty(STDIN_FILENO))
        return fail_with(error, "%s %s; if you trust that command, add --yes", path, foreign);
    inform("%s %s", path, foreign);
    return user_says_yes() || fail_with(error, "nothing was run");
}
