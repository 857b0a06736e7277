/* Armv8-A: a store reaches all other CPUs at once, but a CPU keeps only the order that a barrier,
 * a dependency or a common location demands. An acquire is LDAR and a release is STLR. */
#include "replay/model/definitions.h"

#define DMB_ISH   (FULL_FENCES | RELEASE_FENCES | ATOMIC_FENCES)
#define DMB_ISHLD (READ_FENCES | ACQUIRE_FENCES)
#define DMB_ISHST WRITE_FENCES
#define SWPAL     (ROLE(WRITE_RMW_ACQ_REL) | ROLE(WRITE_RMW_SEQ_CST))

/* From a write to the thread's reads of that location, up to its next write there. */
static rel local_read_successor(void)
{
    return seq(is(WRITES), step(STEP_NEXT_HERE), is(READS),
               star(seq(step(STEP_NEXT_HERE | STEP_STAY), is(READS))));
}

static rel dependency_ordered(void)
{
    return alt(addr(), data(), seq(ctrl(), is(WRITES)),
               seq(alt(addr(), step(STEP_BRANCH)), po(), is(WRITES)),
               seq(alt(addr(), data()), local_read_successor()));
}

static rel atomic_ordered(void)
{
    return seq(rmw(), local_read_successor(), is(ACQUIRES));
}

static rel barrier_ordered(void)
{
    return alt(fenced(MEMORY, DMB_ISH, MEMORY), fenced(READS, DMB_ISHLD, MEMORY),
               fenced(WRITES, DMB_ISHST, WRITES), from_to(ACQUIRES | SWPAL, po(), MEMORY),
               from_to(MEMORY, po(), RELEASES), from_to(RELEASES, po(), ACQUIRES));
}

/* Of two reads of one location, the first comes before whatever overwrites the second. */
static rel hazard_ordered(void)
{
    return seq(is(READS), po_loc(), is(READS), cell_fr());
}

static rel ordered_before(void)
{
    rel locally = alt(seq(po_loc(), is(WRITES)), dependency_ordered(), atomic_ordered(),
                      barrier_ordered(), declared());

    return from_to(MEMORY, alt(locally, hazard_ordered(), rfe(MEMORY), overwrite(MEMORY)), MEMORY);
}

static struct rule external_rule = { .name = "external visibility", .acyclic = ordered_before };

const struct definition arm64_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &external_rule, &membarrier_rule, &device_rule,
                                     NULL },
};
