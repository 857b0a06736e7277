/* The search completes the web from its guess and checks it. A cycle of the completion rests on
 * some link that is not decided yet, and only that link is worth a decision. A cycle among decided
 * links names the decisions behind it, so that the search backs up past all the others. */
#include "replay/verdict/search/solve.h"

#include "replay/model/engine/moves.h"
#include "replay/verdict/search/forced.h"

enum { MAX_DEPTH = 1024, WORD_BITS = 64, COST_OF_A_CHECK = 400 };

/* A set of decisions, by depth. */
struct blame {
    uint64_t bits[MAX_DEPTH / WORD_BITS];
};

enum question_kind { WHICH_SOURCE, WHICH_FIRST, WHICH_LAST };

struct question {
    enum question_kind kind;
    uint32_t subject, other; /* a read; two writes; a cell */
};

struct solver {
    struct search *search;
    struct web *web;
    struct list first_link; /* by depth: the first link that its decision made */
    uint32_t *read_depth;   /* by node: the decision that gave the read its source, or NO_INDEX */
    GArray *moves;          /* of the last cycle found */
    const char *rule;
};

static void blame_depth(struct blame *blame, uint32_t depth)
{
    if (depth != NO_INDEX)
        blame->bits[depth / WORD_BITS] |= 1ULL << depth % WORD_BITS;
}

static bool keep_moves(void *context, const char *rule, const GArray *moves)
{
    struct solver *solver = context;

    g_array_set_size(solver->moves, 0);
    g_array_append_vals(solver->moves, moves->data, moves->len);
    solver->rule = rule;
    return false;
}

static enum verdict check_web(struct solver *solver)
{
    struct check check = { .model = solver->search->model, .found = keep_moves, .context = solver };
    enum verdict verdict = web_check(solver->web, &check);

    solver->search->budget -= (int64_t)check.work + solver->web->node_count + COST_OF_A_CHECK;
    return verdict;
}

static bool is_location_rule(const char *rule)
{
    return g_str_equal(rule, COHERENCE_RULE) || g_str_equal(rule, ATOMICITY_RULE);
}

/* A case that fails on one location was merely a bad try, and explains least. */
static void keep_for_telling(struct solver *solver)
{
    struct search *search = solver->search;

    if (search->cycle.steps &&
        (!is_location_rule(search->cycle.rule) || is_location_rule(solver->rule)))
        return;
    cycle_clear(&search->cycle);
    search->cycle = cycle_of_moves(solver->web, search->model, solver->rule, solver->moves);
}

/* One communicating move of the last cycle, between nodes of one cell. */
struct crossing {
    uint8_t step;
    uint32_t read;     /* whose source it rests on, or NO_NODE */
    uint32_t from, to; /* the coherence link that it rests on; `from` may be NO_NODE */
};

static struct crossing crossing_at(const struct solver *solver, guint index)
{
    const GArray *moves = solver->moves;
    const struct node *nodes = solver->web->nodes;
    const struct move *move = &g_array_index(moves, struct move, index % moves->len);
    uint32_t to = g_array_index(moves, struct move, (index + 1) % moves->len).node;
    struct crossing crossing = { move->step, NO_NODE, NO_NODE, to };
    uint32_t piece = nodes[move->node].head;

    if (!step_communicates(move->step))
        return crossing;
    while (nodes[piece].cell != nodes[to].cell)
        piece++;
    if (move->step == STEP_FR)
        return (struct crossing){ STEP_FR, piece, nodes[piece].source, to };
    if (move->step == STEP_CO || move->step == STEP_LATER)
        crossing.from = piece;
    else
        crossing.read = to;
    return crossing;
}

static uint32_t depth_of_link(const struct solver *solver, uint32_t from, uint32_t to)
{
    const struct web *web = solver->web;
    uint32_t oldest = 0, depth = solver->first_link.count;

    for (uint32_t i = web->nodes[from].links; i != NO_NODE; i = web->links[i].next)
        if (web->links[i].tie == TIE_COHERENCE && web->links[i].to == to)
            oldest = i;
    while (depth && solver->first_link.at[depth - 1] > oldest)
        depth--;
    return depth - 1;
}

