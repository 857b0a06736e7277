/* In unoptimised code one instruction inside std::atomic serves every caller. The recorder only
 * notes which call came first; joining the two here keeps the engines free of it, and everything
 * after sees one ordinary site for each pair of call and instruction. */
#include "trace/lend.h"

#include "trace/index_map.h"

/* More are made only by a damaged trace, whose accesses then keep their own sites. */
#define MAX_JOINED_SITES (1 << 18)
#define MAX_FRAMES       64

#define OF_THE_CALL                                                                                \
    (SITE_FEEDS_BRANCH | SITE_FEEDS_DATA | SITE_VALUE_ESCAPES | SITE_ADDRESS_UNTRACKED |           \
     SITE_DATA_UNTRACKED | SITE_WAITS)

static struct site *site_at(struct trace *trace, uint32_t index)
{
    return &g_array_index(trace->sites, struct site, index);
}

static bool order_suits(const struct site *inner, enum order order)
{
    if (inner->kind == SITE_LOAD)
        return order != ORDER_RELEASE && order != ORDER_ACQ_REL;
    return inner->kind != SITE_STORE || (order != ORDER_ACQUIRE && order != ORDER_ACQ_REL);
}

static void take_order(struct site *site, const struct site *call)
{
    if (site->origin != ORIGIN_NOT_CONSTANT)
        return;
    if (site_order_known(call) && call->order == ORDER_PLAIN)
        return;
    if (!site_order_known(call)) {
        site->origin = call->origin;
        return;
    }
    /* Such an access is the load that begins a compare-and-swap loop. */
    site->order = order_suits(site, call->order) ? call->order : call->failure_order;
    site->failure_order = call->failure_order;
    site->origin = call->origin;
}

/* The call of a word stands for its one access, so dependencies are the call's. A function that
 * merely hands an order on keeps its own. */
static void take_dataflow(struct site *site, const struct site *call)
{
    site->address = call->address;
    site->module = call->module;
    site->flags = (site->flags & ~OF_THE_CALL) | (call->flags & OF_THE_CALL);
    site->wait = call->wait;
    site->dependencies = call->dependencies;
    site->dependency_count = call->dependency_count;
}

static struct site join_sites(const struct site *inner, const struct site *call)
{
    struct site site = *inner;
    uint32_t own_frames = MIN(inner->frame_count, MAX_FRAMES);
    uint32_t call_frames = MIN(call->frame_count, MAX_FRAMES);

    take_order(&site, call);
    if (inner->frames[inner->frame_count - 1].library &&
        (inner->order != ORDER_PLAIN || inner->flags & SITE_LENDS)) {
        take_dataflow(&site, call);
        site.expression = call->expression;
        site.spelling = *call->spelling ? call->spelling : inner->spelling;
    }
    site.dependencies =
        g_memdup2(site.dependencies, site.dependency_count * sizeof *site.dependencies);
    site.frame_count = own_frames + call_frames;
    site.frames = g_new(struct frame, site.frame_count);
    memcpy(site.frames, inner->frames, own_frames * sizeof *site.frames);
    memcpy(site.frames + own_frames, call->frames, call_frames * sizeof *site.frames);
    return site;
}

struct lending {
    struct trace *trace;
    struct index_map joined; /* two sites to the one that they make */
    uint32_t *calls;         /* for each thread, the site that lends, or NO_SITE */
};

static uint32_t joined_site(struct lending *lending, uint32_t inner, uint32_t call)
{
    if (lending->joined.count >= MAX_JOINED_SITES)
        return inner;
    uint32_t *known = index_map_entry(&lending->joined, (uint64_t)inner << 32 | call);
    if (*known == NO_INDEX) {
        struct site site =
            join_sites(site_at(lending->trace, inner), site_at(lending->trace, call));
        *known = lending->trace->sites->len;
        g_array_append_val(lending->trace->sites, site);
    }
    return *known;
}

/* Returns whether the event stays. A loan lasts until the thread does something else. */
static bool lend(struct lending *lending, struct event *event)
{
    const struct site *site = trace_site_of(lending->trace, event);
    uint32_t flags = site ? site->flags : 0, *call = &lending->calls[event->thread];

    if (flags & SITE_BORROWS && *call != NO_SITE) {
        event->site = joined_site(lending, event->site, *call);
        site = trace_site_of(lending->trace, event);
        if (event_is_access(event) && site->kind < SITE_FENCE)
            event->order = event->flags & EVENT_FAILED_CAS ? site->failure_order : site->order;
    } else {
        *call = NO_SITE;
    }
    if (!(flags & SITE_LENDS) || event->kind != EVENT_FENCE)
        return true;
    *call = event->site;
    return false;
}

static bool has_lenders(struct trace *trace)
{
    for (uint32_t i = 0; i < trace->sites->len; i++)
        if (site_at(trace, i)->flags & SITE_LENDS)
            return true;
    return false;
}

void trace_lend_orders(struct trace *trace)
{
    if (!has_lenders(trace))
        return;
    g_autofree uint32_t *calls = g_new(uint32_t, UINT16_MAX + 1);
    struct lending lending = { .trace = trace, .calls = calls };
    uint32_t kept = 0;

    for (size_t thread = 0; thread <= UINT16_MAX; thread++)
        calls[thread] = NO_SITE;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (lend(&lending, &trace->events[i]))
            trace->events[kept++] = trace->events[i];
    trace->event_count = kept;
    index_map_clear(&lending.joined);
}
