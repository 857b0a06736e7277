/* A jump takes five bytes and most instructions are shorter, so a patch covers a window of
 * neighbours, none of which but the first may be entered from elsewhere. A window of two to four
 * bytes gets a short jump to an island: five bytes of padding, or of a longer window, which is made
 * for the purpose if need be. What is left gets a breakpoint. */
#include "tracer/x86/patch/windows.h"

#include "tracer/elf/search.h"
#include "tracer/x86/patch/assembler.h"

enum {
    MERGED_GAP_STEPS = 4, /* going on in the trampoline is cheaper than leaving and coming back */
    LONGEST_PADDING = 63,
    PADDED_ALIGNMENT = 8,
    NO_WINDOW = 0,
};

enum mobility { MOBILITY_UNKNOWN, MOVABLE, FIXED };

struct step_state {
    uint32_t window; /* its index, plus one */
    uint8_t mobility;
    uint8_t padding_used;
    bool wanted;
};

struct chooser {
    const struct flow_graph *graph;
    struct step_state *states;
    GArray *windows;
};

static uint64_t start_of(const struct chooser *chooser, uint32_t step)
{
    return chooser->graph->steps[step].address;
}

static uint64_t end_of(const struct chooser *chooser, uint32_t step)
{
    return start_of(chooser, step) + chooser->graph->steps[step].length;
}

static struct window *window_of(const struct chooser *chooser, uint32_t step)
{
    uint32_t number = chooser->states[step].window;

    return number == NO_WINDOW ? NULL : &g_array_index(chooser->windows, struct window, number - 1);
}

static bool is_movable(struct chooser *chooser, uint32_t step)
{
    struct instruction instruction;

    if (chooser->states[step].mobility == MOBILITY_UNKNOWN) {
        flow_decode(chooser->graph, step, &instruction);
        chooser->states[step].mobility = can_relocate(&instruction) ? MOVABLE : FIXED;
    }
    return chooser->states[step].mobility == MOVABLE;
}

/* Whether `step` and the one after it may share a window. */
static bool joins_next(struct chooser *chooser, uint32_t step)
{
    const struct flow_graph *graph = chooser->graph;

    return graph->entries_known && flow_falls_through(graph, step) &&
           !graph->steps[step + 1].entered && !step_is_call_like(graph, step) &&
           is_movable(chooser, step) && is_movable(chooser, step + 1);
}

/* Old code jumps over a lock prefix, into the middle of an instruction. */
static void fix_steps_entered_midway(struct chooser *chooser)
{
    const struct flow_graph *graph = chooser->graph;

    for (uint32_t i = 0; i < graph->step_count; i++) {
        uint64_t target = graph->steps[i].target;
        size_t count = count_up_to(graph->steps, graph->step_count, sizeof *graph->steps, target);

        if (count && target > start_of(chooser, count - 1) && target < end_of(chooser, count - 1))
            chooser->states[count - 1].mobility = FIXED;
    }
}

static bool may_be_padding(const struct flow_graph *graph, uint64_t address)
{
    const struct function *owner = code_function_at(graph->code, address);

    if (owner)
        return owner == graph->function && graph->entries_known &&
               flow_step_at(graph, address) == NO_STEP;
    return !elf_symbol_at(code_file(graph->code), address);
}

/* The no-ops that align whatever follows a jump or a return. */
static size_t padding_after(const struct chooser *chooser, uint32_t step)
{
    const struct flow_graph *graph = chooser->graph;
    uint64_t start = end_of(chooser, step), end = start, aligned = start;
    struct instruction filler;

    if (graph->steps[step].flow != FLOW_JUMP && graph->steps[step].flow != FLOW_RETURN)
        return 0;
    while (end - start < LONGEST_PADDING && may_be_padding(graph, end) &&
           instruction_at(code_file(graph->code), end, &filler) &&
           instruction_is_padding(&filler.zydis)) {
        end += filler.length;
        aligned = end % PADDED_ALIGNMENT ? aligned : end;
    }
    return aligned - start;
}

