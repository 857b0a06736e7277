/* Traps are the whole cost of recording, so each is put as far on as it can go without knowing
 * less of any item than a pair of traps round that item alone would. In most runs that is one
 * trap, on the closing branch, where the kernel need not single-step.
 *
 * An event is told only by a trap after its instruction, so it has certainly run. A trap at or past
 * a join is also reached by other ways; there, a trap at the span's start must vouch for it. */
#include "tracer/x86/uprobe/run.h"

enum {
    LEAD_IN = 12, /* steps before an item that are lifted for the constants that they may load */
    LONGEST_SPAN = 48,
    NOT_GRADED = UINT8_MAX,
};

struct planning {
    struct function_plan *function;
    const struct run *run;
    uint8_t *goals; /* enum quality, by item */
};

/* Where the next span begins. */
struct cursor {
    uint32_t item;
    uint32_t step;
    uint8_t start; /* enum span_start */
};

static bool is_past_join(const struct run *run, uint32_t step)
{
    return run->ends_at_join && step >= run->end;
}

static uint32_t items_before(const struct run *run, uint32_t from, uint32_t trap_step)
{
    uint32_t end = from;

    while (end < run->item_count && run->items[end].position <= trap_step)
        end++;
    return end - from;
}

static struct span *build(const struct planning *planning, struct cursor cursor, uint32_t count,
                          uint32_t trap_step)
{
    const struct item *items = &planning->run->items[cursor.item];
    uint32_t near = MIN(items->step, items->position);
    struct span_request request = { items, count, cursor.step, trap_step, cursor.start };

    if (cursor.start == START_UNSEEN && near > cursor.step + LEAD_IN)
        request.first_step = near - LEAD_IN;
    return span_build(&planning->function->listing, &request);
}

static uint32_t trap_at_or_before(const struct planning *planning, uint32_t step, uint32_t earliest)
{
    for (step++; step-- > earliest;)
        if (can_trap(planning->function, step))
            return step;
    return NO_STEP;
}

static uint32_t trap_at_or_after(const struct planning *planning, uint32_t step)
{
    while (!can_trap(planning->function, step))
        if (is_terminator(planning->function, step++))
            return NO_STEP;
    return step;
}

static enum quality quality_alone(const struct planning *planning, struct cursor cursor)
{
    uint32_t trap_step = trap_at_or_after(planning, planning->run->items[cursor.item].position);
    struct span *span = trap_step == NO_STEP ? NULL : build(planning, cursor, 1, trap_step);
    enum quality quality = span ? span->items[0].quality : QUALITY_UNSEEN;

    span_free(span);
    return quality;
}

/* A plain access is not worth a second trap if one and a peek will do. */
static enum quality goal_of(const struct planning *planning, uint32_t index)
{
    const struct item *item = &planning->run->items[index];
    uint32_t before = trap_at_or_before(planning, item->step, planning->run->first);
    enum quality goal = planning->goals[index];

    if (planning->goals[index] != NOT_GRADED)
        return goal;
    goal = quality_alone(planning, (struct cursor){ index, item->step, START_UNSEEN });
    if (before != NO_STEP && item->kind == ITEM_ACCESS &&
        goal < (item->essential ? QUALITY_EXACT : QUALITY_PEEKED_LATE)) {
        enum quality with_start =
            quality_alone(planning, (struct cursor){ index, before, START_AT_TRAP });

        goal = MAX(goal, with_start);
    }
    return planning->goals[index] = goal;
}

/* NULL unless every item before the trap meets its goal. */
static struct span *try_trap(const struct planning *planning, struct cursor cursor,
                             uint32_t trap_step)
{
    uint32_t count = items_before(planning->run, cursor.item, trap_step);
    struct span *span;

    if (!count || !can_trap(planning->function, trap_step) ||
        (is_past_join(planning->run, trap_step) && cursor.start == START_UNSEEN))
        return NULL;
    span = build(planning, cursor, count, trap_step);
    for (uint32_t i = 0; span && i < count; i++)
        if (span->items[i].quality != QUALITY_EXACT &&
            span->items[i].quality < goal_of(planning, cursor.item + i))
            g_clear_pointer(&span, span_free);
    return span;
}

static uint32_t cheap_trap_past_join(const struct planning *planning)
{
    const struct function_plan *function = planning->function;
    uint32_t step =
        planning->run->ends_at_join ? trap_ahead(function, planning->run->end) : NO_STEP;

    if (step != NO_STEP && (function->traps[step] || function->costs[step] == TRAP_EMULATED))
        return step;
    return NO_STEP;
}

