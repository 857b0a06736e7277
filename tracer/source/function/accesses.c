#include "tracer/source/function/accesses.h"

#include "tracer/source/dwarf/index.h"

#include "tracer/source/function/addresses.h"
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/inlined.h"
#include "tracer/source/function/steps.h"
#include "tracer/source/function/strays.h"

#define MAX_STEPS_TO_LINE 64

static bool is_locked(unsigned kind)
{
    return kind == SITE_RMW || kind == SITE_CAS;
}

static bool is_rust(const struct step *step)
{
    return step->place.scope->routine->unit->language == LANGUAGE_RUST;
}

/* The one candidate that is atomic or volatile, if the step's own row led to it. */
static struct operation *sole_ordered(const struct step *step, const struct candidates *candidates)
{
    struct operation *sole = NULL;

    for (size_t i = 0; candidates->pointed_at && i < candidates->count; i++) {
        const struct candidate *each = &candidates->all[i];
        if (!operation_is_ordered(each->operation))
            continue;
        if (sole || each->statement != step->statement)
            return NULL;
        sole = each->operation;
    }
    return sole;
}

/* The strongest of the candidates, and their object if they agree on it. */
static void take_candidates(struct step *step, const struct candidates *candidates, unsigned kind,
                            struct fact *fact)
{
    bool differ = false, doubtful = false, stores = true;

    fact->ordering = candidates->all[0].operation->ordering;
    fact->expression = candidates->all[0].operation->expression;
    step->operation = sole_ordered(step, candidates);
    step->lowest = UINT32_MAX;
    step->highest = 0;
    for (const struct candidate *each = candidates->all; each < candidates->all + candidates->count;
         each++) {
        const struct operation *operation = each->operation;
        bool own = each->statement == step->statement;
        uint32_t number = own ? operation - step->statement->operations : 0;
        differ |= operation->ordering.order != fact->ordering.order;
        doubtful |= operation->doubtful;
        stores &= operation->kind == SITE_STORE;
        ordering_join(&fact->ordering, &operation->ordering);
        if (operation->expression != fact->expression)
            fact->expression = NULL;
        step->lowest = MIN(step->lowest, number);
        step->highest = MAX(step->highest, number);
    }
    if (differ && doubtful)
        ordering_doubt(&fact->ordering, kind, ORIGIN_AMBIGUOUS_MACRO);
    if (stores && kind == SITE_RMW)
        fact->flags |= SITE_SOURCE_STORE;
}

/* The object of a wrapper's atomic is the wrapper itself, which its caller names. */
static void name_from_caller(struct function *function, struct place place, struct fact *fact)
{
    uint32_t token = NO_TOKEN;

    if (!place.scope || context_role(function->context, place.position.file) != FILE_WRAPPER)
        return;
    while (place.scope && context_role(function->context, place.position.file) == FILE_WRAPPER)
        place = place_of_call(place.scope);
    const struct statement *statement = statement_at(function, place, &token);
    fact->expression = NULL;
    for (uint32_t i = 0; statement && token != NO_TOKEN && i < statement->count; i++) {
        const struct operation *operation = &statement->operations[i];
        if (token == operation->pivot || (operation->name && token == operation->pivot + 1))
            fact->expression = operation->expression;
    }
}

/* Rust's fences leave nothing in the binary, so without the text one may stand beside any atomic.
 */
static void allow_for_unseen_fences(const struct step *step, unsigned kind,
                                    struct ordering *ordering)
{
    enum order strongest = order_join(ordering->order, order_for_kind(ORDER_ACQ_REL, kind));

    if (!is_rust(step) || step->statement || !step->written.scope || kind == SITE_FENCE ||
        strongest == ordering->order)
        return;
    ordering_set(ordering, strongest);
    ordering->origin = ORIGIN_NO_SOURCE;
}

static bool is_locked_step(const struct step *step)
{
    return step_is(step, SITE_RMW) || step_is(step, SITE_CAS);
}

static bool is_cas_step(const struct step *step)
{
    return step_is(step, SITE_CAS);
}

static bool is_outside_frame(const struct step *step)
{
    return step->instruction->flags & SOURCE_ACCESS && !step->instruction->in_frame;
}

/* Unoptimised code moves an atomic's operands through temporaries, and gcc loads them inside the
 * call. Only a loop of compare-and-swaps begins with a load of the object itself. */
