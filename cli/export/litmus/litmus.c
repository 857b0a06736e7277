/* A test that herd7 runs, whose condition is the outcome. A dialect cannot say all that a trace
 * can, so the program is judged again after it has been lowered, and is written only if it still
 * has the verdict that we claim. */
#include "cli/export/export.h"
#include "cli/export/litmus/dialect.h"
#include "cli/export/litmus/lower.h"
#include "cli/export/outcome.h"
#include "cli/export/sketch.h"
#include "replay/verdict/verdict.h"
#include "trace/names.h"

#include <inttypes.h>

#define KERNEL_COMMAND "-conf linux-kernel.cfg FILE, in the kernel's tools/memory-model"

static const struct {
    const char *language, *arguments;
    bool (*print)(struct litmus_test *test);
} dialects[MODEL_COUNT] = {
    [MODEL_SC] = { "X86_64", "-model sc.cat FILE", litmus_print_x86 },
    [MODEL_TSO] = { "X86_64", "FILE", litmus_print_x86 },
    [MODEL_ARM64] = { "AArch64", "FILE", litmus_print_arm64 },
    [MODEL_LKMM] = { "C", KERNEL_COMMAND, litmus_print_kernel },
    [MODEL_C11] = { "C", "-model rc11.cat FILE", litmus_print_c11 },
    [MODEL_ALPHA] = { "C", KERNEL_COMMAND, litmus_print_kernel },
};

struct litmus_job {
    const struct export_subject *subject;
    const struct finding *finding; /* NULL for the whole trace */
    enum model model;
    enum verdict verdict;
};

/* Hardware first, since herd7 needs no options for it. */
static enum model preferred_model(model_set models)
{
    return models == MODEL_BIT(MODEL_SC) ? MODEL_SC : __builtin_ctz(models & ~MODEL_BIT(MODEL_SC));
}

static enum verdict judge_by_values(const struct trace *program, enum model model)
{
    g_autoptr(GPtrArray) findings = g_ptr_array_new_with_free_func((GDestroyNotify)finding_free);
    struct graph *graph = graph_build(program);
    enum verdict verdict = verdict_of(graph, herd_model(model), NULL, findings);

    graph_free(graph);
    return verdict;
}

static struct trace *lower_faithfully(const struct litmus_job *job, const struct trace *typed,
                                      GError **error)
{
    const struct trace *trace = job->subject->trace;
    struct trace *program = litmus_lower(typed, job->model, trace->from_run, typed != trace, error);

    if (!program || judge_by_values(program, job->model) == job->verdict)
        return program;
    trace_free(program);
    (void)fail_with(error,
                    "the verdict under %s rests on something that herd7's %s dialect has no word "
                    "for; choose another --model, or export with --format text",
                    model_name(job->model), dialects[job->model].language);
    return NULL;
}

static struct trace *program_of_finding(struct litmus_job *job, GError **error)
{
    struct trace *outcome = outcome_as_trace(job->subject->trace, job->finding, error);

    if (!outcome)
        return NULL;
    job->verdict = model_judge(job->model, &job->finding->witness, NULL);
    struct trace *program = lower_faithfully(job, outcome, error);
    trace_free(outcome);
    return program;
}

static bool is_small_and_typed(const struct trace *trace)
{
    return !trace->from_run && trace->event_count && trace->event_count <= MAX_SKETCH_EVENTS;
}

/* A typed trace can stand for a finding that its witness does not carry alone. */
static struct trace *program_of(struct litmus_job *job, GError **error)
{
    const struct trace *trace = job->subject->trace;
    enum verdict whole = job->subject->analysis->verdicts[job->model];

    if (!is_small_and_typed(trace))
        return program_of_finding(job, error);
    struct trace *program = job->finding ? program_of_finding(job, NULL) : NULL;
    if (program && (job->verdict == whole || job->finding->kind == FINDING_RACE))
        return program;
    trace_free(program);
    job->verdict = whole;
    return lower_faithfully(job, trace, error);
}

/* herd7 finds brackets, quotes and braces even inside a comment. */
static void comment(GString *text, const char *format, ...) G_GNUC_PRINTF(2, 3);
static void comment(GString *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_string_append(text, " * ");
    for (const char *at = line; *at; at++)
        g_string_append_c(text, g_ascii_isprint(*at) && !strchr("*\"{}\\", *at) ? *at : '?');
    g_string_append_c(text, '\n');
}

