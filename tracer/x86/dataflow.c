/* Each load's value is followed forward as a taint until it dies. A dependency is noted if any path
 * has it: crediting one too many can hide a bug, but missing one would invent a bug.
 *
 * A dependency names the latest execution of a load. So when a loop comes back to the load, what
 * remains of its earlier value is handed to a last pass, which follows everything that cannot be
 * named: arguments, the results of calls, and those leftovers. */
#include "tracer/x86/dataflow.h"

#include "trace/dependency.h"
#include "tracer/x86/joins.h"

enum { MOST_CONTROLLED_SITES = 64 };

struct taint {
    uint64_t registers;
    uint64_t slots[SLOT_WORDS];
};

struct link {
    uint32_t step, load;
    uint32_t distance; /* 0 but for control */
    uint8_t kind;
};

struct leftover {
    uint32_t step;
    struct taint taint;
};

struct tracker {
    const struct flow_graph *graph;
    const struct usage *usages;
    struct effects effects;
    struct step_flow *flows;
    uint32_t *joins;
    struct taint *at_block;
    uint32_t *visit; /* for each block, the last round that reached it */
    uint32_t round;
    uint32_t load; /* NO_STEP in the last pass */
    GArray *queue, *branches;
    GArray *links, *leftovers;
};

static bool taint_merge(struct taint *into, const struct taint *from)
{
    uint64_t added = from->registers & ~into->registers;

    into->registers |= from->registers;
    for (int i = 0; i < SLOT_WORDS; i++) {
        added |= from->slots[i] & ~into->slots[i];
        into->slots[i] |= from->slots[i];
    }
    return added != 0;
}

static bool taint_is_empty(const struct taint *taint)
{
    return !taint->registers && !taint_merge(&(struct taint){ 0 }, taint);
}

static bool slots_tainted(const struct taint *taint, const struct effect *effect)
{
    for (unsigned slot = effect->slot; slot < effect->slot + effect->slot_count; slot++)
        if (taint->slots[slot / WORD_BITS] & CARRIER(slot % WORD_BITS))
            return true;
    return false;
}

static void write_outputs(struct taint *taint, const struct effect *effect, bool tainted)
{
    taint->registers = (taint->registers & ~effect->replaced) | (tainted ? effect->outputs : 0);
    if (!effect->writes)
        return;
    for (unsigned slot = effect->slot; slot < effect->slot + effect->slot_count; slot++) {
        taint->slots[slot / WORD_BITS] &= ~CARRIER(slot % WORD_BITS);
        taint->slots[slot / WORD_BITS] |= (uint64_t)tainted << slot % WORD_BITS;
    }
}

static void depend(struct tracker *tracker, uint32_t step, enum dependency_kind kind)
{
    if (tracker->load != NO_STEP) {
        tracker->flows[tracker->load].flags |=
            kind == DEPENDENCY_CONTROL ? SITE_FEEDS_BRANCH : SITE_FEEDS_DATA;
        g_array_append_vals(tracker->links, &(struct link){ step, tracker->load, 0, kind }, 1);
    } else if (kind != DEPENDENCY_CONTROL) {
        tracker->flows[step].flags |=
            kind == DEPENDENCY_ADDRESS ? SITE_ADDRESS_UNTRACKED : SITE_DATA_UNTRACKED;
    }
}

static bool callee_can_read(const struct tracker *tracker, const struct taint *taint)
{
    for (int i = 0; i < SLOT_WORDS; i++)
        if (taint->slots[i] & tracker->effects.shared_slots[i])
            return true;
    return false;
}

static void note_use(struct tracker *tracker, uint32_t step, const struct taint *taint, bool input)
{
    const struct effect *effect = &tracker->effects.steps[step];
    struct step_flow *flow = &tracker->flows[tracker->load];

    if (input && effect->decides) {
        flow->flags |= SITE_FEEDS_BRANCH;
        flow->test_block = flow->tested ? flow->test_block : tracker->graph->steps[step].block;
        flow->tested = true;
        g_array_append_val(tracker->branches, tracker->graph->steps[step].block);
    }
    if ((input && effect->passes_on) ||
        (tracker->usages[step].calls && callee_can_read(tracker, taint)))
        flow->flags |= SITE_VALUE_ESCAPES;
}

/* What a shared load fetches is a new value, which depends on this one only through that load. */
static void pass_through(struct tracker *tracker, uint32_t step, struct taint *taint)
{
    const struct effect *effect = &tracker->effects.steps[step];
    bool address = taint->registers & effect->address;
    bool held = effect->reads && slots_tainted(taint, effect);
    bool data = taint->registers & effect->data || held;
    bool expected = taint->registers & effect->expected;
    bool input = data || (address && !effect->visible);

    if (effect->visible && address)
        depend(tracker, step, DEPENDENCY_ADDRESS);
    if (effect->visible && effect->writes && data)
        depend(tracker, step, DEPENDENCY_DATA);
    if (effect->visible && expected)
        depend(tracker, step, DEPENDENCY_CONTROL);
    if (tracker->load != NO_STEP)
        note_use(tracker, step, taint, input);
    write_outputs(taint, effect, input);
    taint->registers |= expected ? CARRIER(CARRIER_FLAGS) : 0;
}