static bool is_temporary(const struct function *function, const struct step *step,
                         const struct word *word)
{
    bool operand =
        step_is(step, SITE_STORE) || (step_is(step, SITE_LOAD) && word->kind == SITE_RMW &&
                                      !scope_has_step(function, step->implementation, is_cas_step));

    if (operand && word->kind == SITE_RMW &&
        scope_has_step(function, step->implementation, is_locked_step))
        return true;
    return step->instruction->in_frame && !is_locked_step(step) &&
           scope_has_step(function, step->implementation, is_outside_frame);
}

static bool describe_inlined(struct function *function, struct step *step, unsigned kind,
                             struct fact *fact)
{
    struct inlined_word word =
        inlined_word_of(function->context, step->place.scope, step->implementation, kind);
    struct candidates candidates;

    if (!word.meaning || is_temporary(function, step, &word.meaning->word)) {
        fact->ordering.origin = ORIGIN_INLINED;
        return word.meaning || (word.other_word && !is_locked(kind) && kind != SITE_FENCE);
    }
    candidates_pointed_at(step, word.meaning->word.kind, &candidates);
    if (candidates.count) {
        take_candidates(step, &candidates, kind, fact);
        ordering_complete(&word.ordering, &fact->ordering);
    } else {
        const struct operation *call = call_pointed_at(step->statement, step->token);
        fact->expression =
            call && g_strcmp0(call->name, word.ordering.spelling) == 0 ? call->expression : NULL;
    }
    if (word.ordering.origin == ORIGIN_NOT_CONSTANT && step->written.scope && !step->statement)
        word.ordering.origin = ORIGIN_NO_SOURCE;
    /* The load that begins a compare-and-swap loop. */
    if (kind == SITE_LOAD && word.meaning->word.kind == SITE_RMW &&
        scope_has_step(function, step->implementation, is_locked_step))
        word.ordering = (struct ordering){ ORDER_RELAXED, ORDER_RELAXED, .origin = ORIGIN_INLINED,
                                           .dialect = word.ordering.dialect };
    fact->ordering = word.ordering;
    fact->flags = word.meaning->word.kind == SITE_STORE && kind == SITE_RMW ? SITE_SOURCE_STORE : 0;
    allow_for_unseen_fences(step, kind, &fact->ordering);
    return true;
}

/* Whether the row points at what looks like a call, is none, and may be a macro that was not found.
 */
static bool in_unknown_macro(struct function *function, const struct step *step)
{
    const struct operation *call = call_pointed_at(step->statement, step->token);
    struct unit *unit = step->place.scope->routine->unit;

    if (!call || call->kind != OPERATION_CALL || call->claimed || step->token != call->first ||
        call->pivot != call->first)
        return false;
    if (g_str_has_prefix(call->name, "mem") || g_str_has_prefix(call->name, "str") ||
        g_str_has_prefix(call->name, "__builtin_"))
        return false;
    return context_macros(function->context, unit, PLATFORM_BUILT)->incomplete &&
           !unit_has_function(unit, call->name);
}

/* An access belongs to the line that asked for it, not to the one whose row it carries. */
static void take_line(struct function *function, const struct candidate *candidate,
                      struct fact *fact)
{
    struct position position =
        operation_position(function, candidate->statement, candidate->operation);

    if (candidate->callee) {
        fact->callee = candidate->callee;
        fact->in_callee = position;
    } else {
        fact->place = (struct place){ candidate->scope, position };
    }
}

static bool is_sure(const struct step *step, const struct candidates *candidates)
{
    const struct operation *operation = candidates->all[0].operation;
    enum likeness likeness = operation_likeness(operation, step->instruction);

    if (operation_is_ordered(operation))
        return candidates->pointed_at || likeness >= LIKE_IN_SIZE;
    return likeness >= (candidates->pointed_at ? LIKE_IN_SIZE : LIKE_IN_ADDRESS);
}

static void describe_written(struct function *function, struct step *step, unsigned kind,
                             struct fact *fact)
{
    struct candidates candidates;

