/* Searches for the cheapest path from a load back to a load of the same place. Loops are not
 * recognised by their shape, which compilers peel, rotate and spread over functions. The path is
 * run on symbolic values instead, which tells a wait (the address comes out the same) from a scan
 * (it does not), and gives the test that the loaded value had to pass on the way. */
#include "tracer/x86/waits.h"

#include "trace/index_map.h"
#include "tracer/x86/path.h"

enum {
    STEP_BUDGET = 2000,
    MOST_COST_UNDECIDED = 1024, /* a value that is still untested by then is no wait's */
    LONGEST_LEAD_IN = 48,
    MOST_CALL_SITES = 8,
    MOST_CALLERS_UP = 3,
    LONGEST_WAY_TO_ABORT = 3,
};

struct search {
    const struct program_view *program;
    GPtrArray *paths; /* struct path *, still to follow */
    struct index_map seen;
    int *budget;
};

static bool search_from(const struct program_view *program, struct path *path, int *budget);

static const struct flow_graph *graph_of(const struct program_view *program, uint32_t function)
{
    return program->graph(program->context, function);
}

static struct path *copy_path(const struct path *path)
{
    struct path *copy = g_new(struct path, 1);

    return memcpy(copy, path,
                  offsetof(struct path, state.cells) +
                      path->state.cell_count * sizeof(struct cell));
}

static void offer(struct search *search, struct path *path)
{
    uint64_t key = formula_hash(formula_hash(path->at.function, path->at.step),
                                path->stage << 2 | path->second_turn << 1 | path->retries);

    for (int i = 0; i < path->depth; i++)
        key = formula_hash(key, formula_hash(path->returns[i].function, path->returns[i].step));
    for (int i = 0; i < path->decision_count; i++)
        key = formula_hash(key, path->decisions[i].symbol + path->decisions[i].negated);
    uint32_t *cheapest = index_map_entry(&search->seen, key);
    if (path->cost < *cheapest) {
        *cheapest = path->cost;
        g_ptr_array_add(search->paths, path);
    } else {
        g_free(path);
    }
}

static bool leads_to_abort(const struct flow_graph *graph, uint32_t index)
{
    for (int i = 0; i < LONGEST_WAY_TO_ABORT; i++) {
        const struct block *block = &graph->blocks[index];
        const struct step *last = &graph->steps[block->first + block->count - 1];

        if (block->successor_count != 1)
            return last->never_returns || last->flow == FLOW_STOP;
        index = block->successors[0];
    }
    return false;
}

/* An assertion decides nothing: the value that fails it does not make the thread wait. */
static void fork_path(struct search *search, const struct path *path, struct formula condition)
{
    const struct flow_graph *graph = graph_of(search->program, path->at.function);
    const struct step *step = &graph->steps[path->at.step];
    const struct block *block = &graph->blocks[step->block];
    bool asserts = block->successor_count == 2 && (leads_to_abort(graph, block->successors[0]) ||
                                                   leads_to_abort(graph, block->successors[1]));

    for (uint32_t i = 0; i < block->successor_count; i++) {
        if (leads_to_abort(graph, block->successors[i]))
            continue;
        struct path *arm = copy_path(path);
        struct formula holds = condition;
        arm->at.step = graph->blocks[block->successors[i]].first;
        holds.negated ^= graph->steps[arm->at.step].address != step->target;
        if (condition.form != FORMULA_PLAIN && !asserts)
            path_decide(arm, holds);
        offer(search, arm);
    }
}

static bool same_decisions(const struct path *a, const struct path *b)
{
    if (a->decision_count != b->decision_count)
        return false;
    for (int i = 0; i < a->decision_count; i++)
        if (!formula_same(a->decisions[i], b->decisions[i]))
            return false;
    return true;
}

/* Empty if the function may be called from anywhere, or from too many places. */
static GArray *list_call_sites(const struct program_view *program, const struct function *callee)
{
    GArray *sites = g_array_new(false, false, sizeof(struct position));

    if (callee->traits & FUNCTION_ADDRESS_TAKEN || callee->caller_count > MOST_CALL_SITES)
        return sites;
    for (uint32_t i = 0; i < callee->caller_count; i++) {
        struct position site = { callee->callers[i], 0 };
        const struct usage *usages = program->usages(program->context, site.function);

        for (; site.step < graph_of(program, site.function)->step_count; site.step++)
            if (usages[site.step].callee.function == callee)
                g_array_append_val(sites, site);
    }
    if (sites->len > MOST_CALL_SITES)
        g_array_set_size(sites, 0);
    return sites;
}

static bool every_caller_loops(struct search *search, struct path *path);

static bool caller_loops(struct search *search, struct path *path, struct position call)
{
    path->at = call;
    path->callers++;
    if (graph_of(search->program, call.function)->steps[call.step].leaves)
        return every_caller_loops(search, path);
    return path_fall_through(path, search->program) == PATH_GOES_ON &&
           search_from(search->program, path, search->budget);
}

