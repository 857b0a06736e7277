/* A row points at an operator, at a macro's name or merely into the statement, and a load that was
 * folded into a comparison carries the comparison's row, which may be statements later. So an
 * instruction is matched with a set of operations, which is narrowed only as far as is safe. */
#include "tracer/source/function/candidates.h"

#include "tracer/source/function/inlined.h"
#include "tracer/source/function/steps.h"

#define MAX_HOPS         2
#define MAX_TOKENS_BACK  400
#define MAX_STEPS_AROUND 64

static void add(struct candidates *candidates, struct candidate candidate)
{
    for (size_t i = 0; i < candidates->count; i++)
        if (candidates->all[i].operation == candidate.operation)
            return;
    /* When there is no more room, plain accesses make way. */
    if (candidates->count <
        (operation_is_ordered(candidate.operation) ? MAX_CANDIDATES : MAX_CANDIDATES / 2))
        candidates->all[candidates->count++] = candidate;
}

static bool fits(const struct operation *operation, unsigned kind)
{
    bool locked = kind == SITE_RMW || kind == SITE_CAS;

    if (!kind_fits(operation->kind, kind))
        return false;
    if (locked)
        return operation->ordering.dialect != DIALECT_NONE;
    /* A function called xchg() or set_bit() that takes no lock is not the kernel's. */
    return operation->kind != SITE_RMW || operation->ordering.dialect != DIALECT_KERNEL;
}

typedef bool (*candidate_test)(const struct candidate *, const struct source_instruction *);

/* Keeps those that pass, unless none does. */
static void prefer(struct candidates *candidates, candidate_test passes,
                   const struct source_instruction *instruction)
{
    size_t kept = 0;

    for (size_t i = 0; i < candidates->count; i++)
        if (passes(&candidates->all[i], instruction))
            candidates->all[kept++] = candidates->all[i];
    if (kept)
        candidates->count = kept;
}

static bool has_its_kind(const struct candidate *candidate,
                         const struct source_instruction *instruction)
{
    unsigned kind = candidate->operation->kind;

    if (instruction->kind == SITE_CAS)
        return kind == SITE_CAS || kind == SITE_RMW;
    if (instruction->kind == SITE_RMW)
        return kind == SITE_RMW || instruction->flags & SOURCE_EXCHANGE;
    return kind != SITE_RMW;
}

static bool has_its_size(const struct candidate *candidate,
                         const struct source_instruction *instruction)
{
    return !candidate->operation->size || candidate->operation->size == instruction->size;
}

static bool may_be_its_target(const struct candidate *candidate,
                              const struct source_instruction *instruction)
{
    const struct operation *operation = candidate->operation;

    if (!operation->within_start)
        return operation_is_ordered(operation);
    return operation->within_start <= instruction->target &&
           instruction->target < operation->within_end;
}

static void narrow(struct candidates *candidates, const struct source_instruction *instruction)
{
    if (!(instruction->flags & SOURCE_ACCESS))
        return;
    prefer(candidates, has_its_kind, instruction);
    prefer(candidates, has_its_size, instruction);
    for (size_t i = 0; instruction->target && i < candidates->count; i++)
        if (candidates->all[i].operation->within_start &&
            may_be_its_target(&candidates->all[i], instruction))
            prefer(candidates, may_be_its_target, instruction);
}

void candidates_pointed_at(const struct step *step, unsigned kind, struct candidates *candidates)
{
    const struct statement *statement = step->statement;
    enum closeness best = CLOSE_WITHIN;

    candidates->count = 0;
    for (uint32_t i = 0; statement && i < statement->count; i++) {
        struct operation *operation = &statement->operations[i];
        if (!fits(operation, kind) ||
            (step->implementation && kind != SITE_FENCE && !operation_is_ordered(operation)))
            continue;
        enum closeness closeness = operation_closeness(statement, operation, step->token);
        /* An inlined call's position is its own, never that of a call around it. */
        if (step->implementation && closeness == CLOSE_EXACT && step->token != NO_TOKEN &&
            (step->token < operation->first || step->token > operation->last))
            continue;
        if (closeness > best)
            candidates->count = 0;
        if (closeness >= best)
            add(candidates, (struct candidate){ operation, statement, false });
        best = MAX(best, closeness);
    }
    narrow(candidates, step->instruction);
    candidates->pointed_at = candidates->count;
}

struct operation *call_pointed_at(const struct statement *statement, uint32_t token)
{
    struct operation *found = NULL;

    for (uint32_t i = 0; statement && i < statement->count; i++) {
        struct operation *operation = &statement->operations[i];
        if (operation->name && operation->first <= token &&
            token <= MIN(operation->last, operation->pivot + 1))
            found = found && found->pivot != operation->pivot && token <= found->last ? found
                                                                                      : operation;
    }
    return found;
}

struct search {
    struct function *function;
    const struct step *step;
    struct candidates *candidates;
    bool ordered_only;
};

static void add_unclaimed(const struct search *search, const struct statement *statement,
                          bool in_callee)
{
    const struct source_instruction *instruction = search->step->instruction;

    for (uint32_t i = 0; statement && i < statement->count; i++) {
        struct candidate candidate = { &statement->operations[i], statement, in_callee };
        if (candidate.operation->claimed || !fits(candidate.operation, instruction->kind) ||
            !has_its_kind(&candidate, instruction))
            continue;
        if (operation_is_ordered(candidate.operation) ? has_its_size(&candidate, instruction)
                                                      : !search->ordered_only && !in_callee)
            add(search->candidates, candidate);
    }
}

