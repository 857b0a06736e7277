/* make_seeds FOLDER TEXT-TRACE...: writes each as a recording, and in loose form for each engine.
 * Made afresh, the seeds always have today's format. */
#include "tests/fuzz/loose_trace.h"
#include "tests/unit/sample_traces.h"
#include "trace/writer.h"

static void make_seeds(const char *folder, const char *source, enum trace_engine engine)
{
    g_autofree char *name = g_path_get_basename(source), *text = NULL, *file = NULL;
    g_autofree char *path = g_strdup_printf("%s/%s.%d", folder, name, engine);
    g_autofree char *loose_path = g_strconcat(path, ".loose", NULL);
    g_autoptr(GBytes) attachment = g_bytes_new_static("{}", 2);
    GError *error = NULL;
    size_t size = 0;

    g_file_get_contents(source, &text, NULL, &error);
    g_assert_no_error(error);
    g_autofree char *assumed =
        g_strconcat(engine == ENGINE_INLINE ? "assume exact_order\n" : "", text, NULL);
    record_typed_trace(assumed, path, UINT32_MAX);
    if (trace_append_attachment(path, "sample", attachment, &error))
        g_file_get_contents(path, &file, &size, &error);
    g_assert_no_error(error);
    g_autoptr(GBytes) loose = loose_trace_unpack((const uint8_t *)file, size);
    g_file_set_contents(loose_path, g_bytes_get_data(loose, NULL), g_bytes_get_size(loose), &error);
    g_assert_no_error(error);
}

int main(int argc, char **argv)
{
    for (int i = 2; i < argc; i++) {
        make_seeds(argv[1], argv[i], ENGINE_UPROBE);
        make_seeds(argv[1], argv[i], ENGINE_INLINE);
    }
    return 0;
}