static void print_legend(GString *text, const struct litmus_job *job, const struct trace *program)
{
    for (guint i = 0; i < program->symbols->len; i++)
        comment(text, "%s is %s", litmus_location(program, sketch_address(i)),
                g_array_index(program->symbols, struct trace_symbol, i).name);
    for (uint32_t i = 0; i < program->event_count; i++) {
        const struct event *event = &program->events[i];

        if (program->previous[i] == NO_EVENT)
            comment(text, "P%u is thread %s", event->thread,
                    g_array_index(program->threads, struct trace_thread, event->thread).name);
        if (event->line == NO_EVENT || (i && event[-1].line == event->line))
            continue;
        g_autofree char *place = trace_event_place(job->subject->trace, event->line);
        g_autofree char *what = export_event_text(job->subject->trace, job->finding, event->line);
        comment(text, "  %s  %s", place, what);
    }
}

static void print_heading(GString *text, const struct litmus_job *job, const struct trace *program)
{
    g_string_append_printf(text, "%s fenceline-%s", dialects[job->model].language,
                           model_name(job->model));
    if (job->finding)
        g_string_append_printf(text, "-%u", job->finding->id);
    g_string_append(text, "\n(*\n");
    if (job->finding) {
        g_autofree char *title = export_title(job->finding);

        comment(text, "%s", title);
    }
    comment(text, "Result: %s", job->verdict == VERDICT_ALLOWED ? "Sometimes" : "Never");
    comment(text, "Run: herd7 %s", dialects[job->model].arguments);
    print_legend(text, job, program);
    g_string_append(text, " *)\n");
}

static void print_condition(struct litmus_test *test)
{
    const GArray *final = test->program->final;

    for (guint i = 0; i < final->len; i++) {
        const struct location_value *stated = &g_array_index(final, struct location_value, i);

        g_ptr_array_add(test->terms,
                        g_strdup_printf("%s=%" PRIu64,
                                        litmus_location(test->program, stated->address),
                                        stated->value));
    }
    g_string_append(test->text, test->terms->len ? "\nexists (" : "\nexists (true");
    for (guint i = 0; i < test->terms->len; i++)
        g_string_append_printf(test->text, "%s%s", i ? " /\\ " : "",
                               (const char *)test->terms->pdata[i]);
    g_string_append(test->text, ")\n");
}

static bool print_test(const struct litmus_job *job, const struct trace *program, FILE *out,
                       GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GPtrArray) terms = g_ptr_array_new_with_free_func(g_free);
    struct litmus_test test = { program, text, terms };

    if (job->verdict == VERDICT_UNKNOWN)
        return fail_with(error, "the trace has no verdict to test; export a shorter one");
    if (!program->event_count)
        return fail_with(error, "the trace has no access to test; add a load or a store");
    print_heading(text, job, program);
    if (!dialects[job->model].print(&test))
        return fail_with(error,
                         "a thread makes more loads than %s has registers; export one --finding, "
                         "or choose --model c11 or lkmm",
                         dialects[job->model].language);
    print_condition(&test);
    fputs(text->str, out);
    return true;
}

bool export_litmus(const struct export_subject *subject, FILE *out, GError **error)
{
    g_autoptr(GPtrArray) findings = export_findings(subject);
    struct litmus_job job = { subject, .finding = findings->len ? findings->pdata[0] : NULL };
    model_set models = subject->analysis->models;

    if (subject->models & (subject->models - 1))
        return fail_with(error, "a litmus test is for one model; give --model only one");
    if (!job.finding && !is_small_and_typed(subject->trace))
        return fail_with(error,
                         "%s has no finding to make a litmus test of; try another --model, or "
                         "give --finding a benign one from 'fenceline check --all'",
                         subject->path);
    if (job.finding && job.finding->models & models)
        models &= job.finding->models;
    job.model = preferred_model(models);
    struct trace *program = program_of(&job, error);
    bool printed = program && print_test(&job, program, out, error);
    trace_free(program);
    return printed;
}
