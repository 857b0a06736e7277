/* Unoptimised code calls its atomics, so the instruction inside serves every caller and knows
 * neither the order nor the user's line. A marker at the call supplies both: see SITE_LENDS. */
#include "tracer/source/function/accesses.h"
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/candidates.h"
#include "tracer/source/function/inlined.h"
#include "tracer/source/function/steps.h"
#include "tracer/source/reading/orders.h"

static struct routine *callee_of(struct function *function, const struct step *step)
{
    Dwarf_Die callee;

    if (!step->instruction->target ||
        !context_function_at(function->context, step->instruction->target, &callee))
        return NULL;
    return routine_of(&function->context->info, &callee);
}

/* `flag = true`, but not the operators that std::atomic applies to an order. */
static bool is_atomic_operator(struct function *function, struct routine *callee)
{
    return context_role(function->context, callee->declared.file) == FILE_ATOMICS &&
           g_str_has_prefix(callee->name, "operator") && !routine_takes_order(callee);
}

/* A call through a register or the PLT is known by its text alone. In a builtin or a macro, it
 * would be the call of an argument. */
static bool is_method(const struct step *step, const struct operation *operation)
{
    return !step->implementation && operation->name && operation->pivot > operation->first &&
           operation->ordering.dialect != DIALECT_NONE;
}

struct operation *atomic_called(struct function *function, const struct step *step)
{
    struct operation *operation = operation_called(step);

    if (!operation || !operation_is_ordered(operation) || step->implementation)
        return NULL;
    struct routine *callee = callee_of(function, step);
    if (!callee)
        return is_method(step, operation) ? operation : NULL;
    bool carries_out = operation->name ? routine_implements(function->context, callee) &&
                                             g_str_equal(callee->name, operation->name)
                                       : is_atomic_operator(function, callee);
    return carries_out ? operation : NULL;
}

/* Where `cfg` chooses a Rust order, the text has two, but the call is handed the one. */
static void read_passed_order(const struct step *step, const struct meaning *meaning,
                              struct ordering *ordering)
{
    static const uint8_t orders[] = { ORDER_RELAXED, ORDER_RELEASE, ORDER_ACQUIRE, ORDER_ACQ_REL,
                                      ORDER_SEQ_CST };
    const struct source_instruction *call = step->instruction;
    unsigned place_of_order = meaning->word.kind == SITE_LOAD ? 2 : 3;

    if (meaning->dialect != DIALECT_RUST || meaning->word.kind == SITE_CAS ||
        (ordering_known(ordering) && ordering->order != ORDER_PLAIN) ||
        call->last_argument != place_of_order || call->last_constant >= G_N_ELEMENTS(orders))
        return;
    ordering_set(ordering, orders[call->last_constant]);
    ordering->origin = ORIGIN_INSTRUCTION;
    ordering->dialect = DIALECT_RUST;
}

/* A plain order lends nothing but the line. */
static bool lend_word(struct function *function, struct step *step, struct routine *callee,
                      struct fact *fact)
{
    const struct meaning *meaning = callee ? routine_word(function->context, callee) : NULL;
    const struct operation *operation = operation_called(step);
    bool written = operation && operation_is_ordered(operation);

    fact->ordering.origin = ORIGIN_INLINED;
    fact->expression = operation ? operation->expression : NULL;
    if (meaning && meaning->word.kind == SITE_FENCE)
        return false;
    if (meaning && step->implementation)
        access_describe(function, step, meaning->word.kind, fact);
    else if (meaning || !callee)
        fact->ordering = written && (meaning || is_method(step, operation)) ? operation->ordering
                                                                            : fact->ordering;
    else if (is_atomic_operator(function, callee))
        fact->ordering =
            ordering_of_word(word_named("load", true, false), callee->name, ORIGIN_INLINED);
    else
        return context_role(function->context, callee->declared.file) == FILE_WRAPPER &&
               !routine_takes_order(callee) && operation && !step->implementation;
    if (meaning && !step->implementation)
        read_passed_order(step, meaning, &fact->ordering);
    return meaning || fact->ordering.order != ORDER_PLAIN;
}

/* A function of the program that hands its one order on to an atomic. */
static bool lend_argument(struct function *function, const struct step *step,
                          struct routine *callee, struct fact *fact)
{
    const struct operation *call = call_pointed_at(step->statement, step->token);
    struct order_reading reading;

    if (!callee || !call || call->kind != OPERATION_CALL ||
        !(routine_takes_order(callee) || names_order(step->statement, call)))
        return false;
    struct setting setting = setting_of(function, step->written.scope, step->statement->lexed);
    if (!read_sole_order(&setting, step->statement, call, &reading))
        return false;
    ordering_set(&fact->ordering, reading.order);
    fact->ordering.origin = reading.origin;
    fact->ordering.borrows = reading.borrows;
    return true;
}

/* A call of a barrier is that barrier, also where the text is missing. */
static void mark_called_barrier(struct function *function, uint32_t at, struct routine *callee)
{
    const struct step *step = &function->steps[at];
    const struct meaning *meaning = callee ? routine_word(function->context, callee) : NULL;
    const struct operation *call = call_pointed_at(step->statement, step->token);
    struct barrier barrier = { step->place, step->place, { 0 } };

    if (call && call->kind == SITE_FENCE && !step->implementation) {
        barrier.ordering = call->ordering;
    } else if (meaning && meaning->word.kind == SITE_FENCE) {
        barrier.ordering = ordering_of_word(meaning, callee->name, ORIGIN_INLINED);
        if (meaning->word.flags & WORD_TAKES_ORDER) {
            barrier.ordering.fence = FENCE_ACQ_REL;
            barrier.ordering.origin = ORIGIN_NO_SOURCE;
        }
    } else {
        return;
    }
    if (!barrier_is_inner(function, step->place.scope, barrier.ordering.fence))
        barrier_mark(function, &barrier, at, false);
}

void lenders_find(struct function *function)
{
    for (uint32_t at = 0; at < function->count; at++) {
        struct step *step = &function->steps[at];
        /* Inside a library's own functions, what the first call lent still holds. */
        if (!(step->instruction->flags & SOURCE_CALL) || !step->written.scope)
            continue;
        struct routine *callee = callee_of(function, step);
        struct marker marker = {
            { at, false }, { .address = step->instruction->address, .place = step->fact->place }
        };
        mark_called_barrier(function, at, callee);
        if (!lend_word(function, step, callee, &marker.fact) &&
            !lend_argument(function, step, callee, &marker.fact))
            continue;
        marker.fact.ordering.fence = FENCE_COMPILER;
        marker.fact.flags =
            SITE_LENDS |
            (marker.fact.ordering.borrows || function_is_called_word(function) ? SITE_BORROWS : 0);
        g_array_append_val(function->markers, marker);
    }
}
