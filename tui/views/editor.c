/* A file's name comes from the trace, which anybody may have written. So no shell sees it, and it
 * is made absolute, which no editor takes for an option or a command. */
#include "tui/views/editor.h"

#include "tui/screen/terminal.h"

static const char *editor_command(void)
{
    const char *const choices[] = { g_getenv("EDITOR"), g_getenv("VISUAL") };

    for (size_t i = 0; i < G_N_ELEMENTS(choices); i++)
        if (choices[i] && *choices[i])
            return choices[i];
    return "vi";
}

static bool run_editor(const char *path, uint32_t line, GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_autofree char *place = g_strdup_printf("+%u", MAX(line, 1));
    g_auto(GStrv) words = NULL;

    if (!g_shell_parse_argv(editor_command(), NULL, &words, error))
        return false;
    g_strv_builder_addv(builder, (const char **)words);
    g_strv_builder_add_many(builder, place, path, NULL);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    return terminal_run(argv, error);
}

/* A relative name is tried where the program ran, then here. NULL if it is no regular file. */
static char *find_file(const char *name, const char *directory)
{
    const char *const bases[] = { g_path_is_absolute(directory) ? directory : NULL, NULL };

    for (size_t i = 0; i < G_N_ELEMENTS(bases); i++) {
        g_autofree char *path = g_canonicalize_filename(name, bases[i]);

        if (g_file_test(path, G_FILE_TEST_IS_REGULAR))
            return g_steal_pointer(&path);
    }
    return NULL;
}

void edit_event(struct app *app, uint32_t index)
{
    const struct trace *trace = app_trace(app);
    const struct site *site = trace_site_of(trace, &trace->events[index]);
    struct frame frame = site ? *site_user_frame(site) : (struct frame){ .file = "" };
    g_autoptr(GError) error = NULL;
    bool is_in_trace = !*frame.file && !trace_is_recording(trace);

    if (is_in_trace && g_str_equal(app->document.source.path, STANDARD_INPUT_PATH)) {
        app_say(app, "This trace came from standard input; there is no file to edit");
        return;
    }
    if (is_in_trace)
        frame =
            (struct frame){ .file = app->document.source.path, .line = trace->events[index].line };
    if (!*frame.file) {
        app_say(app, "This event has no source line; build the program with -g");
        return;
    }
    g_autofree char *path = find_file(frame.file, trace->command.directory);
    if (!path)
        app_say(app, "%s is not on this machine", frame.file);
    else if (!run_editor(path, frame.line, &error))
        app_say(app, "$EDITOR: %s", error->message);
}