static struct span *farthest_span(const struct planning *planning, struct cursor cursor)
{
    const struct run *run = planning->run;
    uint32_t nearest = run->items[cursor.item].position;
    uint32_t beyond = cheap_trap_past_join(planning);
    uint32_t step = MIN(run->end - run->ends_at_join, nearest + LONGEST_SPAN);
    struct span *span = beyond == NO_STEP ? NULL : try_trap(planning, cursor, beyond);

    for (step++; !span && step-- > nearest;)
        span = try_trap(planning, cursor, step);
    if (!span && run->ends_at_join)
        span = try_trap(planning, cursor, run->end);
    return span;
}

static uint32_t last_step_of(const struct flow_graph *graph, uint32_t block)
{
    return graph->blocks[block].first + graph->blocks[block].count - 1;
}

static const struct block *first_block(const struct planning *planning)
{
    const struct flow_graph *graph = planning->function->listing.graph;

    return &graph->blocks[graph->steps[planning->run->first].block];
}

static bool is_entered_only_by_return(const struct planning *planning)
{
    uint32_t first = planning->run->first;

    return first && !is_join(planning->function, first) &&
           planning->function->listing.graph->steps[first - 1].flow == FLOW_CALL;
}

/* Whether traps on the steps before can tell of every entry to the run. */
static bool has_watchable_entries(const struct planning *planning, bool branches_only)
{
    const struct flow_graph *graph = planning->function->listing.graph;
    const struct block *block = first_block(planning);

    if (is_entered_only_by_return(planning))
        return !branches_only && can_trap(planning->function, planning->run->first - 1);
    if (!graph->entries_known || block->first != planning->run->first ||
        graph->steps[block->first].entered &
            ~(ENTERED_BY_JUMP | (branches_only ? 0 : ENTERED_BY_TABLE)))
        return false;
    for (uint32_t i = 0; i < block->predecessor_count; i++) {
        uint32_t step = last_step_of(graph, block->predecessors[i]);

        if (!can_trap(planning->function, step) ||
            (graph->steps[step].flow == FLOW_JUMP &&
             planning->function->listing.instructions[step].accesses_memory) ||
            (branches_only && !graph->steps[step].target))
            return false;
    }
    return block->predecessor_count;
}

static void enter_from_predecessors(const struct planning *planning, struct span *span)
{
    struct function_plan *function = planning->function;
    const struct flow_graph *graph = function->listing.graph;
    const struct block *block = first_block(planning);

    if (is_entered_only_by_return(planning)) {
        add_entry(function, planning->run->first - 1,
                  (struct span_entry){ span, ALWAYS, false, NO_REGISTER });
        return;
    }
    for (uint32_t i = 0; i < block->predecessor_count; i++) {
        uint32_t step = last_step_of(graph, block->predecessors[i]);
        const struct step *from = &graph->steps[step];
        uint8_t taken = condition_at(function, step);

        if (jump_register_at(function, step) != NO_REGISTER)
            add_entry(function, step,
                      (struct span_entry){ span, ALWAYS, true, jump_register_at(function, step) });
        if (from->flow == FLOW_NEXT || from->flow == FLOW_CALL)
            add_entry(function, step, (struct span_entry){ span, ALWAYS, false, NO_REGISTER });
        if (from->flow != FLOW_CALL && from->target == graph->steps[block->first].address)
            add_entry(function, step, (struct span_entry){ span, taken, true, NO_REGISTER });
        if (from->flow == FLOW_BRANCH && step + 1 == block->first)
            add_entry(function, step,
                      (struct span_entry){ span, condition_negated(taken), true, NO_REGISTER });
    }
}

/* Each of these may move the cursor's start, and returns the span that begins there or NULL. */

static struct span *span_from_branches(const struct planning *planning, struct cursor *cursor)
{
    struct cursor moved = { cursor->item, planning->run->first, START_AT_BRANCHES };
    struct span *span = NULL;

    if (cursor->item == 0 && has_watchable_entries(planning, true))
        span = farthest_span(planning, moved);
    if (span)
        *cursor = moved;
    return span;
}

static struct span *span_from_new_trap(const struct planning *planning, struct cursor *cursor)
{
    const struct item *item = &planning->run->items[cursor->item];
    uint32_t latest = MIN(item->step, item->position);
    uint32_t earliest = MAX(cursor->step, latest - MIN(latest, LEAD_IN));

    for (int cost = TRAP_EMULATED; cost >= TRAP_STEPPED; cost--) {
        for (uint32_t step = latest + 1; step-- > earliest;) {
            struct cursor moved = { cursor->item, step, START_AT_TRAP };
            struct span *span =
                planning->function->costs[step] == cost ? farthest_span(planning, moved) : NULL;

            if (span) {
                *cursor = moved;
                return span;
            }
        }
    }
    return NULL;
}