static void add_unnamed(const struct tracker *tracker, uint32_t step, struct taint *taint)
{
    const struct effect *effect = &tracker->effects.steps[step];

    if (tracker->usages[step].calls && !effect->fetched)
        taint->registers |= CARRIER(GPR_RAX) | CARRIER(GPR_RDX) | CARRIER(CARRIER_VECTOR);
    if (tracker->usages[step].place == PLACE_FRAME && effect->reads)
        taint->registers |= effect->outputs;
}

static void reach(struct tracker *tracker, uint32_t block, const struct taint *taint)
{
    bool first = tracker->visit[block] != tracker->round;

    if (first)
        tracker->at_block[block] = (struct taint){ 0 };
    tracker->visit[block] = tracker->round;
    if (taint_merge(&tracker->at_block[block], taint) || first)
        g_array_append_val(tracker->queue, block);
}

/* Runs from `step` to the end of the block `index`. */
static void run_rest(struct tracker *tracker, uint32_t index, uint32_t step, struct taint taint)
{
    const struct block *block = &tracker->graph->blocks[index];

    for (; step < block->first + block->count; step++) {
        pass_through(tracker, step, &taint);
        if (tracker->load == NO_STEP) {
            add_unnamed(tracker, step, &taint);
        } else if (taint_is_empty(&taint)) {
            return;
        } else if (step == tracker->load) {
            g_array_append_vals(tracker->leftovers, &(struct leftover){ step, taint }, 1);
            return;
        }
    }
    for (uint32_t i = 0; i < block->successor_count; i++)
        reach(tracker, block->successors[i], &taint);
}

static void settle(struct tracker *tracker)
{
    for (guint next = 0; next < tracker->queue->len; next++) {
        uint32_t block = g_array_index(tracker->queue, uint32_t, next);

        run_rest(tracker, block, tracker->graph->blocks[block].first, tracker->at_block[block]);
    }
    g_array_set_size(tracker->queue, 0);
}

static void enqueue_successors(struct tracker *tracker, uint32_t index, uint32_t join)
{
    const struct block *block = &tracker->graph->blocks[index];

    for (uint32_t i = 0; i < block->successor_count; i++) {
        uint32_t next = block->successors[i];

        if (next != join && tracker->visit[next] != tracker->round) {
            tracker->visit[next] = tracker->round;
            g_array_append_val(tracker->queue, next);
        }
    }
}

/* Links the sites between a branch and `join`, nearest first. Past the load's next run
 * its name means that run, whose branch is still to come. Returns whether it is a loop's branch. */
static bool link_arms(struct tracker *tracker, uint32_t branch, uint32_t join)
{
    uint32_t sites = 0, own = tracker->graph->steps[tracker->load].block;

    tracker->round++;
    enqueue_successors(tracker, branch, join);
    for (guint next = 0; next < tracker->queue->len && sites < MOST_CONTROLLED_SITES; next++) {
        uint32_t index = g_array_index(tracker->queue, uint32_t, next);
        const struct block *block = &tracker->graph->blocks[index];
        uint32_t end = index == own ? tracker->load + 1 : block->first + block->count;

        for (uint32_t step = block->first; step < end; step++)
            if (tracker->effects.steps[step].visible)
                g_array_append_vals(
                    tracker->links,
                    &(struct link){ step, tracker->load, ++sites, DEPENDENCY_CONTROL }, 1);
        if (index != own)
            enqueue_successors(tracker, index, join);
    }
    g_array_set_size(tracker->queue, 0);
    return tracker->visit[branch] == tracker->round || tracker->visit[own] == tracker->round;
}

/* What follows a loop runs only once the loop's test lets it, so a loop's arms never join. */
static void link_control(struct tracker *tracker, bool waits)
{
    uint32_t *branches = (uint32_t *)tracker->branches->data;

    for (guint i = 0; i < tracker->branches->len; i++) {
        uint32_t join = waits ? NO_BLOCK : tracker->joins[branches[i]];
        guint earlier = 0;

        while (branches[earlier] != branches[i])
            earlier++;
        if (earlier == i && link_arms(tracker, branches[i], join) && join != NO_BLOCK)
            link_arms(tracker, branches[i], NO_BLOCK);
    }
    g_array_set_size(tracker->branches, 0);
}

static void follow_load(struct tracker *tracker, uint32_t load)
{
    const struct effect *effect = &tracker->effects.steps[load];
    struct taint taint = { .registers = effect->outputs | effect->fetched };

    tracker->load = load;
    tracker->round++;
    note_use(tracker, load, &(struct taint){ 0 }, true);
    run_rest(tracker, tracker->graph->steps[load].block, load + 1, taint);
    settle(tracker);
}

