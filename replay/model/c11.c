/* C11 as repaired by Lahav, Vafeiadis, Kang, Hur and Dreyer (RC11). Dependencies order nothing.
 * The kernel's barriers count as the C11 fences that would replace them, and consume as acquire. */
#include "replay/model/c11.h"

#include "replay/model/definitions.h"

/* A release synchronises with an acquire in another thread that reads from its release sequence:
 * the same thread's later writes to the location, and any rmws that follow one of those. */
static rel synchronises_with(void)
{
    rel release = alt(is(RELEASES), seq(is(C11_RELEASE_FENCES), po(), is(WRITES)));
    rel acquire = alt(is(C11_ACQUIRES), seq(po(), is(C11_ACQUIRE_FENCES)));

    return seq(release, maybe(po_loc()), rfe(MARKED), star(seq(rmw(), rf(MARKED))), acquire);
}

/* The part of happens-before that is more than program order. */
static rel synchronised(void)
{
    return seq(plus(seq(maybe(po()), synchronises_with())), maybe(po()));
}

static rel happens_before(void)
{
    return alt(po(), synchronised());
}

static rel extended_coherence(void)
{
    return alt(cell_rf(), seq(alt(cell_co(), cell_fr()), maybe(cell_rf())));
}

static rel coherence(void)
{
    return seq(same_location(synchronised()), extended_coherence());
}

static rel no_thin_air(void)
{
    return alt(from_to(READS, po(), WRITES), rf(MEMORY));
}

static rel seq_cst_order(void)
{
    rel same = star(step(STEP_NEXT_SAME)), other = step(STEP_NEXT_OTHER);
    rel fence = is(C11_SEQ_CST_FENCES), access = is(SEQ_CST);
    rel before = alt(po(), seq(same, other, synchronised(), other, same),
                     same_location(synchronised()), overwrite(MEMORY));
    rel between_fences = seq(happens_before(), maybe(seq(extended_coherence(), happens_before())));

    return alt(seq(alt(access, seq(fence, maybe(happens_before()))), before,
                   alt(access, seq(maybe(happens_before()), fence))),
               seq(fence, between_fences, fence));
}

static rel declared_order(void)
{
    return seq(declared(), synchronised_chain());
}

static struct rule rules[] = {
    { .name = "no thin air", .acyclic = no_thin_air },
    { .name = "happens-before", .acyclic = coherence },
    { .name = "seq_cst order", .acyclic = seq_cst_order, .needs = SEQ_CST | C11_SEQ_CST_FENCES },
    { .name = "declared order", .acyclic = declared_order },
};

const struct definition c11_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &rules[0], &rules[1], &rules[2], &rules[3],
                                     &membarrier_rule, &device_rule, NULL },
};
