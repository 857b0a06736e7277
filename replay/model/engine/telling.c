/* Turns the moves of a cycle into its accesses: communication between threads, and between those
 * one stretch of program order, with the barrier or dependency that orders it. */
#include "replay/model/engine/check.h"
#include "replay/model/engine/moves.h"

/* Of several reasons on one stretch, the later kind tells the reader more. */
enum weight { BY_MODEL, BY_LOCATION, BY_ATOMIC, BY_ACCESS, BY_DEPENDENCY, BY_FENCE };

struct reason {
    enum weight weight;
    const char *why;
    uint32_t barrier;
};

static const char *const fence_reasons[FENCE_COUNT] = {
    [FENCE_MB] = "a full barrier",
    [FENCE_RMB] = "a read barrier",
    [FENCE_WMB] = "a write barrier",
    [FENCE_RBDEP] = "a data dependency barrier",
    [FENCE_COMPILER] = "a compiler barrier",
    [FENCE_BEFORE_ATOMIC] = "a barrier before an atomic",
    [FENCE_AFTER_ATOMIC] = "a barrier after an atomic",
    [FENCE_ACQUIRE] = "an acquire fence",
    [FENCE_RELEASE] = "a release fence",
    [FENCE_ACQ_REL] = "an acquire-release fence",
    [FENCE_SEQ_CST] = "a seq_cst fence",
    [FENCE_SFENCE] = "an sfence",
    [FENCE_LFENCE] = "an lfence",
    [FENCE_IO_MB] = "a mandatory full barrier",
    [FENCE_IO_RMB] = "a mandatory read barrier",
    [FENCE_IO_WMB] = "a mandatory write barrier",
    [FENCE_DMA_RMB] = "a DMA read barrier",
    [FENCE_DMA_WMB] = "a DMA write barrier",
    [FENCE_MMIOWB] = "an MMIO write barrier",
};

static const char *const tie_reasons[] = {
    [STEP_ADDRESS] = "an address dependency",
    [STEP_DATA] = "a data dependency",
    [STEP_CONTROL] = "a control dependency",
    [STEP_BRANCH] = "a control dependency",
    [STEP_FENCED_ADDRESS] = "an address dependency and its barrier",
    [STEP_DECLARED] = "the declared order",
};

static const char *barrier_reason(const struct event *event, const struct node *node)
{
    if (event->kind == EVENT_FENCE)
        return fence_reasons[event->fence];
    if (event->kind == EVENT_MEMBARRIER)
        return "a membarrier call";
    if (event->kind == EVENT_GAP)
        return "lost events, which may hold a barrier";
    if (event->kind == EVENT_LOCK || event->kind == EVENT_READ_LOCK)
        return "taking a lock";
    if (event->kind == EVENT_UNLOCK)
        return "releasing a lock";
    if (!event_is_access(event))
        return "a synchronising call";
    if (node_is(node, IO))
        return "the order of I/O accesses";
    if (node_is(node, BY_DEVICE))
        return "the device's own order";
    if (event->order == ORDER_SEQ_CST)
        return "a seq_cst access";
    if (node->cell == NO_NODE)
        return "a fully ordered atomic";
    if (node_is(node, ACQUIRES | ROLE(READ_CONSUME)))
        return "an acquire";
    if (node_is(node, RELEASES))
        return "a release";
    return event->kind == EVENT_RMW ? "an atomic read-modify-write" : NULL;
}

static void consider(struct reason *best, enum weight weight, const char *why, uint32_t barrier)
{
    if (why && weight > best->weight)
        *best = (struct reason){ weight, why, barrier };
}

static void consider_move(const struct web *web, const struct move *move, struct reason *best)
{
    const struct node *node = &web->nodes[move->node];
    const struct event *event = &web->events[node->event];
    enum weight weight = node->cell == NO_NODE                ? BY_FENCE
                         : node_is(node, ACQUIRES | RELEASES) ? BY_ACCESS
                                                              : BY_ATOMIC;

    if (move->selected)
        consider(best, weight, barrier_reason(event, node), node->event);
    if (move->step <= STEP_DECLARED)
        consider(best, BY_DEPENDENCY, tie_reasons[move->step], NO_EVENT);
}

/* Communication, with the moves from which it leaves and at which it arrives. */
struct hop {
    guint from, to;
    enum edge edge;
};

static const struct move *move_at(const GArray *moves, guint index)
{
    return &g_array_index(moves, struct move, index % moves->len);
}

/* Leaves out communication that only goes forward within a thread. */
static GArray *find_hops(const struct web *web, const GArray *moves)
{
    GArray *hops = g_array_new(FALSE, FALSE, sizeof(struct hop));

    for (guint i = 0; i < moves->len; i++) {
        uint8_t step = move_at(moves, i)->step;
        struct hop hop = { i, i + 1,
                           step == STEP_CO   ? EDGE_CO
                           : step == STEP_FR ? EDGE_FR
                                             : EDGE_RF };

        if (!step_communicates(step) || step == STEP_LATER)
            continue;
        while (move_at(moves, hop.to)->step == STEP_LATER)
            hop.to++;
        const struct node *from = &web->nodes[move_at(moves, hop.from)->node];
        const struct node *to = &web->nodes[move_at(moves, hop.to)->node];
        if (from->thread != to->thread || from->event >= to->event)
            g_array_append_val(hops, hop);
    }
    return hops;
}

static struct reason explain_stretch(const struct web *web, const struct definition *model,
                                     const GArray *moves, guint first, guint last)
{
    struct reason best = { BY_MODEL, model->keeps_order, NO_EVENT };

    while (last < first)
        last += moves->len;
    if (web->nodes[move_at(moves, first)->node].cell == web->nodes[move_at(moves, last)->node].cell)
        consider(&best, BY_LOCATION, "their common location", NO_EVENT);
    for (guint i = first; i <= last; i++)
        consider_move(web, move_at(moves, i), &best);
    return best;
}

/* Starts at the first step of the thread that comes first, so that a cycle is always told alike. */
static void rotate(GArray *steps, const struct event *events)
{
    const struct cycle_step *all = (const struct cycle_step *)steps->data;
    guint best = 0;

    for (guint i = 1; i < steps->len; i++) {
        int order = events[all[i].event].thread - events[all[best].event].thread;

        if (order < 0 || (order == 0 && all[i].event < all[best].event))
            best = i;
    }
    g_autofree void *front = g_memdup2(all, best * sizeof(*all));
    g_array_remove_range(steps, 0, best);
    g_array_append_vals(steps, front, best);
}

struct cycle cycle_of_moves(const struct web *web, const struct definition *model, const char *rule,
                            const GArray *moves)
{
    g_autoptr(GArray) hops = find_hops(web, moves);
    struct cycle cycle = { g_array_new(FALSE, FALSE, sizeof(struct cycle_step)), rule };

    for (guint i = 0; i < hops->len; i++) {
        const struct hop *in = &g_array_index(hops, struct hop, i);
        const struct hop *out = &g_array_index(hops, struct hop, (i + 1) % hops->len);
        uint32_t entered = web->nodes[move_at(moves, in->to)->node].event;
        struct cycle_step leaving = { web->nodes[move_at(moves, out->from)->node].event, out->edge,
                                      NO_EVENT, NULL };

        if (entered != leaving.event) {
            struct reason reason = explain_stretch(web, model, moves, in->to, out->from);
            struct cycle_step step = { entered, EDGE_PO, reason.barrier, reason.why };

            g_array_append_val(cycle.steps, step);
        }
        g_array_append_val(cycle.steps, leaving);
    }
    rotate(cycle.steps, web->events);
    return cycle;
}