static void follow_unnamed(struct tracker *tracker)
{
    const struct flow_graph *graph = tracker->graph;
    struct taint arguments = { .registers = ~CARRIER(CARRIER_FRAME) }, everything;

    memcpy(arguments.slots, tracker->effects.argument_slots, sizeof arguments.slots);
    memset(&everything, UINT8_MAX, sizeof everything);
    tracker->load = NO_STEP;
    tracker->round++;
    for (uint32_t block = 0; block < graph->block_count; block++)
        if (block == graph->entry_block || graph->blocks[block].predecessor_count == 0)
            reach(tracker, block, block == graph->entry_block ? &arguments : &everything);
    for (guint i = 0; i < tracker->leftovers->len; i++) {
        const struct leftover *leftover = &g_array_index(tracker->leftovers, struct leftover, i);

        run_rest(tracker, graph->steps[leftover->step].block, leftover->step + 1, leftover->taint);
    }
    settle(tracker);
}

static int compare_links(const void *a, const void *b)
{
    const struct link *left = a, *right = b;

    if (left->step != right->step)
        return left->step < right->step ? -1 : 1;
    return (left->distance > right->distance) - (left->distance < right->distance);
}

static bool already_has(const struct step_flow *flow, struct site_dependency dependency)
{
    for (uint32_t i = 0; i < flow->dependency_count; i++)
        if (flow->dependencies[i].address == dependency.address &&
            flow->dependencies[i].kind == dependency.kind)
            return true;
    return false;
}

static struct site_dependency *hand_out_links(struct tracker *tracker)
{
    size_t most = MIN(tracker->links->len, (size_t)tracker->graph->step_count * MAX_DEPENDENCIES);
    struct site_dependency *all = g_new0(struct site_dependency, most + 1), *next = all;

    g_array_sort(tracker->links, compare_links);
    for (guint i = 0; i < tracker->links->len; i++) {
        const struct link *link = &g_array_index(tracker->links, struct link, i);
        struct site_dependency dependency = { tracker->graph->steps[link->load].address,
                                              link->kind };
        struct step_flow *flow = &tracker->flows[link->step];

        if (!flow->dependencies)
            flow->dependencies = next;
        if (flow->dependency_count < MAX_DEPENDENCIES && !already_has(flow, dependency)) {
            *next++ = dependency;
            flow->dependency_count++;
        } else if (flow->dependency_count == MAX_DEPENDENCIES && link->kind != DEPENDENCY_CONTROL) {
            flow->flags |= SITE_ADDRESS_UNTRACKED | SITE_DATA_UNTRACKED;
        }
    }
    return all;
}

struct dataflow *dataflow_find(const struct flow_graph *graph, const struct usage *usages,
                               const uint8_t *roles, wait_finder waits, void *context)
{
    g_autofree uint32_t *joins = joins_find(graph);
    g_autofree uint32_t *visit = g_new0(uint32_t, graph->block_count);
    g_autofree struct taint *at_block = g_new(struct taint, graph->block_count);
    g_autoptr(GArray) queue = g_array_new(false, false, sizeof(uint32_t));
    g_autoptr(GArray) branches = g_array_new(false, false, sizeof(uint32_t));
    g_autoptr(GArray) links = g_array_new(false, false, sizeof(struct link));
    g_autoptr(GArray) leftovers = g_array_new(false, false, sizeof(struct leftover));
    struct dataflow *dataflow = g_new(struct dataflow, 1);
    struct tracker tracker = {
        .graph = graph,
        .usages = usages,
        .effects = effects_find(graph, usages, roles),
        .flows = g_new0(struct step_flow, graph->step_count),
        .joins = joins,
        .at_block = at_block,
        .visit = visit,
        .queue = queue,
        .branches = branches,
        .links = links,
        .leftovers = leftovers,
    };

    for (uint32_t step = 0; step < graph->step_count; step++) {
        if (!tracker.effects.steps[step].visible || !tracker.effects.steps[step].reads)
            continue;
        follow_load(&tracker, step);
        struct step_flow *flow = &tracker.flows[step];
        if (flow->flags & (SITE_FEEDS_BRANCH | SITE_VALUE_ESCAPES) &&
            waits(context, step, &flow->wait))
            flow->flags |= SITE_WAITS;
        link_control(&tracker, flow->flags & SITE_WAITS);
    }
    follow_unnamed(&tracker);
    *dataflow = (struct dataflow){ tracker.flows, hand_out_links(&tracker) };
    g_free(tracker.effects.steps);
    return dataflow;
}

void dataflow_free(struct dataflow *dataflow)
{
    if (!dataflow)
        return;
    g_free(dataflow->steps);
    g_free(dataflow->dependencies);
    g_free(dataflow);
}
