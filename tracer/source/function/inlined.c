#include "tracer/source/function/inlined.h"

#include "tracer/source/dwarf/variables.h"
#include "tracer/source/reading/orders.h"

#include <dwarf.h>

#define MAX_ORDERS 2

bool kind_fits(unsigned operation, unsigned instruction)
{
    static const unsigned operations_of[SITE_KIND_COUNT] = {
        /* A compiler may turn a swap whose result is unused into a store, and an `or` of nothing
         * into a load. It makes a wide load or store of a compare-and-swap. */
        [SITE_LOAD] = 1 << SITE_LOAD | 1 << SITE_RMW,
        [SITE_STORE] = 1 << SITE_STORE | 1 << SITE_RMW,
        [SITE_UPDATE] = 1 << SITE_LOAD | 1 << SITE_STORE,
        [SITE_COPY] = 1 << SITE_LOAD | 1 << SITE_STORE,
        [SITE_RMW] = 1 << SITE_RMW | 1 << SITE_STORE,
        [SITE_CAS] = 1 << SITE_CAS | 1 << SITE_RMW | 1 << SITE_LOAD | 1 << SITE_STORE,
        [SITE_FENCE] = 1 << SITE_FENCE,
    };

    return instruction < SITE_KIND_COUNT && operations_of[instruction] & 1u << operation;
}

/* What rustc inlines by itself has variables in place of parameters. */
static bool is_parameter(const struct routine *routine, Dwarf_Die *die)
{
    int tag = dwarf_tag(die);

    return tag == DW_TAG_formal_parameter ||
           (tag == DW_TAG_variable && routine->unit->language == LANGUAGE_RUST);
}

static size_t order_parameters(struct routine *routine, const char *names[MAX_ORDERS])
{
    size_t count = 0;
    Dwarf_Die child;

    FOR_EACH_CHILD (child, &routine->die)
        if (is_parameter(routine, &child) && count < MAX_ORDERS && dwarf_diename(&child) &&
            variable_is_order(&child))
            names[count++] = dwarf_diename(&child);
    return count;
}

bool routine_takes_order(struct routine *routine)
{
    const char *names[MAX_ORDERS];

    return order_parameters(routine, names) == 1;
}

static bool argument_order(struct context *context, struct scope *scope, const char *name,
                           enum order *order)
{
    Dwarf_Die parameter;

    return variable_named(&context->info, &scope->die, name, UINT32_MAX, &parameter) &&
           variable_order(context, &parameter, order);
}

static bool read_arguments(struct context *context, struct scope *scope, struct ordering *ordering)
{
    const char *names[MAX_ORDERS];
    size_t count = order_parameters(scope->routine, names);
    enum order order;

    if (!count || !argument_order(context, scope, names[0], &order))
        return false;
    ordering_set(ordering, order);
    if (count == MAX_ORDERS)
        ordering->failure =
            argument_order(context, scope, names[1], &order) ? order : ORDER_SEQ_CST;
    return true;
}

static bool is_operator(const struct scope *scope)
{
    return g_str_has_prefix(scope->routine->name, "operator");
}

static void find_order(struct context *context, struct scope *innermost,
                       const struct scope *outermost, struct inlined_word *word, unsigned kind)
{
    for (struct scope *scope = innermost; scope != outermost->parent; scope = scope->parent)
        if (read_arguments(context, scope, &word->ordering))
            return;
    if (is_operator(outermost))
        return;
    ordering_set(&word->ordering, ORDER_RELAXED);
    ordering_doubt(&word->ordering, kind, ORIGIN_NOT_CONSTANT);
    word->ordering.borrows = !outermost->parent;
}

struct inlined_word inlined_word_of(struct context *context, struct scope *innermost,
                                    const struct scope *outermost, unsigned kind)
{
    struct inlined_word word = { 0 };
    const char *spelling = NULL;

    for (struct scope *scope = innermost; scope != outermost->parent; scope = scope->parent) {
        const struct meaning *meaning = routine_word(context, scope->routine);
        if (meaning && !kind_fits(meaning->word.kind, kind)) {
            word.other_word = true;
        } else if (meaning) {
            word.meaning = meaning;
            spelling = scope->routine->name;
        }
    }
    /* The operators of std::atomic that use a builtin directly are all read-modify-writes. */
    if (!word.meaning && is_operator(outermost) && (kind == SITE_RMW || kind == SITE_CAS))
        word.meaning = word_named("fetch_add", true, false);
    if (!word.meaning)
        return word;
    word.ordering = ordering_of_word(
        word.meaning, is_operator(outermost) ? outermost->routine->name : spelling, ORIGIN_INLINED);
    if (word.meaning->dialect == DIALECT_C11 && outermost->routine->unit->language == LANGUAGE_CXX)
        word.ordering.dialect = DIALECT_CXX;
    if (word.meaning->word.flags & WORD_TAKES_ORDER)
        find_order(context, innermost, outermost, &word, kind);
    return word;
}

void ordering_complete(struct ordering *inlined, const struct ordering *written)
{
    if (!ordering_known(inlined)) {
        *inlined = *written;
    } else if (written->spelling && written->dialect >= DIALECT_KERNEL && ordering_known(written)) {
        /* The text used a word of its own, which a macro turned into this call. */
        struct ordering inner = *inlined;
        *inlined = *written;
        ordering_join(inlined, &inner);
        inlined->spelling = written->spelling;
    }
}
