/* The rules that do not differ between models. */
#include "replay/model/definitions.h"

/* Each location by itself is sequentially consistent. */
static rel coherence(void)
{
    return alt(step(STEP_NEXT_HERE | STEP_STAY), cell_rf(), cell_co(), cell_fr());
}

/* No write comes between the read and the write of an rmw. */
static rel atomicity(void)
{
    return seq(step(STEP_RMW_BACK | STEP_STAY), cell_fr(), cell_co());
}

/* An access of several bytes takes effect on all of them at once. */
static rel single_copy(void)
{
    return alt(rfe(MEMORY), overwrite(MEMORY));
}

rel synchronised_chain(void)
{
    return plus(alt(rfe(MEMORY), overwrite(MEMORY), fenced(MEMORY, FULL_FENCES, MEMORY),
                    from_to(ACQUIRES, po(), MEMORY), from_to(MEMORY, po(), RELEASES)));
}

/* membarrier() runs a full barrier at some point of every other thread. Wherever that point is,
 * it breaks a cycle that has the call on one side and a single unordered pair on the other. */
static rel membarrier(void)
{
    return seq(fenced(MEMORY, ROLE(ROLE_MEMBARRIER), MEMORY), synchronised_chain(), po(),
               synchronised_chain());
}

struct rule coherence_rule = { .name = COHERENCE_RULE, .acyclic = coherence };
struct rule atomicity_rule = { .name = ATOMICITY_RULE,
                               .acyclic = atomicity,
                               .needs = RMW | LOCKS | ROLE(ROLE_LOCKED) };
struct rule single_copy_rule = { .name = SINGLE_COPY_RULE,
                                 .acyclic = single_copy,
                                 .needs = ROLE(ROLE_WIDE) };
struct rule membarrier_rule = { .name = "membarrier",
                                .acyclic = membarrier,
                                .needs = ROLE(ROLE_MEMBARRIER) };
