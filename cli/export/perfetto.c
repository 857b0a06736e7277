/* The JSON trace-event format, which Perfetto and Chrome's tools open. It is written as a stream,
 * since a tree of ten million events would not fit memory. An event is a slice on its CPU's track;
 * slices of one track may not overlap, so each gets a nanosecond of its own at the least. */
#include "cli/export/export.h"
#include "trace/names.h"

#include <inttypes.h>

enum { CPU_PROCESS = 1, FINDING_PROCESS = 2, NS_PER_US = 1000 };
enum { LONGEST_SLICE_NS = 800, LEAST_STEP_NS = 2, CONTEXT_EVENTS = 2000 };

/* Chrome ties an arrow only to slices of its own category. */
#define CATEGORY ",\"cat\":\"memory\""

struct timeline {
    const struct trace *trace;
    const struct graph *graph;
    FILE *out;
    uint32_t first, end; /* the events that are shown */
    uint64_t *times;     /* from `first` on */
    uint32_t *lengths;
    char **thread_names;
    uint64_t flows;
};

/* `text` is printable, so only these two characters need escapes. */
static void put_string(FILE *out, const char *lead, const char *text)
{
    fputs(lead, out);
    fputc('"', out);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            putc_unlocked('\\', out);
        putc_unlocked(*text, out);
    }
    fputc('"', out);
}

static void begin(FILE *out, char phase, unsigned process, unsigned track, uint64_t time)
{
    fprintf(out, ",\n{\"ph\":\"%c\",\"pid\":%u,\"tid\":%u,\"ts\":%" PRIu64 ".%03u", phase, process,
            track, time / NS_PER_US, (unsigned)(time % NS_PER_US));
}

/* Track 0 would be taken for the idle task, and 1 or 2 for a process's main thread. */
static unsigned track_of(unsigned cpu)
{
    return cpu + 10;
}

static void begin_at(const struct timeline *timeline, char phase, uint32_t event)
{
    begin(timeline->out, phase, CPU_PROCESS, track_of(timeline->trace->events[event].cpu),
          timeline->times[event - timeline->first]);
}

static void put_name(FILE *out, const char *what, unsigned process, unsigned track,
                     const char *name)
{
    begin(out, 'M', process, track, 0);
    put_string(out, ",\"name\":", what);
    put_string(out, ",\"args\":{\"name\":", name);
    fputs("}}", out);
}

/* A typed trace has no times: its threads take turns as the graph has them, each in its own order.
 */
static uint32_t *turn_order(const struct timeline *timeline)
{
    const struct trace *trace = timeline->trace;
    uint32_t *order = g_new0(uint32_t, trace->event_count + 1);
    g_autofree uint32_t *next = g_new0(uint32_t, trace->threads->len + 1);

    for (uint32_t event = trace->event_count; event-- > 0;)
        next[trace->events[event].thread] = event;
    for (uint32_t i = 0; i < trace->event_count; i++) {
        uint32_t *turn = &next[trace->events[timeline->graph->order[i]].thread];

        order[i] = *turn;
        *turn = trace->next[*turn];
    }
    return order;
}

static void lay_out(struct timeline *timeline)
{
    const struct trace *trace = timeline->trace;
    bool timed = trace->event_count && (trace->from_run || trace->events[timeline->end - 1].time);
    g_autofree uint32_t *order = timed ? NULL : turn_order(timeline);
    g_autofree uint32_t *last_on = g_new0(uint32_t, UINT16_MAX + 1); /* a place, plus one */
    uint64_t time = 0;

    for (uint32_t i = 0; i < trace->event_count; i++) {
        uint32_t index = timed ? i : order[i], at = index - timeline->first;
        const struct event *event = &trace->events[index];

        if (index < timeline->first || index >= timeline->end)
            continue;
        time = timed ? MAX(event->time, time + LEAST_STEP_NS) : time + NS_PER_US;
        timeline->times[at] = time;
        timeline->lengths[at] = LONGEST_SLICE_NS;
        uint32_t last = last_on[event->cpu];
        if (last) {
            uint64_t room = time - timeline->times[last - 1] - 1;

            timeline->lengths[last - 1] = MIN(room, LONGEST_SLICE_NS);
        } else {
            g_autofree char *name = g_strdup_printf("CPU %u", event->cpu);

            put_name(timeline->out, "thread_name", CPU_PROCESS, track_of(event->cpu), name);
        }
        last_on[event->cpu] = at + 1;
    }
}

static void put_slice(struct timeline *timeline, uint32_t index)
{
    const struct event *event = &timeline->trace->events[index];
    g_autofree char *text = trace_event_text(timeline->trace, index);
    g_autofree char *place = trace_event_place(timeline->trace, index);
    char **thread = &timeline->thread_names[event->thread];
    FILE *out = timeline->out;

    if (!*thread)
        *thread = trace_thread_name(timeline->trace, event->thread);
    begin_at(timeline, 'X', index);
    fprintf(out, ",\"dur\":0.%03u" CATEGORY, timeline->lengths[index - timeline->first]);
    put_string(out, ",\"name\":", text);
    put_string(out, ",\"args\":{\"thread\":", *thread);
    put_string(out, ",\"at\":", place);
    if (event_is_access(event))
        put_string(out, ",\"order\":", order_name(event->order));
    if (event_can_repeat(event) && event->repeats)
        fprintf(out, ",\"repeats\":%" PRIu64, event->repeats);
    fprintf(out, ",\"event\":%u}}", index);
}

