/* An input is an intent file, which is held against a recording and against a typed trace. */
#include "replay/intent/intent.h"
#include "tests/fuzz/drive.h"
#include "tests/unit/sample_traces.h"

#include <unistd.h>

#define SAMPLE TESTS_DIR "/fuzz/seeds/text/message_passing.txt"

static struct trace *record_sample(void)
{
    g_autofree char *folder = g_dir_make_tmp("fenceline-fuzz-XXXXXX", NULL);
    g_autofree char *path = g_build_filename(folder, "sample.trace", NULL), *text = NULL;

    g_file_get_contents(SAMPLE, &text, NULL, NULL);
    record_typed_trace(text, path, UINT32_MAX);
    struct trace *trace = trace_load(path, NULL);
    unlink(path);
    rmdir(folder);
    return trace;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct trace *recording, *typed;
    g_autoptr(GBytes) bytes = g_bytes_new_static(data, size);
    g_autoptr(GError) error = NULL;
    struct intent *intent = intent_parse(bytes, "fuzz", &error);

    if (!recording) {
        recording = record_sample();
        typed = trace_load(SAMPLE, NULL);
    }
    g_assert((intent == NULL) == (error != NULL));
    if (intent) {
        drive(recording, intent, size);
        drive(typed, intent, size);
    }
    intent_free(intent);
    return 0;
}
