/* Barriers that left a trace: an inlined call, usually of zero length, or a row under their name.
 */
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/candidates.h"
#include "tracer/source/function/inlined.h"
#include "tracer/source/function/steps.h"
#include "tracer/source/reading/mentions.h"

bool barrier_is_inner(struct function *function, const struct scope *scope, enum fence fence)
{
    for (; scope; scope = scope->parent)
        if (routine_implements(function->context, scope->routine) ||
            (fence == FENCE_COMPILER && routine_word(function->context, scope->routine)))
            return true;
    return false;
}

struct barrier barrier_of(struct function *function, struct scope *scope,
                          const struct statement *statement, const struct operation *operation)
{
    struct place place = { scope, operation_position(function, statement, operation) };
    struct barrier barrier = { place, place, operation->ordering };

    if (operation->doubtful && ordering_known(&barrier.ordering) &&
        barrier.ordering.fence != FENCE_COMPILER)
        barrier.ordering.origin = ORIGIN_AMBIGUOUS_MACRO;
    return barrier;
}

static bool is_fence(const struct step *step)
{
    return step_is(step, SITE_FENCE);
}

static bool is_conditional(const struct step *step)
{
    return (step->instruction->flags & (SOURCE_BRANCH | SOURCE_STOPS)) == SOURCE_BRANCH;
}

/* Whether a fence instruction does the barrier's work. One that may be jumped over does so only for
 * a full barrier: unoptimised code chooses between all orders at run time. */
static bool has_instruction(const struct function *function, const struct scope *scope,
                            enum fence fence)
{
    return scope_has_step(function, scope, is_fence) &&
           (fence_is_full(fence) || !scope_has_step(function, scope, is_conditional));
}

static void complete_from_text(struct function *function, struct barrier *barrier)
{
    struct step call = { .instruction = &(struct source_instruction){ 0 },
                         .implementation = barrier->innermost.scope };
    struct candidates candidates;
    const struct operation *best = NULL;

    call.statement = statement_at(function, barrier->written, &call.token);
    candidates_pointed_at(&call, SITE_FENCE, &candidates);
    for (size_t i = 0; i < candidates.count; i++) {
        struct operation *operation = candidates.all[i].operation;
        if (candidates.count > 1 &&
            strcmp(operation->name, barrier->innermost.scope->routine->name) != 0)
            continue;
        operation->claimed = true;
        best = best && fence_join(best->ordering.fence, operation->ordering.fence) ==
                           best->ordering.fence
                   ? best
                   : operation;
    }
    if (best)
        ordering_complete(&barrier->ordering, &best->ordering);
}

static struct scope *innermost_word(struct function *function, struct scope *scope)
{
    struct scope *child = scope->first_child;

    return child && !child->next_sibling && routine_word(function->context, child->routine)
               ? innermost_word(function, child)
               : scope;
}

static void mark_inlined(struct function *function, struct scope *scope)
{
    struct inlined_word word =
        inlined_word_of(function->context, innermost_word(function, scope), scope, SITE_FENCE);
    struct barrier barrier = { place_of_call(scope),
                               { scope, scope->routine->declared },
                               word.ordering };
    bool marked = false;

    if (!word.meaning || barrier_is_inner(function, scope->parent, barrier.ordering.fence))
        return;
    complete_from_text(function, &barrier);
    if (!ordering_known(&barrier.ordering) && !scope_has_step(function, scope, is_fence))
        barrier.ordering.fence = FENCE_ACQ_REL;
    bool is_relaxed =
        barrier.ordering.fence == FENCE_COMPILER && word.meaning->word.strength != FENCE_COMPILER;
    if (is_relaxed || has_instruction(function, scope, barrier.ordering.fence))
        return;
    for (const struct scope_range *range = scope->ranges;
         range < scope->ranges + scope->range_count; range++) {
        uint32_t at = step_from(function, range->start);
        bool continued = marked && range->start == range[-1].end;
        if (at < function->count && function->steps[at].instruction->address == range->start &&
            !continued)
            barrier_mark_near(function, &barrier, at);
        marked = true;
    }
}

/* Whether the step, or the inlined call that it is in, stands at the barrier's own position. */
static bool shares_position(const struct step *step, const struct barrier *barrier, bool by_line)
{
    struct position own, wanted = barrier->written.position;

    return step->instruction->flags & (SOURCE_ACCESS | SOURCE_CALL) &&
           place_within(step->place, barrier->written.scope, &own) && own.file == wanted.file &&
           own.line == wanted.line && (by_line || own.column == wanted.column);
}

/* All of a macro has one position, so its rows do not say where among its accesses the barrier is.
 * It goes into every gap that the accesses leave possible. Returns false if there are none. */
