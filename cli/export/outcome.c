/* The stores to a location get the values 1, 2, 3 in coherence order, and `final` names the last.
 * That leaves the order of the others open, so an added thread reads them in turn; likewise each
 * holder of a lock counts its turn. Other synchronisation becomes the accesses that it means. */
#include "cli/export/outcome.h"

#include "cli/export/sketch.h"
#include "replay/model/engine/role.h"
#include "trace/index_map.h"
#include "trace/names.h"

struct outcome {
    const struct trace *trace;
    const struct execution *witness;
    struct trace *sketch;
    struct index_map threads;
    uint32_t location[MAX_SKETCH_EVENTS]; /* by the witness's events; NO_INDEX for none */
    uint32_t copy[MAX_SKETCH_EVENTS];
};

static bool has_location(const struct event *event)
{
    return event_is_access(event) ? event_bytes(event) > 0 : event_is_synchronisation(event);
}

static bool share_location(const struct event *a, const struct event *b)
{
    if (!has_location(a) || !has_location(b) || event_is_access(a) != event_is_access(b))
        return false;
    if (!event_is_access(a))
        return event_object_key(a) == event_object_key(b);
    return a->address < b->address + event_bytes(b) && b->address < a->address + event_bytes(a);
}

static void spread_location(struct outcome *outcome, uint32_t from, uint32_t location)
{
    outcome->location[from] = location;
    for (uint32_t other = 0; other < outcome->witness->count; other++)
        if (outcome->location[other] == NO_INDEX &&
            share_location(&outcome->witness->events[from], &outcome->witness->events[other]))
            spread_location(outcome, other, location);
}

/* Each location is followed by the one that counts its turns, in case it is a lock. */
static void find_locations(struct outcome *outcome)
{
    memset(outcome->location, 0xff, sizeof(outcome->location));
    for (uint32_t i = 0; i < outcome->witness->count; i++) {
        uint32_t origin = outcome->witness->origin[i];

        if (outcome->location[i] != NO_INDEX || !has_location(&outcome->witness->events[i]))
            continue;
        g_autofree char *name =
            origin == NO_EVENT ? g_strdup("added") : trace_location_name(outcome->trace, origin);
        g_autofree char *turn = g_strconcat(name, ".turn", NULL);
        spread_location(outcome, i, sketch_add_location(outcome->sketch, name));
        sketch_add_location(outcome->sketch, turn);
    }
}

static bool writes(const struct outcome *outcome, uint32_t index)
{
    return event_meaning(&outcome->witness->events[index], outcome->trace).write != ROLE_NONE;
}

static bool is_lock(const struct outcome *outcome, uint32_t index)
{
    return outcome->witness->events[index].kind == EVENT_LOCK;
}

/* How many events of that sort come before this one at its location. */
static uint64_t count_before(const struct outcome *outcome, uint32_t index,
                             bool (*counts)(const struct outcome *, uint32_t))
{
    uint64_t count = 0;

    for (uint32_t other = 0; other < outcome->witness->count; other++)
        count += outcome->location[other] == outcome->location[index] && counts(outcome, other) &&
                 outcome->witness->rank[other] < outcome->witness->rank[index];
    return count;
}

/* Whether the witness has the object locked and unlocked by turns, each time by one thread. */
static bool is_whole_lock(const struct outcome *outcome, uint32_t location)
{
    const struct execution *witness = outcome->witness;

    for (uint32_t i = 0; i < witness->count; i++) {
        const struct event *event = &witness->events[i];
        bool held = false;

        if (outcome->location[i] != location)
            continue;
        for (uint32_t earlier = 0; earlier < i; earlier++)
            if (outcome->location[earlier] == location &&
                witness->events[earlier].thread == event->thread)
                held = is_lock(outcome, earlier);
        if (event->kind != (held ? EVENT_UNLOCK : EVENT_LOCK) || event->object == SYNC_RWLOCK ||
            count_before(outcome, i, writes) % 2 != held)
            return false;
    }
    return true;
}

static void add_turn(struct outcome *outcome, uint32_t index, const struct event *lock)
{
    struct event turn = sketch_event(EVENT_LOAD, lock->thread, NO_EVENT);

    turn.address = sketch_address(outcome->location[index] + 1);
    turn.value = count_before(outcome, index, is_lock);
    sketch_add(outcome->sketch, turn);
    turn.kind = EVENT_STORE;
    turn.value++;
    sketch_add(outcome->sketch, turn);
}

static void add_fence_for(struct outcome *outcome, const struct event *beside, uint8_t role)
{
    if (role == ROLE_NONE)
        return;
    enum fence fence = role >= ROLE_FENCE    ? role - ROLE_FENCE
                       : role == ROLE_LOCKED ? FENCE_COMPILER
                                             : FENCE_MB;
    uint32_t added = sketch_add_fence(outcome->sketch, beside, fence);
    outcome->sketch->events[added].flags = role == ROLE_LOCKED ? EVENT_LOCKED : 0;
}

static void give_values(const struct outcome *outcome, uint32_t index, struct event *access)
{
    uint64_t before = count_before(outcome, index, writes);

    access->address = sketch_address(outcome->location[index]);
    access->value = before + (access->kind == EVENT_STORE);
    access->stored = access->kind == EVENT_RMW ? before + 1 : 0;
}