static bool is_shown(const struct timeline *timeline, uint32_t event)
{
    return event >= timeline->first && event < timeline->end;
}

/* Viewers drop an arrow that points back in time, and every cycle has one. */
static void put_flow(struct timeline *timeline, uint32_t from, uint32_t to, const char *lead,
                     const char *name)
{
    if (!is_shown(timeline, from) || !is_shown(timeline, to) || from == to)
        return;
    bool back = timeline->times[from - timeline->first] > timeline->times[to - timeline->first];
    timeline->flows++;
    for (int end = 0; end < 2; end++) {
        begin_at(timeline, end ? 'f' : 's', end == back ? from : to);
        fprintf(timeline->out, ",\"id\":%" PRIu64 CATEGORY ",\"name\":\"%s%s%s\"%s}",
                timeline->flows, lead, name, back ? " (reversed)" : "", end ? ",\"bp\":\"e\"" : "");
    }
}

/* A thread that reads one store again and again gets one arrow from it. */
static void put_events(struct timeline *timeline)
{
    const struct event *events = timeline->trace->events;
    g_autofree uint16_t *last_reader = g_new0(uint16_t, timeline->end - timeline->first + 1);

    for (uint32_t event = timeline->first; event < timeline->end && !ferror(timeline->out);
         event++) {
        uint32_t source = timeline->graph->source[event];
        uint16_t thread = events[event].thread;

        put_slice(timeline, event);
        if (!event_reads(&events[event]) || !is_shown(timeline, source) ||
            events[source].thread == thread || last_reader[source - timeline->first] == thread + 1)
            continue;
        last_reader[source - timeline->first] = thread + 1;
        put_flow(timeline, source, event, "", "rf");
    }
}

static void put_finding(struct timeline *timeline, const struct finding *finding)
{
    g_autofree char *title = export_title(finding);
    g_autofree char *lead = g_strdup_printf("finding %u: ", finding->id);
    uint32_t steps = finding_step_count(finding);

    if (!steps)
        return;
    begin(timeline->out, 'i', FINDING_PROCESS, FINDING_PROCESS,
          timeline->times[finding_step(finding, 0)->event - timeline->first]);
    put_string(timeline->out, ",\"s\":\"t\",\"cat\":\"finding\",\"name\":", title);
    put_string(timeline->out, ",\"args\":{\"why\":", finding->explanation ?: "");
    put_string(timeline->out, ",\"fix\":", finding->fix ?: "");
    fputs("}}", timeline->out);
    for (uint32_t i = 0; i + (finding->kind != FINDING_CYCLE) < steps; i++)
        put_flow(timeline, finding_step(finding, i)->event, finding_step(finding, i + 1)->event,
                 lead,
                 finding->kind == FINDING_CYCLE ? export_edge_name(finding_step(finding, i)->edge)
                                                : "conflict");
}

static void narrow_to(struct timeline *timeline, const struct finding *finding)
{
    uint32_t lowest = NO_EVENT, highest = 0;

    for (uint32_t i = 0; i < finding_step_count(finding); i++) {
        lowest = MIN(lowest, finding_step(finding, i)->event);
        highest = MAX(highest, finding_step(finding, i)->event);
    }
    if (lowest == NO_EVENT)
        return;
    timeline->first = lowest - MIN(lowest, CONTEXT_EVENTS);
    timeline->end = MIN(timeline->end, highest + CONTEXT_EVENTS);
}

static void put_preamble(const struct analysis *analysis, FILE *out)
{
    fputs("{\"displayTimeUnit\":\"ns\",\"metadata\":{\"source\":\"fenceline\",\"notes\":[", out);
    for (guint i = 0; i < analysis->notes->len; i++)
        put_string(out, i ? "," : "", analysis->notes->pdata[i]);
    fprintf(out,
            "]},\"traceEvents\":[\n{\"ph\":\"M\",\"pid\":%u,\"tid\":0,\"ts\":0,"
            "\"name\":\"process_name\",\"args\":{\"name\":\"CPUs\"}}",
            CPU_PROCESS);
    put_name(out, "process_name", FINDING_PROCESS, 0, "Findings");
    put_name(out, "thread_name", FINDING_PROCESS, FINDING_PROCESS, "Findings");
}

bool export_perfetto(const struct export_subject *subject, FILE *out, GError **error G_GNUC_UNUSED)
{
    g_autoptr(GPtrArray) findings = export_findings(subject);
    struct timeline timeline = {
        .trace = subject->trace,
        .graph = subject->analysis->graph,
        .out = out,
        .end = subject->trace->event_count,
        .thread_names = g_new0(char *, subject->trace->threads->len),
    };

    if (subject->finding)
        narrow_to(&timeline, subject->finding);
    timeline.times = g_new0(uint64_t, timeline.end - timeline.first);
    timeline.lengths = g_new0(uint32_t, timeline.end - timeline.first);
    put_preamble(subject->analysis, out);
    lay_out(&timeline);
    put_events(&timeline);
    for (guint i = 0; i < findings->len; i++)
        put_finding(&timeline, findings->pdata[i]);
    fputs("\n]}\n", out);
    for (guint i = 0; i < subject->trace->threads->len; i++)
        g_free(timeline.thread_names[i]);
    g_free(timeline.thread_names);
    g_free(timeline.times);
    g_free(timeline.lengths);
    return true;
}