/* Whether an inlined call of that name from the step's statement still has an access of its own. */
static bool callee_has_access(const struct search *search, const struct statement *statement,
                              const struct operation *call)
{
    const struct function *function = search->function;
    uint32_t line = statement->lexed->tokens[call->pivot].line;

    for (struct scope *child = search->step->place.scope->first_child; child;
         child = child->next_sibling) {
        if (child->call.line != line || strcmp(child->routine->name, call->name) != 0)
            continue;
        for (const struct scope_range *range = child->ranges;
             range < child->ranges + child->range_count; range++)
            for (uint32_t at = step_from(function, range->start);
                 at < function->count && function->steps[at].instruction->address < range->end;
                 at++)
                if (step_is(&function->steps[at], SITE_LOAD) &&
                    function->steps[at].instruction->size == search->step->instruction->size)
                    return true;
    }
    return false;
}

/* The latest statement before `from` in its function that gives a local variable its value. */
static struct statement *assignment_of(const struct search *search, const struct statement *from,
                                       const char *name)
{
    const struct lexed *lexed = from->lexed;
    const struct region *body = lexed_enclosing(lexed, from->span.first, REGION_FUNCTION);

    for (uint32_t at = from->span.first;
         body && name && at-- > body->span.first && from->span.first - at < MAX_TOKENS_BACK;)
        if (token_is(&lexed->tokens[at], name) && token_in(&lexed->tokens[at + 1], "= :") &&
            !token_in(&lexed->tokens[at - 1], ". ->"))
            return statement_of(search->function, search->step->place.scope, lexed,
                                lexed_statement(lexed, at));
    return NULL;
}

/* Follows a folded operand back through local variables and through calls that have vanished. */
static void add_folded(const struct search *search, const struct statement *statement,
                       unsigned hops)
{
    for (uint32_t i = 0; statement && hops < MAX_HOPS && i < statement->count; i++) {
        const struct operation *operation = &statement->operations[i];
        if (operation->kind == OPERATION_LOCAL) {
            const struct statement *earlier =
                assignment_of(search, statement, operation->expression);
            add_unclaimed(search, earlier, false);
            add_folded(search, earlier, hops + 1);
        } else if (operation->kind == OPERATION_CALL && !operation->claimed &&
                   !callee_has_access(search, statement, operation)) {
            add_unclaimed(
                search,
                statement_of_callee(search->function, search->step->place.scope, operation->name),
                true);
        }
    }
}

static bool is_sibling(const struct step *step, const struct step *other)
{
    return step_is(other, step->instruction->kind) && other->statement == step->statement &&
           other->token == step->token && !other->implementation &&
           other->instruction->size == step->instruction->size;
}

/* The order of accesses is fixed if all are atomic or volatile, or if each gives the next its
 * address. */
static bool order_is_fixed(const struct candidates *candidates)
{
    bool ordered = true, chained = true;

    for (size_t i = 0; i < candidates->count; i++) {
        const struct operation *own = candidates->all[i].operation;
        const char *previous = i ? candidates->all[i - 1].operation->expression : "";
        ordered &= operation_is_ordered(own) && !own->doubtful;
        chained &= own->expression && previous && strstr(own->expression, previous) &&
                   strcmp(own->expression, previous) != 0;
    }
    return ordered || chained;
}

/* As many instructions in a row as there are candidates are those candidates, one by one. */
static void match_in_sequence(const struct function *function, const struct step *step,
                              struct candidates *candidates)
{
    uint32_t own = step - function->steps;
    size_t before = 0, after = 0;

    if (candidates->count < 2 || !order_is_fixed(candidates))
        return;
    for (uint32_t at = own; own - at < MAX_STEPS_AROUND && step_continues(function, at); at--)
        before += is_sibling(step, &function->steps[at - 1]);
    for (uint32_t at = own + 1; at - own < MAX_STEPS_AROUND && step_continues(function, at); at++)
        after += is_sibling(step, &function->steps[at]);
    if (before + 1 + after == candidates->count) {
        candidates->all[0] = candidates->all[before];
        candidates->count = 1;
    }
}

void candidates_of(struct function *function, const struct step *step,
                   struct candidates *candidates)
{
    const struct source_instruction *instruction = step->instruction;

    candidates_pointed_at(step, instruction->kind, candidates);
    match_in_sequence(function, step, candidates);

    struct search search = { function, step, candidates, candidates->count > 0 };
    add_unclaimed(&search, step->statement, false);
    if (instruction->flags & SOURCE_FOLDED || instruction->kind == SITE_UPDATE) {
        search.ordered_only = candidates->count > 0;
        add_folded(&search, step->statement, 0);
    }
    if (candidates->count) {
        narrow(candidates, instruction);
        return;
    }
    /* The compiler made several copies of the statement, and attributed them differently. */
    for (uint32_t i = 0; i < step->statement->count; i++) {
        struct candidate candidate = { &step->statement->operations[i], step->statement, false };
        if (fits(candidate.operation, instruction->kind) && has_its_kind(&candidate, instruction) &&
            has_its_size(&candidate, instruction))
            add(candidates, candidate);
    }
}
