/* A row points at an operator, at a macro's name or merely into the statement. So an instruction is
 * matched with a set of operations, which is narrowed only as far as is safe. */
#include "tracer/source/function/candidates.h"

#include "tracer/source/function/inlined.h"
#include "tracer/source/function/steps.h"

#define MAX_STEPS_AROUND 64

void candidates_add(struct candidates *candidates, struct candidate candidate)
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

    if (operation->barred || !kind_fits(operation->kind, kind))
        return false;
    if (locked)
        return operation->ordering.dialect != DIALECT_NONE;
    /* A function called xchg() or set_bit() that takes no lock is not the kernel's. */
    return operation->kind != SITE_RMW || operation->ordering.dialect != DIALECT_KERNEL;
}

static bool has_its_kind(const struct operation *operation,
                         const struct source_instruction *instruction)
{
    if (instruction->kind == SITE_CAS)
        return operation->kind == SITE_CAS || operation->kind == SITE_RMW;
    if (instruction->kind == SITE_RMW)
        return operation->kind == SITE_RMW || instruction->flags & SOURCE_EXCHANGE;
    return operation->kind != SITE_RMW;
}

enum likeness operation_likeness(const struct operation *operation,
                                 const struct source_instruction *instruction)
{
    if (!fits(operation, instruction->kind) || !has_its_kind(operation, instruction))
        return LIKE_NOT;
    if (operation->size && operation->size != instruction->size)
        return LIKE_IN_KIND;
    if (!instruction->target || !operation->within_start)
        return operation->size && operation->offset == instruction->displacement ? LIKE_IN_ADDRESS
                                                                                 : LIKE_IN_SIZE;
    bool within = operation->within_start <= instruction->target &&
                  instruction->target < operation->within_end;
    return !within                                                              ? LIKE_IN_KIND
           : instruction->target == operation->within_start + operation->offset ? LIKE_IN_ADDRESS
                                                                                : LIKE_IN_SIZE;
}

/* The compiler may have folded part of an address into the registers, so a displacement picks a
 * name but never a weaker order. */
void candidates_narrow(struct candidates *candidates, const struct source_instruction *instruction)
{
    enum likeness best = LIKE_NOT;
    enum order best_order = ORDER_PLAIN;
    size_t kept = 0;

    for (size_t i = 0; instruction->flags & SOURCE_ACCESS && i < candidates->count; i++) {
        const struct operation *operation = candidates->all[i].operation;
        enum likeness likeness = operation_likeness(operation, instruction);
        if (likeness >= best)
            best_order = likeness > best ? operation->ordering.order
                                         : order_join(best_order, operation->ordering.order);
        best = MAX(best, likeness);
    }
    for (size_t i = 0; i < candidates->count; i++) {
        const struct operation *operation = candidates->all[i].operation;
        enum likeness likeness = operation_likeness(operation, instruction);
        bool stronger = order_join(best_order, operation->ordering.order) != best_order;
        if (likeness >= best || (likeness == LIKE_IN_SIZE && stronger &&
                                 !(instruction->target && operation->within_start)))
            candidates->all[kept++] = candidates->all[i];
    }
    candidates->count = kept;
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
        if (operation->taken && !step->implementation && kind == SITE_STORE)
            continue;
        enum closeness closeness = operation_closeness(statement, operation, step->token);
        /* An inlined call's position is its own, never that of a call around it. */
        if (step->implementation && closeness == CLOSE_EXACT && step->token != NO_TOKEN &&
            (step->token < operation->first || step->token > operation->last))
            continue;
        if (closeness > best)
            candidates->count = 0;
        if (closeness >= best)
            candidates_add(candidates,
                           (struct candidate){ operation, statement, step->written.scope, NULL });
        best = MAX(best, closeness);
    }
    candidates_narrow(candidates, step->instruction);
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
void candidates_match_sequence(const struct function *function, const struct step *step,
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

struct operation *operation_called(const struct step *step)
{
    struct operation *found = call_pointed_at(step->statement, step->token);

    if (found)
        return found;
    /* clang points at the `node` of `node->flag`, which is a load of its own. */
    for (uint32_t i = 0; step->statement && i < step->statement->count; i++) {
        struct operation *operation = &step->statement->operations[i];
        if (operation->kind >= SITE_FENCE || step->token < operation->first ||
            step->token > operation->last)
            continue;
        if (operation_is_ordered(operation))
            return operation;
        if (!found && operation->pivot == step->token)
            found = operation;
    }
    return found;
}
