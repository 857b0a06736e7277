#include "cli/report/report.h"

#include "cli/command/command.h"
#include "cli/report/diagram.h"
#include "cli/report/prose.h"
#include "cli/report/stacks.h"
#include "replay/notes.h"
#include "trace/names.h"
#include "trace/printable.h"

unsigned findings_with_status(const struct analysis *analysis, enum finding_status status)
{
    unsigned count = 0;

    for (guint i = 0; i < analysis->findings->len; i++)
        count += ((struct finding *)analysis->findings->pdata[i])->status == status;
    return count;
}

static void print_heading(FILE *out, const struct finding *finding)
{
    g_autofree char *models = prose_models(finding->models);
    g_autofree char *id = g_strdup_printf("[%u]", finding->id);
    g_autoptr(GString) text = g_string_new(finding_status_name(finding->status));

    g_string_append_printf(text, ": %s", finding->headline);
    if (finding->shape && finding->kind == FINDING_CYCLE)
        g_string_append_printf(text, " (%s)", finding->shape);
    if (finding->models)
        g_string_append_printf(text, ", %s %s", finding->status == STATUS_OBSERVED ? "under" : "on",
                               models);
    int gap = prose_width(out) - prose_columns(text->str) - prose_columns(id);
    fprintf(out, "%s%*s%s\n", text->str, MAX(gap, 2), "", id);
}

/* A barrier that is missing from a header is mended there, so that line is shown too. */
static void print_inner_place(FILE *out, const struct trace *trace, uint32_t event,
                              GHashTable *told)
{
    const struct site *site = trace_site_of(trace, &trace->events[event]);

    if (!site || site_user_frame(site) - site->frames < 2)
        return;
    const struct frame *callee = site_user_frame(site) - 1;
    g_autofree char *place = trace_event_place(trace, event);
    g_autofree char *file = g_path_get_basename(callee->file);
    g_autofree char *raw =
        g_strdup_printf("%s is in %s at %s:%u", place, callee->function, file, callee->line);
    if (!*site->spelling || strstr(callee->function, site->spelling))
        return;
    char *text = printable(raw);
    if (g_hash_table_add(told, text))
        prose_print(out, "  ", text);
}

static void print_inner_places(FILE *out, const struct trace *trace, const GArray *pairs)
{
    g_autoptr(GHashTable) told = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (guint i = 0; i < pairs->len; i++) {
        print_inner_place(out, trace, g_array_index(pairs, struct pair, i).first, told);
        print_inner_place(out, trace, g_array_index(pairs, struct pair, i).second, told);
    }
}

static void print_explanation(FILE *out, const struct finding *finding)
{
    g_autoptr(GString) text = g_string_new(finding->explanation);
    g_autofree char *times = prose_count(finding->count, "time");

    if (finding->status == STATUS_OBSERVED && finding->count > 1)
        g_string_append_printf(text, " It happened %s.", times);
    else if (finding->status != STATUS_OBSERVED && finding->count > 0)
        g_string_append_printf(text, " The pattern ran %s.", times);
    prose_print(out, "  ", g_strchug(text->str));
}

static void print_confirmation(FILE *out, const struct confirmation *confirmation)
{
    g_autofree char *result = g_strdup_printf(
        "the program %s. The same schedule without the reordering passed.", confirmation->failure);

    prose_print(out, "  forced: ", confirmation->reordering);
    prose_print(out, "  result: ", result);
    if (confirmation->run)
        stacks_print(out, confirmation->run);
}

static void print_fix(FILE *out, const char *fix)
{
    g_auto(GStrv) changes = g_strsplit(fix, FIX_SEPARATOR, -1);

    for (char **change = changes; *change; change++)
        prose_print(out, change == changes ? "  fix: " : "  and: ", *change);
}

static void print_repeat_command(FILE *out, const struct finding *finding, const char *path)
{
    g_autofree char *quoted = command_quote_path(path);
    g_autofree char *shown = printable(quoted);

    fprintf(out, "  repeat: fenceline replay --finding %u %s\n", finding->id, shown);
}

void report_print_finding(FILE *out, const struct analysis *analysis, const struct finding *finding,
                          const char *path)
{
    print_heading(out, finding);
    diagram_print(out, analysis->trace, finding);
    print_inner_places(out, analysis->trace, finding->pairs);
    print_explanation(out, finding);
    if (finding->status == STATUS_CONFIRMED)
        print_confirmation(out, &finding->confirmation);
    if (finding->fix && finding->status != STATUS_BENIGN)
        print_fix(out, finding->fix);
    if (finding->status == STATUS_CONFIRMED)
        print_repeat_command(out, finding, path);
}

/* A finding is told in brief under the one whose fix closes it, unless it has more to show. */
static const struct finding *told_under(const struct analysis *analysis,
                                        const struct finding *finding)
{
    const struct finding *cause = analysis_finding(analysis, finding->closed_by);

    return cause && finding->status != STATUS_BENIGN && cause->status <= finding->status ? cause
                                                                                         : NULL;
}

static char *in_brief(const struct trace *trace, const struct finding *finding)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < finding->pairs->len; i++) {
        const struct pair *pair = &g_array_index(finding->pairs, struct pair, i);
        g_autofree char *first = trace_event_place(trace, pair->first);
        g_autofree char *second = trace_event_place(trace, pair->second);
        g_autofree char *passing = g_str_equal(first, second)
                                       ? g_strdup_printf(" two accesses at %s can swap", first)
                                       : g_strdup_printf(" %s can pass %s", second, first);

        if (!g_str_has_suffix(text->str, passing))
            g_string_append_printf(text, "%s%s", i ? ", and" : "", passing);
    }
    return g_string_free(text, FALSE);
}