/* One caller that looks once and then sleeps is enough to make a stale value matter. */
static bool every_caller_loops(struct search *search, struct path *path)
{
    size_t count;
    const struct function *function =
        &code_functions(search->program->code, &count)[path->at.function];
    g_autofree struct path *first = NULL;

    if (path->callers == MOST_CALLERS_UP ||
        (!path->decision_count && path->state.gprs[GPR_RAX].form == FORMULA_PLAIN))
        return false;
    g_autoptr(GArray) sites = list_call_sites(search->program, function);
    for (guint i = 0; i < sites->len; i++) {
        g_autofree struct path *onward = copy_path(path);

        if (!caller_loops(search, onward, g_array_index(sites, struct position, i)))
            return false;
        if (!first)
            first = g_steal_pointer(&onward);
        else if (!same_decisions(first, onward))
            path_decide(first, (struct formula){ .form = FORMULA_DERIVED });
    }
    if (first)
        memcpy(path, first, offsetof(struct path, state));
    return first != NULL;
}

static void follow(struct search *search, struct path *path)
{
    enum path_event event = PATH_GOES_ON;
    struct formula condition = { 0 };

    while (event == PATH_GOES_ON && --*search->budget > 0)
        event = path_advance(path, search->program, &condition);
    if (event == PATH_FORKS &&
        (path->decision_count || path->retries || path->cost < MOST_COST_UNDECIDED))
        fork_path(search, path, condition);
    path->arrived =
        event == PATH_ARRIVES || (event == PATH_LEAVES && every_caller_loops(search, path));
    if (path->arrived)
        g_ptr_array_add(search->paths, path);
    else
        g_free(path);
}

static struct path *take_cheapest(GPtrArray *paths)
{
    guint cheapest = 0;

    for (guint i = 1; i < paths->len; i++)
        if (((struct path *)paths->pdata[i])->cost < ((struct path *)paths->pdata[cheapest])->cost)
            cheapest = i;
    return g_ptr_array_steal_index_fast(paths, cheapest);
}

/* On success, `path` gets the cost and the decisions of the way that was found. */
static bool search_from(const struct program_view *program, struct path *path, int *budget)
{
    g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);
    struct search search = { .program = program, .paths = paths, .budget = budget };

    g_ptr_array_add(paths, copy_path(path));
    while (paths->len && !path->arrived) {
        struct path *next = take_cheapest(paths);

        if (next->arrived) {
            memcpy(path, next, offsetof(struct path, state));
            g_free(next);
        } else {
            follow(&search, next);
        }
    }
    index_map_clear(&search.seen);
    return path->arrived;
}

static bool is_merge(const struct flow_graph *graph, uint32_t step)
{
    const struct block *block = &graph->blocks[graph->steps[step].block];

    return step == block->first &&
           block->predecessor_count + (graph->steps[step].block == graph->entry_block) > 1;
}

/* Prefers the lowest address, which is most often the way into a loop. */
static uint32_t step_before(const struct flow_graph *graph, uint32_t step)
{
    const struct block *block = &graph->blocks[graph->steps[step].block];

    if (step != block->first)
        return step - 1;
    if (block->predecessor_count == 0 || graph->steps[step].block == graph->entry_block)
        return NO_STEP;
    block = &graph->blocks[block->predecessors[0]];
    return block->first + block->count - 1;
}

/* Runs one way to the load, to learn how addresses are related. Numbers are forgotten wherever
 * another way joins it, since they may hold only for the first turn of a loop. */
static void lead_in(const struct program_view *program, struct path *path)
{
    const struct flow_graph *graph = graph_of(program, path->start.function);
    uint32_t chain[LONGEST_LEAD_IN] = { path->start.step }, length = 1;
    struct formula ignored;

    for (uint32_t step = step_before(graph, chain[0]);
         step != NO_STEP && step != chain[0] && length < LONGEST_LEAD_IN;
         step = step_before(graph, step))
        chain[length++] = step;
    while (length--) {
        path->at = (struct position){ path->start.function, chain[length] };
        if (is_merge(graph, path->at.step))
            symbolic_forget_numbers(&path->state, code_file(program->code));
        if (length && graph->steps[chain[length]].flow == FLOW_CALL)
            symbolic_skip_call(&path->state);
        else if (length && graph->steps[chain[length]].flow == FLOW_NEXT)
            path_advance(path, program, &ignored);
    }
}

/* An equality settles every other test of the same bits; otherwise only one test can be stated. A
 * retry with no test at all goes round on every stale value. */
static struct wait_test test_of(const struct path *path)
{
    uint64_t tested = 0;

    for (int i = 0; i < path->decision_count; i++) {
        if (path->decisions[i].form != FORMULA_TEST)
            return (struct wait_test){ .when = WAIT_UNKNOWN };
        tested |= path->decisions[i].mask;
    }
    for (int i = 0; i < path->decision_count; i++) {
        struct formula test = path->decisions[i];

        if (path->decision_count == 1 || (!test.negated && test.mask == tested))
            return (struct wait_test){ test.mask, test.constant,
                                       test.negated ? WAIT_IF_DIFFERENT : WAIT_IF_EQUAL };
    }
    return (struct wait_test){ .when = path->decision_count ? WAIT_UNKNOWN : WAIT_IF_EQUAL };
}

bool wait_find(const struct program_view *program, uint32_t function, uint32_t step,
               struct wait_test *test)
{
    g_autofree struct path *path = g_new(struct path, 1);
    int budget = STEP_BUDGET;

    memset(path, 0, offsetof(struct path, state));
    path->start = (struct position){ function, step };
    symbolic_start(&path->state);
    lead_in(program, path);
    if (!search_from(program, path, &budget))
        return false;
    *test = test_of(path);
    return true;
}