static bool mark_among_accesses(struct function *function, const struct barrier *barrier,
                                const struct statement *statement, uint32_t number, bool by_line)
{
    uint32_t previous = NO_STEP;
    bool previous_may_precede = false, any = false;

    for (uint32_t at = 0; at <= function->count; at++) {
        const struct step *step = &function->steps[at];
        if (at < function->count && !step_is_anchor(step))
            continue;
        bool shares = at < function->count && shares_position(step, barrier, by_line);
        bool matched = shares && step->statement == statement;
        bool may_follow = shares && (!matched || step->highest > number);
        bool joined = previous != NO_STEP && shares;
        for (uint32_t between = previous + 1; joined && between <= at; between++)
            joined = step_continues(function, between);
        if (may_follow && (!joined || previous_may_precede))
            barrier_mark(function, barrier, at, false);
        if (previous != NO_STEP && previous_may_precede && !joined &&
            !(function->steps[previous].instruction->flags & SOURCE_STOPS))
            barrier_mark(function, barrier, previous, true);
        previous = shares ? at : NO_STEP;
        previous_may_precede = !matched || step->lowest < number;
        any |= shares;
    }
    return any;
}

static bool has_neighbours(const struct statement *statement, const struct operation *fence,
                           bool by_line)
{
    for (const struct operation *other = statement->operations;
         other < statement->operations + statement->count; other++)
        if ((other->kind < SITE_FENCE || other->kind == OPERATION_CALL) &&
            (by_line || (fence->first <= other->pivot && other->pivot <= fence->last)))
            return true;
    return false;
}

/* Whether a fence instruction was matched with the operation as the strongest that it may be. */
static bool is_an_instruction(const struct function *function, const struct statement *statement,
                              uint32_t number)
{
    for (const struct step *step = function->steps; step < function->steps + function->count;
         step++)
        if (step_is(step, SITE_FENCE) && step->statement == statement && step->lowest <= number &&
            number <= step->highest && step->highest != UINT32_MAX &&
            step->fact->ordering.fence == statement->operations[number].ordering.fence)
            return true;
    return false;
}

static bool row_may_be_fence(struct function *function, const struct row *row, struct unit *unit)
{
    struct position at = row->position;
    const struct lexed *lexed = at.line && context_role(function->context, at.file) != FILE_ATOMICS
                                    ? function_lexed(function, at.file)
                                    : NULL;
    uint32_t token = lexed ? lexed_token_at(lexed, at.line, at.column) : NO_TOKEN;

    if (token == NO_TOKEN)
        return false;
    /* The row may point at `std::`, or at the parenthesis after the name. */
    struct span near =
        at.column
            ? (struct span){ token - (token && token_is(&lexed->tokens[token], "(")), token + 1 }
            : lexed_line(lexed, at.line);
    while (near.end + 1 < lexed->count && token_is(&lexed->tokens[near.end], "::"))
        near.end += 2;
    for (uint32_t i = near.first; i < near.end; i++)
        if (token_mentions_fence(function->context, unit, &lexed->tokens[i]))
            return true;
    return false;
}

static void mark_row(struct function *function, const struct row *row, uint32_t step,
                     GHashTable *seen)
{
    struct scope *scope = place_of_row(function, row).scope;
    uint32_t token = NO_TOKEN;
    struct statement *statement =
        statement_at(function, (struct place){ scope, row->position }, &token);

    for (uint32_t i = 0; statement && i < statement->count; i++) {
        struct operation *operation = &statement->operations[i];
        if (operation->kind != SITE_FENCE ||
            (operation->claimed && !g_hash_table_contains(seen, operation)) ||
            (token != NO_TOKEN && (token < operation->first || token > operation->last)))
            continue;
        struct barrier barrier = barrier_of(function, scope, statement, operation);
        operation->claimed = true;
        g_hash_table_add(seen, operation);
        /* Either it was left out, or it has a site of its own. */
        if (operation->visible || barrier_is_inner(function, scope, barrier.ordering.fence) ||
            is_an_instruction(function, statement, i))
            continue;
        /* An order that is not known is at most acq_rel where no instruction shows for it. */
        if (!ordering_known(&barrier.ordering) && fence_is_full(barrier.ordering.fence))
            barrier.ordering.fence = FENCE_ACQ_REL;
        if (!has_neighbours(statement, operation, token == NO_TOKEN) ||
            !mark_among_accesses(function, &barrier, statement, i, token == NO_TOKEN))
            barrier_mark_near(function, &barrier, step);
    }
}

void barriers_find(struct function *function)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    const struct scope *root = function->scopes->pdata[0];

    for (guint i = 1; i < function->scopes->len; i++) {
        struct scope *scope = function->scopes->pdata[i];
        const struct meaning *meaning = routine_word(function->context, scope->routine);
        if (meaning && meaning->word.kind == SITE_FENCE && scope->range_count)
            mark_inlined(function, scope);
    }
    for (guint i = 0; i < function->rows->len; i++) {
        const struct row *row = &g_array_index(function->rows, struct row, i);
        uint32_t step = step_from(function, row->address);
        if (step == function->count || function->steps[step].instruction->address != row->address)
            continue;
        struct scope *scope = function->steps[step].place.scope;
        /* gcc repeats the last row of a function at the address where the next begins. */
        if ((step || row->statement) && scope &&
            (row_may_be_fence(function, row, root->routine->unit) ||
             (scope->routine->unit != root->routine->unit &&
              row_may_be_fence(function, row, scope->routine->unit))))
            mark_row(function, row, step, seen);
    }
}
