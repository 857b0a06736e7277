/* Sequential consistency: the threads take turns, and every access takes effect at once. */
#include "replay/model/definitions.h"

static rel interleaving(void)
{
    return alt(po(), rf(ALL_ACCESSES), overwrite(ALL_ACCESSES));
}

static struct rule order_rule = { .name = "sequential consistency", .acyclic = interleaving };

const struct definition sc_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &order_rule, NULL },
    .keeps_order = "program order",
};
