/* A vertex of the product is a node and a state of the automaton. The relation has a cycle just
 * if a strongly connected component of the product holds a restarting transition, which takes
 * linear time to find out.
 *
 * same_thread() and same_location() are not regular: a vertex must also remember the thread or
 * cell at which they began. So the search has two passes. The rough one remembers nothing, which
 * can only add cycles, and on anything that x86 can do it adds none. The exact one runs inside
 * the components that the rough one suspects, and numbers its vertices as it meets them. */
#include "replay/model/engine/product.h"

#include "replay/model/engine/components.h"
#include "replay/model/engine/moves.h"
#include "trace/index_map.h"

enum {
    MAX_ROUGH_VERTICES = 1 << 29,
    MAX_EXACT_VERTICES = 1 << 23,
    /* Once there is a cycle, how many more vertices to visit in search of a shorter one. */
    SHORTENING_WORK = 1 << 18,
    COST_OF_HASHING = 4, /* an exact vertex counts as this many more */
};

/* Numbers pairs of numbers, from 0. */
struct numbering {
    struct index_map numbers;
    struct list first, second;
};

struct product {
    const struct region *region;
    struct automaton automaton;
    uint32_t *first_transition; /* by state */
    unsigned state_bits;
    bool remembers;
    struct components rough, exact;
    uint32_t suspect;          /* a vertex of the rough component that is being searched */
    struct numbering vertices; /* exact ones: a rough vertex and a memory */
    struct numbering memories; /* stacks: the stack below, and the thread or cell on top */
    struct list via;           /* the transitions by which the last expansion went */
    const char *rule;
    struct check *check;
    GArray *moves;
    enum verdict verdict;
    uint64_t work;
};

static uint32_t number_of(struct numbering *numbering, uint32_t first, uint32_t second)
{
    uint32_t *number = index_map_entry(&numbering->numbers, pair_key(first, second));

    if (*number == NO_INDEX) {
        *number = numbering->first.count;
        list_push(&numbering->first, first);
        list_push(&numbering->second, second);
    }
    return *number;
}

static void numbering_clear(struct numbering *numbering)
{
    index_map_clear(&numbering->numbers);
    list_clear(&numbering->first);
    list_clear(&numbering->second);
}

static uint32_t node_of(const struct product *product, uint32_t rough)
{
    return product->region->nodes[rough >> product->state_bits];
}

static inline void expand_rough(struct product *product, uint32_t vertex, struct list *out,
                                struct list *via)
{
    const struct region *region = product->region;
    uint32_t node = node_of(product, vertex), state = vertex & ((1U << product->state_bits) - 1);
    role_set role = ROLE(region->web->nodes[node].role);

    product->work++;
    for (uint32_t t = product->first_transition[state]; t < product->first_transition[state + 1];
         t++) {
        const struct transition *transition = &product->automaton.transitions[t];
        size_t kept = out->count;

        if (!(transition->guard & role))
            continue;
        web_moves(region->web, node, transition->step, out);
        for (size_t i = kept; i < out->count; i++) {
            uint32_t place = region->place[out->at[i]];

            if (place == NO_NODE)
                continue;
            out->at[kept++] = place << product->state_bits | transition->to;
            if (via)
                list_push(via, t);
        }
        out->count = kept;
    }
}

static void rough_successors(void *context, uint32_t vertex, struct list *out)
{
    expand_rough(context, vertex, out, NULL);
}

static const struct transition *transition_at(const struct product *product, size_t successor)
{
    return &product->automaton.transitions[product->via.at[successor]];
}

/* The memory after a step to `node`, or NO_INDEX if the step does not match it. */
static uint32_t remember(struct product *product, uint32_t memory, unsigned step, uint32_t at)
{
    const struct node *node = &product->region->web->nodes[at];
    struct numbering *memories = &product->memories;
    uint32_t value = step >= STEP_BIND_CELL ? node->cell : node->thread;

    if (step == STEP_BIND_THREAD || step == STEP_BIND_CELL)
        return number_of(memories, memory, value);
    if (step == STEP_MATCH_THREAD || step == STEP_MATCH_CELL)
        return memories->second.at[memory] == value ? memories->first.at[memory] : NO_INDEX;
    return memory;
}

