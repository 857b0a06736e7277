#include "cli/export/litmus/lower.h"

#include "cli/export/litmus/words.h"
#include "cli/export/sketch.h"
#include "trace/dependency.h"
#include "trace/index_map.h"
#include "trace/names.h"

/* An instruction holds a small constant, so larger values are numbered from here. */
enum { FIRST_STAND_IN = 10000 };

struct lowering {
    const struct trace *trace;
    enum model model;
    bool branches, origins;
    struct trace *sketch;
    struct index_map locations, values;
    uint32_t thread_start; /* in the sketch */
    uint32_t *copy;        /* by the trace's events */
    bool releasing;        /* lkmm: the thread has passed a release fence */
    bool had_seq_cst;
};

static bool overlap_in_part(const struct event *a, const struct event *b)
{
    return event_is_access(a) && event_is_access(b) &&
           (a->address != b->address || a->size != b->size) && a->address < b->address + b->size &&
           b->address < a->address + a->size;
}

static const char *obstacle(const struct trace *trace, const struct event *event)
{
    if (event->flags & EVENT_IO ||
        g_array_index(trace->threads, struct trace_thread, event->thread).device)
        return "devices";
    if (event->flags & (EVENT_UNSURE | EVENT_RANGE) || event->kind == EVENT_GAP)
        return "unknown values";
    if (event->kind > EVENT_UNLOCK)
        return event_kind_name(event->kind);
    for (const struct event *other = trace->events; other < event; other++)
        if (overlap_in_part(event, other))
            return "accesses of mixed sizes";
    return NULL;
}

static uint64_t small_value(struct lowering *lowering, uint64_t value)
{
    if (value < FIRST_STAND_IN)
        return value;
    uint32_t *known = index_map_entry(&lowering->values, value);
    if (*known == NO_INDEX)
        *known = FIRST_STAND_IN + lowering->values.count;
    return *known;
}

static uint64_t address_for(struct lowering *lowering, uint32_t index)
{
    const struct event *event = &lowering->trace->events[index];
    uint32_t *known =
        index_map_entry(&lowering->locations, event->address * 2 + !event_is_access(event));

    if (*known == NO_INDEX) {
        g_autofree char *name = trace_location_name(lowering->trace, index);

        *known = sketch_add_location(lowering->sketch, name);
    }
    return sketch_address(*known);
}

static void acquire_earlier_reads(struct lowering *lowering)
{
    for (uint32_t i = lowering->thread_start; i < lowering->sketch->event_count; i++) {
        struct event *read = &lowering->sketch->events[i];

        if (event_reads(read) && read->order <= ORDER_RELEASE)
            read->order = read->order == ORDER_RELEASE ? ORDER_FULL : ORDER_ACQUIRE;
    }
}

/* The kernel has no one-way fence: the reads before it and the writes after it stand in. */
static void add_fence(struct lowering *lowering, const struct event *beside, uint8_t role)
{
    struct trace *sketch = lowering->sketch;
    enum fence fence = litmus_fence(lowering->model, role);

    if (herd_model(lowering->model) == MODEL_LKMM && ROLE(role) & ACQUIRE_FENCES)
        acquire_earlier_reads(lowering);
    lowering->releasing |= herd_model(lowering->model) == MODEL_LKMM && ROLE(role) & RELEASE_FENCES;
    if (fence == FENCE_COUNT)
        return;
    if (sketch->event_count > lowering->thread_start) {
        const struct event *last = &sketch->events[sketch->event_count - 1];

        if (last->kind == EVENT_FENCE && last->fence == fence)
            return;
    }
    sketch_add_fence(sketch, beside, fence);
}

static bool passes_read_barrier(const struct trace *trace, const struct dependency *dependency)
{
    if (trace->events[dependency->on].order == ORDER_CONSUME)
        return true;
    for (uint32_t at = dependency->on; at != dependency->event; at = trace->next[at])
        if (trace->events[at].kind == EVENT_FENCE && trace->events[at].fence == FENCE_RBDEP)
            return true;
    return false;
}

static bool has_dependency(const struct trace *trace, uint32_t event, struct dependency like)
{
    struct dependency all[MAX_DEPENDENCIES];

    for (size_t left = trace_dependencies_of(trace, event, all); left-- > 0;)
        if (all[left].on == like.on && all[left].kind == like.kind)
            return true;
    return false;
}

static bool holds_for_later_writes(const struct trace *trace, struct dependency dependency)
{
    for (uint32_t at = dependency.event; at != NO_EVENT; at = trace->next[at])
        if (event_writes(&trace->events[at]) && !has_dependency(trace, at, dependency))
            return false;
    return true;
}

/* An arm64 branch orders every later write. Where a trace means one write alone, that write's
 * value depends on the load instead. Alpha is the kernel's model without some dependencies. */
static void add_dependency(struct lowering *lowering, struct dependency dependency)
{
    const struct trace *trace = lowering->trace;
    bool to_write = event_writes(&trace->events[dependency.event]);

    if (lowering->model == MODEL_ARM64 && dependency.kind == DEPENDENCY_CONTROL &&
        !lowering->branches && !holds_for_later_writes(trace, dependency))
        dependency.kind = DEPENDENCY_DATA;
    if (lowering->model == MODEL_ALPHA && dependency.kind == DEPENDENCY_ADDRESS &&
        !passes_read_barrier(trace, &dependency))
        dependency.kind = DEPENDENCY_DATA;
    if (dependency.kind != DEPENDENCY_DATA || to_write)
        sketch_add_dependency(lowering->sketch, lowering->copy[dependency.event],
                              lowering->copy[dependency.on], dependency.kind);
}