/* Takes what the nearest traps can tell, where items stand between instructions that bear none. */
static struct span *span_at_any_quality(const struct planning *planning, struct cursor *cursor)
{
    const struct run *run = planning->run;
    const struct item *item = &run->items[cursor->item];
    uint32_t before = trap_at_or_before(planning, MIN(item->step, item->position), cursor->step);
    uint32_t after = trap_at_or_after(planning, item->position);

    if (before != NO_STEP && before != after && item->kind != ITEM_RETURN)
        *cursor = (struct cursor){ cursor->item, before, START_AT_TRAP };
    else if (is_past_join(run, after) && has_watchable_entries(planning, false))
        *cursor = (struct cursor){ cursor->item, run->first, START_AT_BRANCHES };
    if (after == NO_STEP || (is_past_join(run, after) && cursor->start == START_UNSEEN))
        return NULL;
    return build(planning, *cursor, items_before(run, cursor->item, after), after);
}

static struct span *next_span(const struct planning *planning, struct cursor *cursor)
{
    struct span *span = NULL;

    if (cursor->start == START_UNSEEN && cheap_trap_past_join(planning) != NO_STEP)
        span = span_from_branches(planning, cursor);
    if (!span)
        span = farthest_span(planning, *cursor);
    if (!span && cursor->start == START_UNSEEN)
        span = span_from_branches(planning, cursor);
    if (!span)
        span = span_from_new_trap(planning, cursor);
    return span ? span : span_at_any_quality(planning, cursor);
}

/* The store whose following load the span's trap would cut off, or NULL. */
static const struct item *store_of_split_window(const struct planning *planning, uint32_t next,
                                                uint32_t *load)
{
    const struct run *run = planning->run;
    const struct instruction *instructions = planning->function->listing.instructions;
    uint32_t store = next;

    while (store && run->items[store - 1].kind != ITEM_ACCESS)
        store--;
    for (*load = next; *load < run->item_count && run->items[*load].kind != ITEM_ACCESS;)
        ++*load;
    if (!store-- || *load == run->item_count)
        return NULL;

    const struct instruction *first = &instructions[run->items[store].step];
    const struct instruction *second = &instructions[run->items[*load].step];

    return first->memory.writes && second->memory.reads && !instruction_is_locked(first) &&
                   !instruction_is_locked(second) &&
                   (run->items[store].essential || run->items[*load].essential)
               ? &run->items[store]
               : NULL;
}

static bool reaches_item(const struct planning *planning, struct cursor cursor, uint32_t item)
{
    struct span *span = farthest_span(planning, cursor);
    bool reaches = span && cursor.item + span->item_count > item;

    span_free(span);
    return reaches;
}

/* A trap drains the store buffer, and so hides the one reordering that x86 has. If `*span` ends
 * between a store and a load, this tries to end it before the store; it may become NULL. */
static void spare_window(const struct planning *planning, struct cursor *cursor, struct span **span)
{
    uint32_t load;
    const struct item *store =
        store_of_split_window(planning, cursor->item + (*span)->item_count, &load);

    if (!store || store < &planning->run->items[cursor->item])
        return;
    for (uint32_t step = store->step + 1;
         step-- > cursor->step + (cursor->start == START_AT_TRAP);) {
        uint32_t count = items_before(planning->run, cursor->item, step);
        struct cursor moved = { cursor->item + count, step, START_AT_TRAP };
        struct span *shorter = try_trap(planning, *cursor, step);

        if (can_trap(planning->function, step) && (shorter || !count) &&
            reaches_item(planning, moved, load)) {
            span_free(*span);
            *span = shorter;
            *cursor = shorter ? *cursor : moved;
            return;
        }
        span_free(shorter);
    }
}

static void commit(const struct planning *planning, struct cursor *cursor, struct span *span)
{
    span->needs_start = is_past_join(planning->run, span->trap_step);
    add_span(planning->function, span);
    if (cursor->start == START_AT_TRAP)
        add_entry(planning->function, cursor->step,
                  (struct span_entry){ span, ALWAYS, true, NO_REGISTER });
    else if (cursor->start == START_AT_BRANCHES)
        enter_from_predecessors(planning, span);
    *cursor = (struct cursor){ cursor->item + span->item_count, span->trap_step, START_AT_TRAP };
}

void plan_run(struct function_plan *function, const struct run *run)
{
    g_autofree uint8_t *goals = g_malloc(run->item_count);
    struct planning planning = { function, run, goals };
    struct cursor cursor = { 0, run->first, START_UNSEEN };

    memset(goals, NOT_GRADED, run->item_count);
    while (cursor.item < run->item_count) {
        struct span *span = next_span(&planning, &cursor);

        if (!span) {
            give_up_on(function, &run->items[cursor.item++]);
            continue;
        }
        spare_window(&planning, &cursor, &span);
        if (span)
            commit(&planning, &cursor, span);
    }
}
