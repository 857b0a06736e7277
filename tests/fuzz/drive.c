#include "tests/fuzz/drive.h"

#include "cli/export/export.h"
#include "cli/report/perceived.h"
#include "cli/report/report.h"
#include "tests/unit/sample_traces.h"

/* Longer traces reach no more code, and slow the search. */
enum { MOST_EVENTS = 300 };

static FILE *nowhere(void)
{
    static FILE *file;

    return file ?: (file = fopen("/dev/null", "we"));
}

static void export_all(const struct analysis *analysis, const struct finding *finding)
{
    static bool (*const exports[])(const struct export_subject *, FILE *, GError **) = {
        export_text, export_litmus, export_perfetto, export_dot, export_sarif,
    };
    struct export_subject subject = { "fuzz", analysis->trace, analysis, finding, 0 };

    for (size_t i = 0; i < G_N_ELEMENTS(exports); i++)
        exports[i](&subject, nowhere(), NULL);
}

static void read_back(const struct trace *trace)
{
    g_autofree char *text = text_of_trace(trace);
    struct trace *copy = typed_trace(text);

    g_assert_cmpuint(copy->event_count, ==, trace->event_count);
    g_assert_cmpuint(copy->lost, ==, trace->lost);
    trace_free(copy);
}

void drive(const struct trace *trace, const struct intent *intent, uint64_t choice)
{
    unsigned model = choice % (MODEL_COUNT + 1);
    struct analysis_options options = {
        .models = model < MODEL_COUNT ? MODEL_BIT(model) : 0,
        .intent = intent,
    };
    struct analysis *analysis = analysis_run(trace, &options, NULL);
    struct perceived_options perception;

    if (!analysis)
        return;
    report_print(nowhere(), analysis, true, "fuzz");
    json_decref(report_json(analysis));
    if (perceived_options_parse(NULL, NULL, &perception, NULL))
        perceived_print(nowhere(), analysis->graph, &perception);
    read_back(analysis->trace);
    if (analysis->findings->len)
        export_all(analysis, analysis->findings->pdata[choice % analysis->findings->len]);
    export_all(analysis, NULL);
    analysis_free(analysis);
}

void load_and_drive(GBytes *bytes)
{
    g_autoptr(GError) error = NULL;
    struct trace *trace = trace_load_bytes(bytes, "fuzz", &error);

    g_assert((trace == NULL) == (error != NULL));
    if (trace && trace->event_count <= MOST_EVENTS)
        drive(trace, NULL, g_bytes_get_size(bytes));
    trace_free(trace);
}
