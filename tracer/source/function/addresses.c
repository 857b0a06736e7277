/* The load of `node` in `node->value.load()` often has the row of the atomic, or lies inside its
 * inlined call. It is told from the atomic by forming its address. But so does the atomic itself in
 * an unrolled `node = node->next.load()`, and a load that may be such a copy keeps its order. */
#include "tracer/source/function/addresses.h"

#include "tracer/source/function/candidates.h"
#include "tracer/source/function/steps.h"

#define MAX_CHAIN 8

static bool is_ordered(const struct step *step)
{
    return step->instruction->flags & SOURCE_ACCESS && step->fact->ordering.order != ORDER_PLAIN;
}

/* A row without a column has its whole line read, apart from the statements on it. */
static const struct operation *in_own_statement(struct function *function, const struct step *step)
{
    const struct lexed *lexed = step->statement->lexed;
    const struct statement *own = statement_of(function, step->written.scope, lexed,
                                               lexed_statement(lexed, step->operation->pivot));

    for (const struct operation *each = own->operations; each < own->operations + own->count;
         each++)
        if (each->pivot == step->operation->pivot && each->kind == step->operation->kind &&
            each->expression == step->operation->expression && operation_is_ordered(each))
            return each;
    return step->operation;
}

/* What the step was taken for; NULL if that is not one thing. */
static const void *identity_of(struct function *function, const struct step *step)
{
    if (step->operation && step->token == NO_TOKEN)
        return in_own_statement(function, step);
    if (step->operation || !is_ordered(step))
        return step->operation;
    return step->implementation;
}

static bool encloses(const struct operation *outer, const struct operation *inner)
{
    return outer->first <= inner->first && inner->last <= outer->last;
}

/* Whether the text computes the operation's address or operands with a load of that sort. */
static bool holds_load(const struct step *step, bool ordered)
{
    const struct operation *own = step->operation;

    for (const struct operation *inner = own ? step->statement->operations : own; inner != own;
         inner++)
        if (inner->kind == SITE_LOAD && operation_is_ordered(inner) == ordered &&
            encloses(own, inner))
            return true;
    return false;
}

/* Whether the statement goes on to load through the operation's result, or to pass it on. */
static bool result_is_followed(const struct step *step)
{
    const struct operation *end = step->statement->operations + step->statement->count;

    for (const struct operation *outer = step->operation + 1; outer < end; outer++)
        if ((outer->kind == SITE_LOAD || outer->kind == OPERATION_CALL) &&
            encloses(outer, step->operation))
            return true;
    return false;
}

static bool has_token(const struct token *tokens, struct span span, const char *words)
{
    for (uint32_t at = span.first; at < span.end; at++)
        if (token_in(&tokens[at], words))
            return true;
    return false;
}

static bool statement_has(const struct statement *statement, const char *words)
{
    return has_token((const struct token *)statement->tokens->data,
                     (struct span){ 0, statement->tokens->len }, words);
}

/* By a loop, a goto or recursion; also where the text is missing. */
static bool may_repeat(struct function *function, struct place place)
{
    uint32_t token;
    const struct statement *statement = statement_at(function, place, &token);

    if (!statement)
        return true;
    const struct lexed *lexed = statement->lexed;
    const struct region *body = lexed_enclosing(lexed, statement->span.first, REGION_FUNCTION);
    return !body || lexed_enclosing(lexed, statement->span.first, REGION_LOOP) ||
           statement_has(statement, "for while loop") ||
           has_token(lexed->tokens, body->span, "goto") ||
           (body->name && has_token(lexed->tokens, body->span, body->name));
}

static bool callers_may_repeat(struct function *function, const struct scope *scope)
{
    for (; scope && scope->parent; scope = scope->parent)
        if (may_repeat(function, place_of_call(scope)))
            return true;
    return false;
}

/* `while (node->busy.load())` keeps nothing from which to make an address. */
static bool is_only_tested(const struct step *step)
{
    const struct statement *statement = step->statement;

    return step->operation->kind == SITE_LOAD &&
           token_in(&statement->lexed->tokens[statement->span.first], "if while") &&
           !statement_has(statement, "= += -= |= &= ^= { for") && !result_is_followed(step);
}

/* Whether the object is a bare name that the function does not bind: a captured variable, or a
 * member that is a reference. */