static void exact_successors(void *context, uint32_t vertex, struct list *out)
{
    struct product *product = context;
    size_t first = out->count, kept = 0;

    product->via.count = 0;
    product->work += COST_OF_HASHING;
    expand_rough(product, product->vertices.first.at[vertex], out, &product->via);
    for (size_t i = 0; i < product->via.count; i++) {
        uint32_t rough = out->at[first + i];

        if (!components_together(&product->rough, product->suspect, rough))
            continue;
        uint32_t memory = remember(product, product->vertices.second.at[vertex],
                                   transition_at(product, i)->step, node_of(product, rough));
        if (memory == NO_INDEX)
            continue;
        out->at[first + kept] = number_of(&product->vertices, rough, memory);
        product->via.at[kept++] = product->via.at[i];
    }
    out->count = first + kept;
    product->via.count = kept;
}

static void limited_successors(void *context, uint32_t vertex, struct list *out)
{
    struct product *product = context;

    if (product->vertices.first.count <= MAX_EXACT_VERTICES)
        exact_successors(product, vertex, out);
    else if (product->verdict == VERDICT_ALLOWED)
        product->verdict = VERDICT_UNKNOWN;
}

/* A breadth-first search from one vertex back to it, in which only communication has length. */
struct walk {
    struct list parent, transition, seen; /* by exact vertex; `seen` holds the root that saw it */
    struct list queue[2];                 /* this length and the next: vertex, parent, transition */
    struct list successors;
};

static void enqueue_successors(struct product *product, struct walk *walk, uint32_t vertex,
                               bool first)
{
    walk->successors.count = 0;
    exact_successors(product, vertex, &walk->successors);
    for (size_t i = 0; i < walk->successors.count; i++) {
        const struct transition *transition = transition_at(product, i);
        unsigned step = transition->step & ~STEP_STAY;
        struct list *queue = &walk->queue[step_communicates(step) && step != STEP_LATER];

        if (first && !transition->restarts)
            continue;
        list_push(queue, walk->successors.at[i]);
        list_push(queue, vertex);
        list_push(queue, product->via.at[i]);
    }
}

static bool walk_one_length(struct product *product, struct walk *walk, uint32_t root)
{
    for (size_t i = 0; i < walk->queue[0].count; i += 3) {
        const uint32_t *entry = &walk->queue[0].at[i];
        uint32_t vertex = entry[0], *seen = list_entry(&walk->seen, vertex, NO_INDEX);

        if (*seen == root)
            continue;
        *seen = root;
        *list_entry(&walk->parent, vertex, 0) = entry[1];
        *list_entry(&walk->transition, vertex, 0) = entry[2];
        if (vertex == root)
            return true;
        enqueue_successors(product, walk, vertex, false);
    }
    return false;
}

/* The length of the shortest cycle through `root`, or `limit` if none is shorter than that. */
static uint32_t walk_round(struct product *product, struct walk *walk, uint32_t root,
                           uint32_t limit)
{
    walk->queue[0].count = walk->queue[1].count = 0;
    enqueue_successors(product, walk, root, true);
    for (uint32_t length = 0; length < limit; length++) {
        if (walk_one_length(product, walk, root))
            return length;
        struct list done = walk->queue[0];
        walk->queue[0] = walk->queue[1];
        walk->queue[1] = (struct list){ done.at, 0, done.capacity };
    }
    return limit;
}

static void keep_cycle(struct product *product, const struct walk *walk, uint32_t root)
{
    guint count = 0;

    for (uint32_t vertex = root; !count || vertex != root; vertex = walk->parent.at[vertex])
        count++;
    g_array_set_size(product->moves, count);
    for (uint32_t vertex = root; count--; vertex = walk->parent.at[vertex]) {
        const struct transition *t = &product->automaton.transitions[walk->transition.at[vertex]];

        g_array_index(product->moves, struct move, count) = (struct move){
            .node = node_of(product, product->vertices.first.at[walk->parent.at[vertex]]),
            .step = t->step & ~STEP_STAY,
            .selected = !(t->guard & (ROLE(READ_RELAXED) | ROLE(WRITE_RELAXED))),
        };
    }
}

/* `roots` are vertices that restart within their component: exact ones, or else rough ones. */
static void forbid(struct product *product, const struct list *roots, bool exact)
{
    struct check *check = product->check;
    struct walk walk = { 0 };
    uint32_t best = UINT32_MAX;
    uint64_t limit = UINT64_MAX;

    product->verdict = VERDICT_FORBIDDEN;
    for (size_t i = 0; check->found && i < roots->count && product->work < limit; i++) {
        uint32_t root = exact ? roots->at[i] : number_of(&product->vertices, roots->at[i], 0);
        uint32_t length = walk_round(product, &walk, root, best);

        if (length < best)
            keep_cycle(product, &walk, root);
        best = length;
        limit = MIN(limit, product->work + SHORTENING_WORK + roots->count);
    }
    struct list *lists[] = { &walk.parent,   &walk.transition, &walk.seen,
                             &walk.queue[0], &walk.queue[1],   &walk.successors };
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        list_clear(lists[i]);
    check->satisfied =
        !check->found || !check->found(check->context, product->rule, product->moves);
}

