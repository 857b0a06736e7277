/* x86: each CPU's stores wait in a queue that its own loads look into, so a load may pass an
 * earlier store. Non-temporal stores go round that queue, and may also pass each other. */
#include "replay/model/definitions.h"

#define STREAMING ROLE(WRITE_STREAMING)
#define QUEUED    (ALL_WRITES & ~STREAMING)
#define LOCKED    (RMW | LOCKS)
#define SFENCES   (FENCE(SFENCE) | FENCE(IO_WMB))

static rel preserved_order(void)
{
    return alt(from_to(ALL_READS, po(), ALL_ACCESSES), from_to(QUEUED, po(), QUEUED));
}

static rel barrier_order(void)
{
    return alt(fenced(ALL_WRITES, X86_FULL_BARRIERS, ALL_ACCESSES),
               fenced(ALL_WRITES, SFENCES, ALL_WRITES), from_to(ALL_WRITES, po(), LOCKED),
               from_to(LOCKED & WRITES, po(), ALL_ACCESSES));
}

static rel global_order(void)
{
    return alt(preserved_order(), barrier_order(), declared(), rfe(ALL_ACCESSES),
               overwrite(ALL_ACCESSES));
}

static struct rule order_rule = { .name = "total store order", .acyclic = global_order };

const struct definition tso_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &order_rule, &membarrier_rule, NULL },
    .keeps_order = "the order that x86 keeps",
};