static void add_meaning(struct outcome *outcome, uint32_t index, struct event copy)
{
    struct meaning meaning = event_meaning(&outcome->witness->events[index], outcome->trace);
    bool acquires = ROLE(meaning.read) & ACQUIRES, releases = ROLE(meaning.write) & RELEASES;

    add_fence_for(outcome, &copy, meaning.before);
    if (outcome->location[index] != NO_INDEX) {
        copy = sketch_event(meaning.read == ROLE_NONE    ? EVENT_STORE
                            : meaning.write == ROLE_NONE ? EVENT_LOAD
                                                         : EVENT_RMW,
                            copy.thread, copy.line);
        copy.order = acquires ? ORDER_ACQUIRE : releases ? ORDER_RELEASE : ORDER_RELAXED;
        give_values(outcome, index, &copy);
        sketch_add(outcome->sketch, copy);
    }
    add_fence_for(outcome, &copy, meaning.after);
}

/* A recording's fully ordered rmw has real barriers, where a typed one is a bare SWPAL. */
static void add_access(struct outcome *outcome, uint32_t index, struct event copy)
{
    bool fenced = copy.order == ORDER_FULL && outcome->trace->from_run;

    give_values(outcome, index, &copy);
    if (fenced) {
        copy.order = ORDER_RELAXED;
        sketch_add_fence(outcome->sketch, &copy, FENCE_MB);
    }
    outcome->copy[index] = sketch_add(outcome->sketch, copy);
    if (fenced)
        sketch_add_fence(outcome->sketch, &copy, FENCE_MB);
}

static uint16_t thread_for(struct outcome *outcome, uint16_t thread)
{
    uint32_t *known = index_map_entry(&outcome->threads, thread);

    if (*known == NO_INDEX) {
        g_autofree char *name = trace_thread_name(outcome->trace, thread);

        *known = sketch_add_thread(outcome->sketch, name);
        g_array_index(outcome->sketch->threads, struct trace_thread, *known).device =
            g_array_index(outcome->trace->threads, struct trace_thread, thread).device;
    }
    return *known;
}

static void add_event(struct outcome *outcome, uint32_t index)
{
    const struct event *event = &outcome->witness->events[index];
    struct event copy = sketch_event(event->kind, thread_for(outcome, event->thread),
                                     outcome->witness->origin[index]);
    uint32_t location = outcome->location[index];

    copy.order = event->order;
    copy.flags = event->flags & (EVENT_LOCKED | EVENT_NONTEMPORAL | EVENT_IO);
    outcome->copy[index] = NO_EVENT;
    if (event_is_access(event) && location != NO_INDEX) {
        add_access(outcome, index, copy);
    } else if (event->kind == EVENT_FENCE || event->kind == EVENT_MEMBARRIER) {
        sketch_add(outcome->sketch, copy);
    } else if (location != NO_INDEX && is_whole_lock(outcome, location)) {
        copy.address = sketch_address(location);
        sketch_add(outcome->sketch, copy);
        if (event->kind == EVENT_LOCK)
            add_turn(outcome, index, &copy);
    } else {
        add_meaning(outcome, index, copy);
    }
}

/* An rmw's value ties it to the write before, so only the order of the stores is open. */
static void pin_coherence(struct trace *sketch, uint32_t location)
{
    uint64_t address = sketch_address(location), last = 0;
    bool stored[MAX_SKETCH_EVENTS + 1] = { false };
    uint32_t stores = 0;

    for (uint32_t i = 0; i < sketch->event_count; i++) {
        const struct event *event = &sketch->events[i];

        if (!event_writes(event) || event->address != address)
            continue;
        last = MAX(last, event_written_value(event));
        stored[event_written_value(event)] = event->kind == EVENT_STORE;
        stores += event->kind == EVENT_STORE;
    }
    if (last > 1)
        sketch_state_value(sketch->final, address, last);
    if (stores < 3 || location % 2)
        return;
    struct event load = sketch_event(EVENT_LOAD, sketch_add_thread(sketch, "observer"), NO_EVENT);
    load.address = address;
    for (load.value = 1; stores > 1; load.value++)
        if (stored[load.value]) {
            sketch_add(sketch, load);
            stores--;
        }
}

struct trace *outcome_as_trace(const struct trace *trace, const struct finding *finding,
                               GError **error)
{
    const struct execution *witness = &finding->witness;
    bool has_outcome = finding->kind == FINDING_CYCLE || finding->kind == FINDING_RACE;

    if (!has_outcome || !witness->count || witness->count > MAX_SKETCH_EVENTS) {
        (void)fail_with(error, "finding %u %s; export it with --format dot or sarif", finding->id,
                        has_outcome && witness->count ? "spans too many events to stand alone"
                                                      : "is not about the order of whole accesses");
        return NULL;
    }
    struct outcome outcome = { .trace = trace, .witness = witness, .sketch = trace_new() };
    find_locations(&outcome);
    for (uint32_t i = 0; i < witness->count; i++)
        add_event(&outcome, i);
    for (size_t i = 0; i < witness->dependency_count; i++) {
        const struct dependency *dependency = &witness->dependencies[i];
        uint32_t event = outcome.copy[dependency->event], on = outcome.copy[dependency->on];

        if (event != NO_EVENT && on != NO_EVENT)
            sketch_add_dependency(outcome.sketch, event, on, dependency->kind);
    }
    for (uint32_t location = 0; location < outcome.sketch->symbols->len; location++)
        pin_coherence(outcome.sketch, location);
    index_map_clear(&outcome.threads);
    trace_index(outcome.sketch);
    return outcome.sketch;
}
