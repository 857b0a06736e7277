/* Many accesses carry the row of something else. A load that was folded into a comparison has the
 * comparison's, which may be statements later or in the caller. gcc gives a store the row of the
 * expression that it stores. What LLVM merged from several lines has line 0. Each is looked for
 * among the operations that no instruction has claimed. */
#include "tracer/source/function/strays.h"

#include "tracer/source/function/steps.h"
#include "tracer/source/reading/mentions.h"

#define MAX_HOPS        2
#define MAX_TOKENS_BACK 400
#define MAX_STEPS_AWAY  24

struct search {
    struct function *function;
    const struct step *step;
    struct candidates *candidates;
    enum likeness plain_needs; /* an atomic or volatile access needs only the size */
};

#define NEVER (LIKE_IN_ADDRESS + 1)

/* `where` is a candidate but for its operation. */
static void add_unclaimed(const struct search *search, struct candidate where)
{
    for (uint32_t i = 0; where.statement && i < where.statement->count; i++) {
        where.operation = &where.statement->operations[i];
        enum likeness needs =
            operation_is_ordered(where.operation) ? LIKE_IN_SIZE : search->plain_needs;
        bool found = where.operation->found && !(search->step->instruction->flags & SOURCE_FOLDED);
        if (!where.operation->claimed && !found &&
            operation_likeness(where.operation, search->step->instruction) >= needs)
            candidates_add(search->candidates, where);
    }
}

static void add_statement_around(const struct search *search, struct scope *scope,
                                 const struct lexed *lexed, uint32_t token)
{
    add_unclaimed(search,
                  (struct candidate){ .statement = statement_of(search->function, scope, lexed,
                                                                lexed_statement(lexed, token)),
                                      .scope = scope });
}

static void add_ordered_of_scope(const struct search *search, struct scope *scope)
{
    struct context *context = search->function->context;

    if (routine_implements(context, scope->routine))
        return;
    const struct lexed *lexed = function_lexed(search->function, scope->routine->declared.file);
    const GArray *mentions = lexed ? routine_mentions(context, scope->routine, lexed) : NULL;
    for (guint i = 0; mentions && i < mentions->len; i++)
        add_statement_around(search, scope, lexed,
                             g_array_index(mentions, struct mention, i).token);
    for (struct scope *child = scope->first_child; child; child = child->next_sibling)
        add_ordered_of_scope(search, child);
}

/* A plain load that an inlined function returns leaves no instruction in that function. */
static void add_returned(const struct search *search, struct scope *scope)
{
    if (routine_implements(search->function->context, scope->routine))
        return;
    const struct lexed *lexed = function_lexed(search->function, scope->routine->declared.file);
    const struct region *body = lexed ? routine_body(scope->routine, lexed) : NULL;
    for (uint32_t at = body ? body->span.first : 0; body && at < body->span.end; at++)
        if (token_is(&lexed->tokens[at], "return"))
            add_statement_around(search, scope, lexed, at);
}

/* The latest statement before `from` in its function that gives a local variable its value. */
static const struct statement *assignment_of(const struct search *search, struct candidate from,
                                             const char *name)
{
    const struct lexed *lexed = from.statement->lexed;
    uint32_t start = from.statement->span.first;
    const struct region *body = lexed_enclosing(lexed, start, REGION_FUNCTION);

    for (uint32_t at = start;
         body && name && --at > body->span.first && at < start && start - at < MAX_TOKENS_BACK;)
        if (token_is(&lexed->tokens[at], name) && token_in(&lexed->tokens[at + 1], "= :") &&
            !token_in(&lexed->tokens[at - 1], ". ->"))
            return statement_of(search->function, from.scope, lexed, lexed_statement(lexed, at));
    return NULL;
}

static void add_folded(const struct search *search, struct candidate from, unsigned hops);

static void add_callee(const struct search *search, struct candidate from,
                       const struct operation *call, unsigned hops)
{
    struct scope *inlined = scope_of_call(from.scope, from.statement, call);

    if (inlined) {
        struct search ordered = *search;
        ordered.plain_needs = NEVER;
        add_ordered_of_scope(&ordered, inlined);
        add_returned(search, inlined);
        return;
    }
    from.statement = statement_of_callee(search->function, from.scope, call->name);
    from.callee = context_keep(search->function->context, call->name);
    add_unclaimed(search, from);
    add_folded(search, from, hops + 1);
}