static void add_dependencies(struct lowering *lowering, uint32_t index)
{
    const struct trace *trace = lowering->trace;
    bool is_arm = lowering->model == MODEL_ARM64;

    if (!is_arm && herd_model(lowering->model) != MODEL_LKMM)
        return;
    for (guint i = 0; i < trace->dependencies->len; i++) {
        struct dependency dependency = g_array_index(trace->dependencies, struct dependency, i);

        if (is_arm && lowering->branches && dependency.kind == DEPENDENCY_CONTROL &&
            dependency.event < index && event_writes(&trace->events[index]) &&
            trace->events[dependency.event].thread == trace->events[index].thread)
            dependency.event = index;
        if (dependency.event == index)
            add_dependency(lowering, dependency);
    }
}

static struct event access_for(struct lowering *lowering, const struct event *event,
                               struct meaning meaning, struct event copy)
{
    struct event access = sketch_event(meaning.read == ROLE_NONE    ? EVENT_STORE
                                       : meaning.write == ROLE_NONE ? EVENT_LOAD
                                                                    : EVENT_RMW,
                                       copy.thread, copy.line);

    access.address = copy.address;
    if (lowering->releasing && event_writes(&access) && !(ROLE(meaning.write) & RELEASES))
        meaning.write = access.kind == EVENT_RMW ? WRITE_RMW_RELEASE : WRITE_RELEASE;
    access.order = litmus_order(lowering->model, meaning);
    access.value = event_is_access(event) ? small_value(lowering, event->value) : 0;
    if (access.kind == EVENT_RMW)
        access.stored = event_is_access(event) ? small_value(lowering, event->stored) : 1;
    return access;
}

static void add_event(struct lowering *lowering, uint32_t index, uint16_t thread)
{
    const struct event *event = &lowering->trace->events[index];
    struct meaning meaning = event_meaning(event, lowering->trace);
    struct event copy = sketch_event(event->kind, thread, lowering->origins ? event->line : index);
    bool is_kernel = herd_model(lowering->model) == MODEL_LKMM;
    bool is_seq_cst = (ROLE(meaning.read) | ROLE(meaning.write)) & SEQ_CST;
    /* An exchange is a full barrier on x86, and so is the kernel's xchg(). */
    bool self_fenced = event->kind == EVENT_RMW && (is_kernel || lowering->model <= MODEL_TSO);

    if (!self_fenced)
        add_fence(lowering, &copy, meaning.before);
    if (is_kernel && is_seq_cst && lowering->had_seq_cst)
        add_fence(lowering, &copy, ROLE_FENCE + FENCE_MB);
    lowering->had_seq_cst |= is_seq_cst;
    if (event->kind != EVENT_FENCE) {
        copy.address = address_for(lowering, index);
        if (event_is_access(event) || !is_kernel)
            copy = access_for(lowering, event, meaning, copy);
        lowering->copy[index] = sketch_add(lowering->sketch, copy);
        if (event_is_access(event))
            add_dependencies(lowering, index);
    }
    if (!self_fenced)
        add_fence(lowering, &copy, meaning.after);
}

static void add_thread(struct lowering *lowering, uint32_t first)
{
    const struct trace *trace = lowering->trace;
    g_autofree char *name = trace_thread_name(trace, trace->events[first].thread);
    uint16_t thread = sketch_add_thread(lowering->sketch, name);

    lowering->thread_start = lowering->sketch->event_count;
    lowering->releasing = lowering->had_seq_cst = false;
    for (uint32_t at = first; at != NO_EVENT; at = trace->next[at])
        add_event(lowering, at, thread);
    /* herd7 takes no empty thread. */
    if (lowering->sketch->event_count == lowering->thread_start)
        g_array_set_size(lowering->sketch->threads, thread);
}

static void add_values(struct lowering *lowering, const GArray *values, GArray *copies)
{
    for (guint i = 0; i < values->len; i++) {
        const struct location_value *stated = &g_array_index(values, struct location_value, i);
        uint32_t *location = index_map_entry(&lowering->locations, stated->address * 2);
        const struct trace_symbol *symbol = trace_symbol_at(lowering->trace, stated->address);

        if (*location == NO_INDEX)
            *location = sketch_add_location(lowering->sketch, symbol ? symbol->name : "");
        sketch_state_value(copies, sketch_address(*location), small_value(lowering, stated->value));
    }
}

struct trace *litmus_lower(const struct trace *trace, enum model model, bool branches, bool origins,
                           GError **error)
{
    for (uint32_t i = 0; i < trace->event_count; i++) {
        const char *what = obstacle(trace, &trace->events[i]);

        if (what) {
            (void)fail_with(error, "a litmus test has no word for %s; export it with --format text",
                            what);
            return NULL;
        }
    }
    g_autofree uint32_t *copy = g_new0(uint32_t, trace->event_count + 1);
    struct lowering lowering = { trace, model, branches, origins, trace_new(), .copy = copy };
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (trace->previous[i] == NO_EVENT)
            add_thread(&lowering, i);
    add_values(&lowering, trace->initial, lowering.sketch->initial);
    add_values(&lowering, trace->final, lowering.sketch->final);
    index_map_clear(&lowering.locations);
    index_map_clear(&lowering.values);
    trace_index(lowering.sketch);
    return lowering.sketch;
}