static void cover(struct chooser *chooser, uint32_t number, uint32_t last)
{
    struct window *window = &g_array_index(chooser->windows, struct window, number - 1);

    for (uint32_t step = window->last; step <= last; step++)
        chooser->states[step].window = number;
    window->last = last;
}

static struct window *add_window(struct chooser *chooser, uint32_t first, uint32_t last)
{
    struct window window = { .address = start_of(chooser, first),
                             .graph = chooser->graph,
                             .first = first,
                             .last = first,
                             .spare = start_of(chooser, first) + JUMP_BYTES };

    g_array_append_val(chooser->windows, window);
    cover(chooser, chooser->windows->len, last);
    return window_of(chooser, first);
}

/* A call is best left in place: its copy upsets the processor's prediction of returns. */
static uint64_t end_before_call(const struct chooser *chooser, uint32_t last)
{
    return step_is_call_like(chooser->graph, last) ? start_of(chooser, last)
                                                   : end_of(chooser, last);
}

static bool extend_earlier_window(struct chooser *chooser, uint32_t from, uint32_t last,
                                  uint32_t most_steps)
{
    for (uint32_t step = from; step && from - step <= most_steps && joins_next(chooser, step - 1);
         step--) {
        if (window_of(chooser, step - 1)) {
            cover(chooser, chooser->states[step - 1].window, last);
            return true;
        }
    }
    return false;
}

static void grow_forward(struct chooser *chooser, uint32_t first, uint32_t *last, bool over_call)
{
    while (end_of(chooser, *last) - start_of(chooser, first) < JUMP_BYTES &&
           joins_next(chooser, *last) &&
           (over_call || !step_is_call_like(chooser->graph, *last + 1)))
        ++*last;
}

static void cover_step(struct chooser *chooser, uint32_t step)
{
    uint32_t first = step, last = step;

    if (extend_earlier_window(chooser, step, step, MERGED_GAP_STEPS))
        return;
    grow_forward(chooser, first, &last, false);
    while (end_before_call(chooser, last) - start_of(chooser, first) < JUMP_BYTES && first &&
           joins_next(chooser, first - 1)) {
        if (extend_earlier_window(chooser, first, last, 0))
            return;
        first--;
    }
    grow_forward(chooser, first, &last, true);
    add_window(chooser, first, last);
}

static void choose_kind(struct chooser *chooser, struct window *window)
{
    size_t size = end_of(chooser, window->last) - window->address;
    size_t room = size < JUMP_BYTES ? size + padding_after(chooser, window->last) : size;
    size_t needed = room >= JUMP_BYTES ? JUMP_BYTES : SHORT_JUMP_BYTES;

    window->kind = room >= JUMP_BYTES         ? PATCH_JUMP
                   : room >= SHORT_JUMP_BYTES ? PATCH_SHORT_JUMP
                                              : PATCH_BREAKPOINT;
    chooser->states[window->last].padding_used = needed > size ? needed - size : 0;
}

static bool in_short_reach(uint64_t jump, uint64_t target)
{
    int64_t distance = (int64_t)(target - jump - SHORT_JUMP_BYTES);

    return distance >= INT8_MIN && distance <= INT8_MAX;
}

static uint64_t island_in_padding(struct chooser *chooser, uint32_t step, uint64_t jump)
{
    uint8_t *used = &chooser->states[step].padding_used;
    uint64_t island = end_of(chooser, step) + *used;

    if (!in_short_reach(jump, island) || padding_after(chooser, step) < (size_t)*used + JUMP_BYTES)
        return 0;
    *used += JUMP_BYTES;
    return island;
}

/* In the window that begins at `step`, which is lengthened or made if it `may_grow`. An island
 * starts at no instruction's address, or a signal's return there would be led to a copy. */
static uint64_t island_in_window(struct chooser *chooser, uint32_t step, uint64_t jump,
                                 bool may_grow)
{
    struct window *window = window_of(chooser, step);
    uint64_t island = window ? window->spare : start_of(chooser, step) + JUMP_BYTES;
    uint32_t last = window ? window->last : step;

    if (window ? window->first != step || window->kind != PATCH_JUMP
               : !may_grow || !is_movable(chooser, step))
        return 0;
    while (flow_step_at(chooser->graph, island) != NO_STEP)
        island++;
    if (!in_short_reach(jump, island))
        return 0;
    for (; end_before_call(chooser, last) < island + JUMP_BYTES; last++)
        if (!may_grow || !joins_next(chooser, last) || window_of(chooser, last + 1))
            return 0;
    if (window)
        cover(chooser, chooser->states[step].window, last);
    else
        window = add_window(chooser, step, last);
    window->spare = island + JUMP_BYTES;
    return island;
}