static bool object_is_bound_outside(const struct step *step)
{
    const struct lexed *lexed = step->statement->lexed;
    const struct region *body = lexed_enclosing(lexed, step->operation->first, REGION_FUNCTION);
    const char *name = step->operation->expression;

    if (!body || !name || lexed->rust || !token_is(&lexed->tokens[step->operation->first], name) ||
        (body->name && has_token(lexed->tokens, body->span, body->name)))
        return false;
    for (uint32_t at = body->span.first; at + 1 < body->span.end; at++)
        if (token_is(&lexed->tokens[at], name) && token_in(&lexed->tokens[at + 1], "= ( { : ]"))
            return false;
    return true;
}

/* Whether the result of one execution may give the next its address. */
static bool may_chase(struct function *function, const struct step *step)
{
    if (step->operation && is_only_tested(step))
        return false;
    if (callers_may_repeat(function, step->written.scope))
        return true;
    return may_repeat(function, step->written) &&
           !(step->operation && object_is_bound_outside(step));
}

/* Whether `load` may be one execution of the operation, and `last` a later one. */
static bool may_be_copy(struct function *function, const struct step *load, const struct step *last)
{
    const struct source_instruction *own = load->instruction, *other = last->instruction;
    const struct operation *operation = load->operation;

    if (operation && operation_likeness(operation, other) == LIKE_IN_KIND &&
        operation_likeness(operation, own) > LIKE_IN_KIND)
        return true;
    if (!step_is(last, SITE_LOAD) || own->size != other->size || !may_chase(function, load))
        return false;
    /* The first copy may have part of its address folded in, so the text must ask for a load. */
    return own->displacement == other->displacement || !holds_load(load, false);
}

static const struct step *addressed_by(struct function *function, const struct step *load)
{
    const GArray *links = function_address_links(function);

    for (guint i = 0; i < links->len; i++) {
        struct source_link link = g_array_index(links, struct source_link, i);
        const struct step *access = &function->steps[link.access];
        if (&function->steps[link.load] == load &&
            identity_of(function, access) == identity_of(function, load) &&
            (!load->implementation || load->implementation == access->implementation))
            return access;
    }
    return NULL;
}

/* Follows a load through the accesses of its operation that each give the next its address.
 * NULL if there are none, or if they go round in a circle. */
static const struct step *end_of_chain(struct function *function, const struct step *load)
{
    const struct step *last = NULL;

    for (int length = 0; length < MAX_CHAIN; length++) {
        const struct step *next = addressed_by(function, last ? last : load);
        if (!next)
            return last;
        last = next;
    }
    return NULL;
}

/* A method does its access inside its call. Only a load that was folded into its use, or widened
 * for it, takes the row of the caller. */
static bool stands_outside(const struct step *load, const struct step *twin)
{
    const struct source_instruction *own = load->instruction;

    if (twin->instruction->flags & SOURCE_CALL)
        return !load->implementation;
    return twin->implementation && !load->implementation &&
           (own->size > twin->instruction->size ||
            (own->size == sizeof(uint64_t) && !(own->flags & SOURCE_FOLDED)));
}

/* `twins` are all the steps that were taken for the same operation. */
static bool only_fetches_address(struct function *function, const struct step *load,
                                 const GPtrArray *twins)
{
    if (twins->len < 2 || !step_is(load, SITE_LOAD) || holds_load(load, true))
        return false;
    for (guint i = 0; i < twins->len; i++)
        if (stands_outside(load, twins->pdata[i]))
            return true;
    /* In `READ_ONCE(node)->next`, it is the second load that was taken for the wrong thing. */
    const struct step *last = end_of_chain(function, load);
    if (!last || (!last->implementation && result_is_followed(load)))
        return false;
    return !may_be_copy(function, load, last);
}

void address_loads_find(struct function *function, GPtrArray *loads)
{
    g_autoptr(GHashTable) twins_of =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    struct step *end = function->steps + function->count;

    for (struct step *step = function->steps; step < end; step++) {
        void *identity = (void *)identity_of(function, step);
        if (!identity)
            continue;
        if (!g_hash_table_contains(twins_of, identity))
            g_hash_table_insert(twins_of, identity, g_ptr_array_new());
        g_ptr_array_add(g_hash_table_lookup(twins_of, identity), step);
    }
    for (struct step *step = function->steps; step < end; step++)
        if (identity_of(function, step) &&
            only_fetches_address(function, step,
                                 g_hash_table_lookup(twins_of, identity_of(function, step))))
            g_ptr_array_add(loads, step);
}