static struct list find_roots(struct product *product, const struct components *pass,
                              const uint32_t *vertices, size_t count)
{
    g_auto(scoped_list) successors = { 0 };
    struct list roots = { 0 };

    for (size_t v = 0; v < count; v++) {
        successors.count = product->via.count = 0;
        if (pass == &product->exact)
            exact_successors(product, vertices[v], &successors);
        else
            expand_rough(product, vertices[v], &successors, &product->via);
        for (size_t i = 0; i < successors.count; i++) {
            if (transition_at(product, i)->restarts &&
                components_together(pass, vertices[v], successors.at[i])) {
                list_push(&roots, vertices[v]);
                break;
            }
        }
    }
    return roots;
}

static bool found_exact(void *context, const uint32_t *vertices, size_t count)
{
    struct product *product = context;
    g_auto(scoped_list) roots = find_roots(product, &product->exact, vertices, count);

    if (roots.count)
        forbid(product, &roots, true);
    return !roots.count;
}

static bool found_rough(void *context, const uint32_t *vertices, size_t count)
{
    struct product *product = context;
    g_auto(scoped_list) roots = find_roots(product, &product->rough, vertices, count);

    if (!roots.count)
        return true;
    product->suspect = vertices[0];
    number_of(&product->memories, NO_INDEX, NO_INDEX);
    if (!product->remembers)
        forbid(product, &roots, false);
    for (size_t i = 0; product->remembers && i < roots.count; i++)
        if (!components_explore(&product->exact, number_of(&product->vertices, roots.at[i], 0)))
            break;
    numbering_clear(&product->vertices);
    components_clear(&product->exact);
    return !product->check->satisfied;
}

/* Also lists, in `starts`, the states that can restart. */
static void index_transitions(struct product *product, struct list *starts)
{
    const struct automaton *automaton = &product->automaton;

    product->first_transition = g_new0(uint32_t, automaton->state_count + 1);
    for (uint32_t i = 0; i < automaton->transition_count; i++) {
        const struct transition *t = &automaton->transitions[i];

        product->first_transition[t->from + 1]++;
        product->remembers |= t->step == STEP_BIND_THREAD || t->step == STEP_BIND_CELL;
        if (t->restarts && !(starts->count && list_last(starts) == t->from))
            list_push(starts, t->from);
    }
    for (uint32_t state = 0; state < automaton->state_count; state++)
        product->first_transition[state + 1] += product->first_transition[state];
    product->state_bits = g_bit_storage(MAX(automaton->state_count, 2) - 1);
}

static void explore(struct product *product, const struct list *starts)
{
    size_t vertices = product->region->count << product->state_bits;

    if (vertices > MAX_ROUGH_VERTICES) {
        product->verdict = VERDICT_UNKNOWN;
        return;
    }
    product->rough.marks = (struct list){ g_new0(uint32_t, vertices), vertices, vertices };
    for (uint32_t place = product->region->count; place--;)
        for (size_t i = 0; i < starts->count; i++)
            if (!components_explore(&product->rough, place << product->state_bits | starts->at[i]))
                return;
}

enum verdict product_search(const struct region *region, struct rule *rule, struct check *check)
{
    const struct automaton *automaton = automaton_of(rule);
    g_autoptr(GArray) moves = g_array_new(FALSE, FALSE, sizeof(struct move));
    g_auto(scoped_list) starts = { 0 };
    struct product product = {
        .region = region,
        .automaton = automaton_restrict(automaton, region->roles, region->steps),
        .rough = { .context = &product, .successors = rough_successors, .found = found_rough },
        .exact = { .context = &product, .successors = limited_successors, .found = found_exact },
        .rule = rule->name,
        .check = check,
        .moves = moves,
    };

    index_transitions(&product, &starts);
    if (starts.count)
        explore(&product, &starts);
    check->work += product.work + automaton->transition_count / 4;
    components_clear(&product.rough);
    numbering_clear(&product.vertices);
    numbering_clear(&product.memories);
    list_clear(&product.via);
    g_free(product.first_transition);
    g_free(product.automaton.transitions);
    return product.verdict;
}