    if (kind == step->instruction->kind && step->instruction->flags & SOURCE_ACCESS &&
        kind != SITE_FENCE)
        candidates_of(function, step, &candidates);
    else
        candidates_pointed_at(step, kind, &candidates);
    fact->ordering = (struct ordering){ .origin = ORIGIN_SOURCE };
    if (candidates.count) {
        take_candidates(step, &candidates, kind, fact);
        /* The load that begins a compare-and-swap loop. */
        if (kind == SITE_LOAD && candidates.count == 1 &&
            candidates.all[0].operation->kind == SITE_RMW && candidates.all[0].operation->taken)
            ordering_set(&fact->ordering, ORDER_RELAXED);
        candidates.all[0].operation->found |=
            candidates.count == 1 && step->instruction->flags & SOURCE_FOLDED;
        if (!is_sure(step, &candidates))
            fact->expression = NULL;
        else if (candidates.count == 1 &&
                 (!candidates.pointed_at || candidates.all[0].statement != step->statement))
            take_line(function, &candidates.all[0], fact);
    } else if (is_locked(kind) || kind == SITE_FENCE) {
        ordering_set(&fact->ordering, ORDER_FULL);
        fact->ordering.origin = ORIGIN_INSTRUCTION;
    }
    if (fact->ordering.order <= ORDER_RELAXED && !fact->ordering.spelling &&
        in_unknown_macro(function, step))
        ordering_doubt(&fact->ordering, kind, ORIGIN_AMBIGUOUS_MACRO);
}

static void describe_without_text(const struct step *step, unsigned kind, struct fact *fact)
{
    fact->ordering = (struct ordering){ .origin = ORIGIN_INLINED };
    /* Every atomic of Rust is an inlined call. */
    if (is_locked(kind) || kind == SITE_FENCE || !step->place.scope || !is_rust(step))
        ordering_doubt(&fact->ordering, kind,
                       step->place.scope ? ORIGIN_NO_SOURCE : ORIGIN_NO_DEBUG_INFO);
}

/* Line 0 is code that the compiler merged from several lines of its scope. */
static bool has_text(struct function *function, const struct step *step)
{
    const struct scope *scope = step->place.scope;

    return step->statement || (scope && !step->place.position.line &&
                               scope->routine->unit->language != LANGUAGE_OTHER &&
                               function_lexed(function, scope->routine->declared.file));
}

/* A function of the program that bears a word's name promises at least what the word does. */
static void add_enclosing_words(struct function *function, const struct step *step, unsigned kind,
                                struct fact *fact)
{
    for (struct scope *scope = step->written.scope; scope; scope = scope->parent) {
        const struct meaning *meaning = routine_word(function->context, scope->routine);
        if (!meaning || meaning->word.flags & WORD_TAKES_ORDER ||
            !kind_fits(meaning->word.kind, kind) ||
            (meaning->word.kind == SITE_RMW && !is_locked(kind)))
            continue;
        struct ordering inner = fact->ordering;
        uint32_t token = NO_TOKEN;
        const struct statement *statement = statement_at(function, place_of_call(scope), &token);
        const struct operation *call = call_pointed_at(statement, token);
        fact->ordering = ordering_of_word(meaning, scope->routine->name, ORIGIN_INLINED);
        if (ordering_known(&inner) && inner.origin != ORIGIN_INSTRUCTION)
            ordering_join(&fact->ordering, &inner);
        fact->expression = call ? call->expression : NULL;
    }
}

/* A store that is really sequentially consistent is an exchange, or has a fence after it. */
static void fit_to_instruction(const struct function *function, const struct step *step,
                               unsigned kind, struct fact *fact)
{
    bool fenced = step + 1 < function->steps + function->count && step_is(step + 1, SITE_FENCE);

    fact->ordering.order = order_for_kind(fact->ordering.order, kind);
    if (step_is(step, SITE_STORE) && fact->ordering.order == ORDER_SEQ_CST && !fenced)
        fact->ordering.order = ORDER_RELEASE;
    /* The names inside a standard library say nothing to its user. */
    if (fact->expression && (strstr(fact->expression, "_M_") || strstr(fact->expression, "__")))
        fact->expression = NULL;
}

bool function_is_called_word(struct function *function)
{
    const struct scope *root = function->scopes ? function->scopes->pdata[0] : NULL;

    return root && (routine_implements(function->context, root->routine) ||
                    routine_word(function->context, root->routine) ||
                    context_role(function->context, root->routine->declared.file) == FILE_WRAPPER);
}

void access_describe(struct function *function, struct step *step, unsigned kind, struct fact *fact)
{
    if (step->implementation && !describe_inlined(function, step, kind, fact)) {
        step->implementation = NULL;
        step->written = step->place;
        step->statement = statement_at(function, step->place, &step->token);
    }
    if (!step->implementation && has_text(function, step))
        describe_written(function, step, kind, fact);
    else if (!step->implementation)
        describe_without_text(step, kind, fact);
    name_from_caller(function, step->written, fact);
    add_enclosing_words(function, step, kind, fact);
    fit_to_instruction(function, step, kind, fact);
    if (fact->ordering.borrows || function_is_called_word(function))
        fact->flags |= SITE_BORROWS;
}

