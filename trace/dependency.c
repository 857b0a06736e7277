#include "trace/dependency.h"

#include "trace/limits.h"

/* How many of the thread's events are searched for a load that a site names, and for one whose
 * value merely fits. A value fits by chance more easily, so that search is the shorter. */
enum { NAMED_LOOK_BACK = 256, GUESSED_LOOK_BACK = 32 };

/* A field lies this near to the start of its object, and no object lies lower than this. */
enum { FIELD_REACH = 4096, LOWEST_POINTER = 1 << 16 };

static size_t stated_dependencies(const struct trace *trace, uint32_t event, struct dependency *out)
{
    const struct dependency *all = (const struct dependency *)trace->dependencies->data;
    size_t low = 0, high = trace->dependencies->len, count = 0;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (all[middle].event < event)
            low = middle + 1;
        else
            high = middle;
    }
    while (low < trace->dependencies->len && all[low].event == event && count < MAX_DEPENDENCIES)
        out[count++] = all[low++];
    return count;
}

/* One walk back finds the latest load of each site that `site` names. */
static size_t named_dependencies(const struct trace *trace, uint32_t event, const struct site *site,
                                 struct dependency *out)
{
    enum { MOST_NAMED = 64, KEPT_FOR_OTHERS = 3 };
    uint32_t named = MIN(site->dependency_count, MOST_NAMED);
    uint64_t open = named ? UINT64_MAX >> (MOST_NAMED - named) : 0;
    uint32_t at = trace->previous[event];
    size_t count = 0;

    for (int step = 0; open && at != NO_EVENT && step < NAMED_LOOK_BACK; step++) {
        const struct event *load = &trace->events[at];
        const struct site *from = event_reads(load) ? trace_site_of(trace, load) : NULL;

        if (load->kind == EVENT_GAP)
            break;
        for (uint64_t left = from && from->module == site->module ? open : 0; left;
             left &= left - 1) {
            const struct site_dependency *wanted = &site->dependencies[__builtin_ctzll(left)];

            if (wanted->address != from->address || count == MAX_DEPENDENCIES - KEPT_FOR_OTHERS)
                continue;
            open &= ~(left & -left);
            out[count++] = (struct dependency){ event, at, wanted->kind };
        }
        at = trace->previous[at];
    }
    return count;
}

static bool value_leads_to(const struct trace *trace, const struct event *load,
                           const struct event *access, enum dependency_kind kind)
{
    uint64_t within_space = (1ULL << ADDRESS_SPACE_SHIFT) - 1;

    if (!event_reads(load) || load->flags & (EVENT_RANGE | EVENT_UNSURE))
        return false;
    /* Counters often agree by chance, so the value must be one that dataflow lost sight of. */
    if (kind == DEPENDENCY_DATA) {
        const struct site *site = trace_site_of(trace, load);

        return load->value == event_written_value(access) &&
               (!site || site->flags & SITE_VALUE_ESCAPES || load->value >= LOWEST_POINTER);
    }
    /* The top and bottom bits of a pointer often hold a tag. */
    uint64_t pointer = load->value & within_space & ~(uint64_t)(MAX_ACCESS_BYTES - 1);
    return pointer >= LOWEST_POINTER && (access->address & within_space) - pointer < FIELD_REACH;
}

static size_t add_guess(const struct trace *trace, uint32_t event, enum dependency_kind kind,
                        struct dependency *out, size_t count)
{
    uint32_t at = trace->previous[event];

    for (int step = 0; at != NO_EVENT && step < GUESSED_LOOK_BACK; step++) {
        if (value_leads_to(trace, &trace->events[at], &trace->events[event], kind)) {
            for (size_t i = 0; i < count; i++)
                if (out[i].on == at && out[i].kind == kind)
                    return count;
            out[count] = (struct dependency){ event, at, kind };
            return count + 1;
        }
        at = trace->previous[at];
    }
    return count;
}

/* An unlocked `add` to memory stores what it has just loaded. */
static bool updates_last_load(const struct trace *trace, uint32_t event)
{
    const struct event *store = &trace->events[event];
    uint32_t before = trace->previous[event];

    return store->kind == EVENT_STORE && before != NO_EVENT &&
           trace->events[before].kind == EVENT_LOAD && trace->events[before].site == store->site;
}

size_t trace_dependencies_of(const struct trace *trace, uint32_t event,
                             struct dependency out[MAX_DEPENDENCIES])
{
    if (!trace_is_recording(trace))
        return stated_dependencies(trace, event, out);
    const struct event *access = &trace->events[event];
    const struct site *site = trace_site_of(trace, access);
    if (!site || access->kind > EVENT_FENCE)
        return 0;
    size_t count = named_dependencies(trace, event, site, out);
    if (site->flags & SITE_ADDRESS_UNTRACKED && event_is_access(access))
        count = add_guess(trace, event, DEPENDENCY_ADDRESS, out, count);
    if (site->flags & SITE_DATA_UNTRACKED && event_writes(access) && !(access->flags & EVENT_RANGE))
        count = add_guess(trace, event, DEPENDENCY_DATA, out, count);
    if ((site->kind == SITE_UPDATE || site->kind == SITE_COPY) && updates_last_load(trace, event))
        out[count++] = (struct dependency){ event, trace->previous[event], DEPENDENCY_DATA };
    return count;
}