/* Follows a folded operand back through local variables and through inlined calls. */
static void add_folded(const struct search *search, struct candidate from, unsigned hops)
{
    for (uint32_t i = 0; from.statement && hops < MAX_HOPS && i < from.statement->count; i++) {
        const struct operation *operation = &from.statement->operations[i];
        if (operation->kind == OPERATION_LOCAL) {
            struct candidate earlier = { .statement =
                                             assignment_of(search, from, operation->expression),
                                         .scope = from.scope };
            add_unclaimed(search, earlier);
            add_folded(search, earlier, hops + 1);
        } else if (operation->kind == OPERATION_CALL && !operation->claimed) {
            add_callee(search, from, operation, hops);
        }
    }
}

/* The statements that have rows in the same straight run of code. */
static void add_nearby(const struct search *search)
{
    struct function *function = search->function;
    uint32_t own = search->step - function->steps, first = own, last = own;

    while (own - first < MAX_STEPS_AWAY && step_continues(function, first))
        first--;
    while (last - own < MAX_STEPS_AWAY / 2 && step_continues(function, last + 1))
        last++;
    const struct row *row =
        row_covering(function->rows, function->steps[last].instruction->address);
    for (; row && row >= (const struct row *)function->rows->data &&
           row->address >= function->steps[first].instruction->address;
         row--) {
        if (!row->statement || context_role(function->context, row->position.file) == FILE_ATOMICS)
            continue;
        struct place place = place_of_row(function, row);
        uint32_t token;
        add_unclaimed(search,
                      (struct candidate){ .statement = statement_at(function, place, &token),
                                          .scope = place.scope });
    }
}

static bool has_likeness(const struct search *search, enum likeness wanted)
{
    for (size_t i = 0; i < search->candidates->count; i++)
        if (operation_likeness(search->candidates->all[i].operation, search->step->instruction) >=
            wanted)
            return true;
    return false;
}

/* The compiler made several copies of the statement, and attributed them differently. */
static void add_claimed(const struct search *search, struct candidate own)
{
    for (uint32_t i = 0; own.statement && i < own.statement->count; i++) {
        own.operation = &own.statement->operations[i];
        bool may = !own.operation->taken || search->step->instruction->flags & SOURCE_FOLDED;
        if (may && operation_likeness(own.operation, search->step->instruction) >= LIKE_IN_SIZE)
            candidates_add(search->candidates, own);
    }
}

void candidates_of(struct function *function, const struct step *step,
                   struct candidates *candidates)
{
    const struct source_instruction *instruction = step->instruction;
    struct candidate own = { .statement = step->statement, .scope = step->place.scope };

    candidates_pointed_at(step, instruction->kind, candidates);
    candidates_match_sequence(function, step, candidates);
    struct search search = { function, step, candidates, NEVER };
    /* A plain access of another size is more likely the load of its address. */
    if (candidates->count == 1 && !operation_is_ordered(candidates->all[0].operation) &&
        !has_likeness(&search, LIKE_IN_SIZE))
        candidates->pointed_at = false;
    search.plain_needs = candidates->pointed_at ? NEVER : LIKE_IN_KIND;
    add_unclaimed(&search, own);
    search.plain_needs =
        candidates->pointed_at || has_likeness(&search, LIKE_IN_ADDRESS) ? NEVER : LIKE_IN_ADDRESS;
    if (instruction->flags & SOURCE_FOLDED)
        add_folded(&search, own, 0);
    if (!candidates->pointed_at)
        add_nearby(&search);
    /* LLVM also reorders a sum, which gives a folded load the row of another term. */
    if (!step->statement || (instruction->flags & SOURCE_FOLDED && !candidates->pointed_at &&
                             !has_likeness(&search, LIKE_IN_SIZE))) {
        search.plain_needs = NEVER;
        add_ordered_of_scope(&search, own.scope);
    }
    if (!candidates->count)
        add_claimed(&search, own);
    candidates_narrow(candidates, instruction);
}