static void blame_cycle(const struct solver *solver, struct blame *blame)
{
    for (guint i = 0; i < solver->moves->len; i++) {
        struct crossing crossing = crossing_at(solver, i);

        if (crossing.read != NO_NODE)
            blame_depth(blame, solver->read_depth[crossing.read]);
        if (crossing.from != NO_NODE)
            blame_depth(blame, depth_of_link(solver, crossing.from, crossing.to));
    }
}

static bool is_decided(struct solver *solver, uint32_t earlier, uint32_t later)
{
    g_autofree bool *seen = g_new0(bool, solver->web->node_count);
    g_auto(scoped_list) pending = { 0 };

    list_push(&pending, earlier);
    while (pending.count && !seen[later]) {
        uint32_t write = list_pop(&pending);

        solver->search->budget--;
        if (!seen[write])
            web_moves(solver->web, write, STEP_LATER | STEP_STAY, &pending);
        seen[write] = true;
    }
    return seen[later];
}

/* An open question that the completion's cycle rests on. The completion has been taken back. */
static struct question question_from_cycle(struct solver *solver)
{
    struct question question = { WHICH_FIRST, NO_NODE, NO_NODE };

    for (guint i = 0; i < solver->moves->len; i++) {
        struct crossing crossing = crossing_at(solver, i);
        guint last = i;

        if (crossing.read != NO_NODE && solver->web->nodes[crossing.read].source == NO_NODE)
            return (struct question){ WHICH_SOURCE, crossing.read, NO_NODE };
        if (crossing.from == NO_NODE || crossing.step == STEP_LATER || question.subject != NO_NODE)
            continue;
        while (crossing_at(solver, last + 1).step == STEP_LATER)
            last++;
        if (!is_decided(solver, crossing.from, crossing_at(solver, last).to))
            question =
                (struct question){ WHICH_FIRST, crossing.from, crossing_at(solver, last).to };
    }
    return question;
}

static void link_writes(struct solver *solver, uint32_t from, uint32_t to, struct list *linked)
{
    if (from == NO_NODE || to == NO_NODE || from == to)
        return;
    web_link(solver->web, from, to, TIE_COHERENCE);
    list_push(linked, from);
}

static struct list answers_to(const struct solver *solver, struct question question)
{
    const struct puzzle *puzzle = solver->search->puzzle;
    struct list answers = { 0 };

    if (question.kind == WHICH_FIRST) {
        list_push(&answers, question.other);
        list_push(&answers, question.subject);
        return answers;
    }
    bool of_read = question.kind == WHICH_SOURCE;
    uint32_t tried = of_read ? solver->search->guess->source[question.subject] : NO_NODE;
    struct slice options = table_get(&puzzle->options, of_read ? puzzle->group[question.subject]
                                                               : puzzle->final[question.subject]);
    for (uint32_t i = 0; i < options.count; i++)
        if (!of_read ||
            (options.at[i] != tried && puzzle_may_read(puzzle, question.subject, options.at[i])))
            list_push(&answers, options.at[i]);
    if (of_read)
        list_push(&answers, tried);
    return answers;
}

/* Another rmw that has been decided to read this write, which no two can. */
static uint32_t rival_of(const struct web *web, uint32_t read, uint32_t write)
{
    if (web_other_half(web, read) == NO_NODE)
        return NO_NODE;
    for (uint32_t r = web->nodes[write].readers; r != NO_NODE; r = web->nodes[r].readers)
        if (web_other_half(web, r) != NO_NODE)
            return r;
    return NO_NODE;
}

static void decide(struct solver *solver, struct question question, uint32_t answer,
                   struct list *linked)
{
    struct puzzle *puzzle = solver->search->puzzle;
    uint32_t subject = question.subject;

    if (question.kind == WHICH_FIRST) {
        link_writes(solver, answer, answer == subject ? question.other : subject, linked);
    } else if (question.kind == WHICH_LAST) {
        link_last(puzzle, solver->search->guess, answer, linked);
    } else {
        web_read_from(solver->web, subject, answer);
        solver->read_depth[subject] = solver->first_link.count - 1;
        link_writes(solver, puzzle->own_write[subject], answer, linked);
        link_writes(solver, answer, web_other_half(solver->web, subject), linked);
    }
}