static uint64_t find_island(struct chooser *chooser, uint32_t from)
{
    enum { FARTHEST = 2 * INT8_MAX };
    uint64_t jump = start_of(chooser, from), island = 0;
    uint32_t first = from, end = from;

    while (first && jump - start_of(chooser, first - 1) < FARTHEST)
        first--;
    while (end < chooser->graph->step_count && start_of(chooser, end) - jump < INT8_MAX)
        end++;
    for (uint32_t step = first; step < end && !island; step++)
        island = island_in_padding(chooser, step, jump);
    for (int may_grow = 0; may_grow <= 1; may_grow++)
        for (uint32_t step = first; step < end && !island; step++)
            island = island_in_window(chooser, step, jump, may_grow);
    return island;
}

static void choose_in_function(struct chooser *chooser)
{
    guint first = chooser->windows->len;

    for (uint32_t step = 0; step < chooser->graph->step_count; step++)
        if (chooser->states[step].wanted && !window_of(chooser, step))
            cover_step(chooser, step);

    guint end = chooser->windows->len;

    for (guint i = first; i < end; i++)
        choose_kind(chooser, &g_array_index(chooser->windows, struct window, i));
    for (guint i = first; i < end; i++) {
        struct window *window = &g_array_index(chooser->windows, struct window, i);

        if (window->kind != PATCH_SHORT_JUMP)
            continue;

        uint64_t island = find_island(chooser, window->first);

        window = &g_array_index(chooser->windows, struct window, i); /* the array may have moved */
        window->island = island;
        window->kind = island ? PATCH_SHORT_JUMP : PATCH_BREAKPOINT;
    }
}

static struct chooser *chooser_for(GHashTable *by_graph, GPtrArray *choosers,
                                   const struct flow_graph *graph, GArray *windows)
{
    struct chooser *chooser = g_hash_table_lookup(by_graph, graph);

    if (chooser)
        return chooser;
    chooser = g_new(struct chooser, 1);
    *chooser = (struct chooser){ graph, g_new0(struct step_state, graph->step_count), windows };
    fix_steps_entered_midway(chooser);
    g_hash_table_insert(by_graph, (void *)graph, chooser);
    g_ptr_array_add(choosers, chooser);
    return chooser;
}

GArray *windows_choose(GArray *hooks, struct patch_plan *plan)
{
    GArray *windows = g_array_new(false, false, sizeof(struct window));
    g_autoptr(GHashTable) by_graph = g_hash_table_new(NULL, NULL);
    g_autoptr(GPtrArray) choosers = g_ptr_array_new_with_free_func(g_free);
    guint kept = 0;

    for (guint i = 0; i < hooks->len; i++) {
        struct placed_hook placed = g_array_index(hooks, struct placed_hook, i);
        struct chooser *chooser = chooser_for(by_graph, choosers, placed.graph, windows);

        if (chooser->states[placed.step].mobility == FIXED) {
            plan->unprobed_sites++;
            continue;
        }
        chooser->states[placed.step].wanted = true;
        g_array_index(hooks, struct placed_hook, kept++) = placed;
    }
    g_array_set_size(hooks, kept);
    for (guint i = 0; i < choosers->len; i++) {
        struct chooser *chooser = choosers->pdata[i];

        choose_in_function(chooser);
        g_free(chooser->states);
    }
    g_array_sort(windows, compare_addresses);
    return windows;
}

bool window_keeps_call(const struct window *window)
{
    uint64_t patched = window->kind == PATCH_JUMP ? JUMP_BYTES : SHORT_JUMP_BYTES;

    return step_is_call_like(window->graph, window->last) &&
           window->graph->steps[window->last].address >= window->address + patched;
}
