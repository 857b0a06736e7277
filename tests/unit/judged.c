#include "tests/unit/judged.h"

#include "tests/unit/unit.h"

#include <string.h>

struct judged judged_read(const char *text)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));
    g_autoptr(GError) error = NULL;
    struct trace *trace = trace_load_bytes(bytes, "test", &error);

    assert_string_equal(error ? error->message : "", "");
    return (struct judged){ trace, graph_build(trace),
                            g_ptr_array_new_with_free_func((GDestroyNotify)finding_free) };
}

void judged_clear(struct judged *judged)
{
    g_ptr_array_unref(judged->findings);
    graph_free(judged->graph);
    trace_free(judged->trace);
}

enum verdict judged_under(struct judged *judged, enum model model)
{
    return verdict_of(judged->graph, model, NULL, judged->findings);
}

model_set models_that_say(enum verdict verdict, const char *text)
{
    struct judged judged = judged_read(text);
    model_set models = 0;

    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (judged_under(&judged, model) == verdict)
            models |= MODEL_BIT(model);
    judged_clear(&judged);
    return models;
}