static enum verdict explore(struct solver *solver, struct blame *blame);

static enum verdict try_answer(struct solver *solver, struct question question, uint32_t answer,
                               struct blame *blame)
{
    g_auto(scoped_list) linked = { 0 };
    uint32_t rival =
        question.kind == WHICH_SOURCE ? rival_of(solver->web, question.subject, answer) : NO_NODE;

    if (rival != NO_NODE) {
        blame_depth(blame, solver->read_depth[rival]);
        blame_depth(blame, solver->first_link.count);
        return VERDICT_FORBIDDEN;
    }
    list_push(&solver->first_link, solver->web->link_count);
    decide(solver, question, answer, &linked);
    enum verdict verdict = explore(solver, blame);
    while (linked.count)
        web_unlink(solver->web, list_pop(&linked));
    if (question.kind == WHICH_SOURCE) {
        web_unread(solver->web, question.subject);
        solver->read_depth[question.subject] = NO_INDEX;
    }
    list_pop(&solver->first_link);
    return verdict;
}

static enum verdict branch(struct solver *solver, struct question question, struct blame *blame)
{
    g_auto(scoped_list) answers = answers_to(solver, question);
    size_t word = solver->first_link.count / WORD_BITS;
    uint64_t own = 1ULL << solver->first_link.count % WORD_BITS;

    solver->search->by_cases = true;
    for (size_t i = 0; i < answers.count; i++) {
        struct blame behind = { 0 };
        enum verdict verdict = try_answer(solver, question, answers.at[i], &behind);

        if (verdict != VERDICT_FORBIDDEN)
            return verdict;
        if (!(behind.bits[word] & own)) {
            *blame = behind;
            return VERDICT_FORBIDDEN;
        }
        behind.bits[word] &= ~own;
        for (size_t w = 0; w < G_N_ELEMENTS(behind.bits); w++)
            blame->bits[w] |= behind.bits[w];
    }
    return VERDICT_FORBIDDEN;
}

static enum verdict explore(struct solver *solver, struct blame *blame)
{
    struct search *search = solver->search;

    if (search->budget < 0 || solver->first_link.count == MAX_DEPTH)
        return VERDICT_UNKNOWN;
    enum verdict verdict = check_web(solver);
    if (verdict == VERDICT_FORBIDDEN) {
        keep_for_telling(solver);
        blame_cycle(solver, blame);
    }
    if (verdict != VERDICT_ALLOWED)
        return verdict;

    guess_fit(search->guess, solver->web);
    struct completion completion = guess_apply(search->guess, search->puzzle);
    uint32_t wrong_final = completion.wrongly_last.count
                               ? solver->web->nodes[completion.wrongly_last.at[0]].cell
                               : NO_INDEX;
    verdict = wrong_final == NO_INDEX ? check_web(solver) : VERDICT_FORBIDDEN;
    completion_take_back(&completion, solver->web);
    if (verdict != VERDICT_FORBIDDEN)
        return verdict;
    if (wrong_final != NO_INDEX)
        return branch(solver, (struct question){ WHICH_LAST, wrong_final, NO_NODE }, blame);
    if (!search->cycle.steps)
        keep_for_telling(solver);
    return branch(solver, question_from_cycle(solver), blame);
}

enum verdict solve(struct search *search)
{
    struct blame blame = { 0 };
    struct solver solver = {
        .search = search,
        .web = &search->puzzle->web,
        .read_depth = indices_new(search->puzzle->web.node_count, NO_INDEX),
        .moves = g_array_new(FALSE, FALSE, sizeof(struct move)),
    };
    enum verdict verdict = explore(&solver, &blame);

    if (verdict != VERDICT_FORBIDDEN)
        cycle_clear(&search->cycle);
    list_clear(&solver.first_link);
    g_free(solver.read_depth);
    g_array_unref(solver.moves);
    return verdict;
}