/* Findings that read alike in brief share a line. */
static void print_closed_by(FILE *out, const struct analysis *analysis, const struct finding *cause)
{
    g_autoptr(GPtrArray) briefs = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) ids = g_ptr_array_new();

    for (guint i = 0, at; i < analysis->findings->len; i++) {
        const struct finding *finding = analysis->findings->pdata[i];

        if (told_under(analysis, finding) != cause)
            continue;
        g_autofree char *brief = in_brief(analysis->trace, finding);
        if (!g_ptr_array_find_with_equal_func(briefs, brief, g_str_equal, &at)) {
            at = briefs->len;
            g_ptr_array_add(briefs, g_steal_pointer(&brief));
            g_ptr_array_add(ids, g_string_new(NULL));
        }
        g_string_append_printf(ids->pdata[at], "[%u]", finding->id);
    }
    for (guint i = 0; i < briefs->len; i++) {
        g_autoptr(GString) line = g_string_append(ids->pdata[i], briefs->pdata[i]);

        prose_print(out, "  the fix also closes ", line->str);
    }
}

static void print_findings(FILE *out, const struct analysis *analysis, enum finding_status status,
                           const char *path)
{
    struct finding **findings = (struct finding **)analysis->findings->pdata;
    guint count = analysis->findings->len;

    for (guint i = 0; i < count; i++) {
        if (findings[i]->status != status || told_under(analysis, findings[i]))
            continue;
        report_print_finding(out, analysis, findings[i], path);
        print_closed_by(out, analysis, findings[i]);
        fputc('\n', out);
    }
}

static void print_failure(FILE *out, const struct trace *trace)
{
    if (trace->ending.kind == ENDING_SIGNALLED)
        fprintf(out, "The recorded program was ended by signal %d (%s).\n", trace->ending.code,
                g_strsignal(trace->ending.code));
    else if (trace->ending.kind == ENDING_HUNG)
        fputs("The recorded program hung.\n", out);
    else if (trace->ending.kind == ENDING_EXITED && trace->ending.code != 0)
        fprintf(out, "The recorded program exited with status %d.\n", trace->ending.code);
    stacks_print(out, trace);
}

static bool has_race(const struct analysis *analysis)
{
    for (guint i = 0; i < analysis->findings->len; i++)
        if (((struct finding *)analysis->findings->pdata[i])->kind == FINDING_RACE)
            return true;
    return false;
}

static void print_verdicts(FILE *out, const struct analysis *analysis)
{
    g_autofree char *events = count_text(analysis->trace->represented);
    g_autofree char *threads = prose_count(analysis->trace->threads->len, "thread");
    g_autoptr(GString) text = g_string_new(NULL);
    const char *separator = "";

    fprintf(out, "%s %s in %s, %" G_GUINT64_FORMAT " lost.\n", events,
            analysis->trace->represented == 1 ? "access or barrier" : "accesses and barriers",
            threads, analysis->trace->lost);
    g_string_printf(text, "As %s:", trace_is_recording(analysis->trace) ? "recorded" : "written");
    for (enum model model = 0; model < MODEL_COUNT; model++) {
        if (!(analysis->models & MODEL_BIT(model)))
            continue;
        g_string_append_printf(text, "%s %s under %s", separator,
                               verdict_name(analysis->verdicts[model]), model_name(model));
        separator = ",";
    }
    if (has_race(analysis))
        g_string_append(text, ", data races apart");
    g_string_append_c(text, '.');
    prose_print(out, "", text->str);
}

static bool ran_out_of_budget(const struct analysis *analysis)
{
    bool unsettled = false;

    for (guint i = 0; i < analysis->findings->len; i++) {
        const struct finding *finding = analysis->findings->pdata[i];

        unsettled |= finding->unsettled && finding->status == STATUS_PREDICTED;
    }
    return unsettled && findings_with_status(analysis, STATUS_CONFIRMED) == 0;
}

static void print_tally(FILE *out, const struct analysis *analysis, bool all)
{
    g_autoptr(GString) text = g_string_new(NULL);
    unsigned benign = findings_with_status(analysis, STATUS_BENIGN);

    for (enum finding_status status = STATUS_CONFIRMED; status < STATUS_BENIGN; status++)
        if (findings_with_status(analysis, status))
            g_string_append_printf(text, "%s%u %s", text->len ? ", " : "Findings: ",
                                   findings_with_status(analysis, status),
                                   finding_status_name(status));
    if (!text->len && analysis_shortfall(analysis))
        return;
    if (!text->len)
        g_string_append(text, trace_is_recording(analysis->trace)
                                  ? "No finding on the paths that ran"
                                  : "No finding");
    if (benign)
        g_string_append_printf(text, "; %u benign%s", benign, all ? "" : " (--all lists them)");
    g_string_append_c(text, '.');
    if (ran_out_of_budget(analysis))
        g_string_append(text, " Some had too few trials; give a longer --budget.");
    if (trace_is_partial(analysis->trace, analysis->models))
        g_string_append(text, " The result is partial: the notes say what was not seen.");
    prose_print(out, "", text->str);
}

void report_print(FILE *out, const struct analysis *analysis, bool all, const char *path)
{
    for (enum finding_status status = STATUS_CONFIRMED; status <= STATUS_BENIGN; status++)
        if (all || status != STATUS_BENIGN)
            print_findings(out, analysis, status, path);
    print_failure(out, analysis->trace);
    for (guint i = 0; i < analysis->notes->len; i++)
        prose_print(out, "note: ", analysis->notes->pdata[i]);
    print_verdicts(out, analysis);
    print_tally(out, analysis, all);
}