/* The object of a lock call is its first argument; in a library, the receiver of the user's call.
 */
static const char *object_of_call(struct function *function, const struct step *step)
{
    const struct operation *call = call_pointed_at(step->statement, step->token);
    struct place place = step->written;
    uint32_t token = NO_TOKEN;

    if (!call || call->kind != OPERATION_CALL)
        return NULL;
    if (strstr(call->name, "lock") || g_str_has_prefix(call->name, "sem_") ||
        strstr(call->name, "barrier_wait") || strstr(call->name, "_once") ||
        strstr(call->name, "_signal") || strstr(call->name, "_broadcast")) {
        if (context_role(function->context, place.position.file) == FILE_USER)
            return call->expression;
        while (place.scope && context_role(function->context, place.position.file) != FILE_USER)
            place = place_of_call(place.scope);
        const struct statement *statement = statement_at(function, place, &token);
        call = call_pointed_at(statement, token);
        return call && call->kind == OPERATION_CALL ? call->expression : NULL;
    }
    return NULL;
}

static void claim(const struct step *step)
{
    struct candidates candidates;

    if (step->instruction->flags & SOURCE_CALL) {
        struct operation *call = operation_called(step);
        if (call && (call->name || operation_is_ordered(call))) {
            call->claimed = true;
            call->taken = true;
        }
    }
    if (!(step->instruction->flags & SOURCE_ACCESS))
        return;
    candidates_pointed_at(step, step->instruction->kind, &candidates);
    for (size_t i = 0; step->instruction->kind != SITE_FENCE && i < candidates.count; i++) {
        struct operation *operation = candidates.all[i].operation;
        operation->claimed |= operation_likeness(operation, step->instruction) != LIKE_IN_KIND;
        operation->taken |= is_locked(step->instruction->kind) && operation->kind != SITE_STORE;
    }
}

/* Code that the compiler merged has line 0. The line before it in its scope is the nearest truth.
 */
static void mend_line(const struct function *function, struct step *step)
{
    struct place *place = &step->fact->place;

    if (!place->scope || place->position.line)
        return;
    place->position = place->scope->routine->declared;
    for (const struct step *other = step;
         other-- > function->steps && step - other < MAX_STEPS_TO_LINE;) {
        struct position position;
        if (place_within(other->place, place->scope, &position) && position.line) {
            place->position = position;
            return;
        }
    }
}

static void describe_call(struct function *function, struct step *step)
{
    step->fact->expression = object_of_call(function, step);
    step->operation = atomic_called(function, step);
}

static void describe_step(struct function *function, struct step *step)
{
    if (step->instruction->flags & SOURCE_ACCESS)
        access_describe(function, step, step->instruction->kind, step->fact);
    else if (step->instruction->flags & SOURCE_CALL)
        describe_call(function, step);
    step->place = step->fact->place;
    if (step_is_anchor(step))
        mend_line(function, step);
}

/* Reads a load again, as part of the statement that holds the operation which it is not. */
static void describe_address_load(struct function *function, struct step *step)
{
    struct operation *operation = step->operation;

    step->implementation = NULL;
    step->operation = NULL;
    step->place = step->written;
    *step->fact = (struct fact){ .address = step->fact->address, .place = step->written };
    if (!operation) {
        step->fact->ordering.origin = ORIGIN_INLINED;
        return;
    }
    operation->barred = true;
    describe_step(function, step);
    operation->barred = false;
}

void accesses_read(struct function *function)
{
    struct step *end = function->steps + function->count;
    g_autoptr(GPtrArray) address_loads = g_ptr_array_new();

    for (const struct step *step = function->steps; step < end; step++)
        claim(step);
    for (struct step *step = function->steps; step < end; step++)
        if (step->instruction->flags & SOURCE_FOLDED)
            describe_step(function, step);
    for (struct step *step = function->steps; step < end; step++)
        if (!(step->instruction->flags & SOURCE_FOLDED))
            describe_step(function, step);
    address_loads_find(function, address_loads);
    for (guint i = 0; i < address_loads->len; i++)
        describe_address_load(function, address_loads->pdata[i]);
}
