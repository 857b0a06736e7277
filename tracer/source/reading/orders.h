/* The value of a memory order, from the text that names it or the variable that holds it. */
#pragma once

#include "tracer/source/reading/statement.h"

/* What the text of an argument says of a memory order. */
struct order_reading {
    enum order order; /* the strongest that it may be */
    enum origin origin;
    bool is_order; /* it surely is one, even if its value is not known */
    bool borrows;
};

struct order_reading read_order(const struct setting *setting, const struct token *tokens,
                                struct span span);

/* Whether a variable's type is an enumeration of memory orders. */
bool variable_is_order(Dwarf_Die *variable);

/* The order that a variable, a parameter or an enumerator always holds. */
bool variable_order(struct context *context, Dwarf_Die *variable, enum order *order);

/* Whether exactly one of the call's arguments is an order; if so, reads it. */
bool read_sole_order(const struct setting *setting, const struct statement *statement,
                     const struct operation *call, struct order_reading *reading);

/* Whether a call's arguments spell out an order. */
bool names_order(const struct statement *statement, const struct operation *call);
