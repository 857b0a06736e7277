/* The Linux kernel's memory model, as of 6.12, without RCU's grace periods. A store may reach
 * some CPUs before others; cumulative barriers limit that, and only strong ones wait for it.
 * C11's fences and seq_cst accesses are given the order that any compiler's code has for them. */
#include "replay/model/definitions.h"

static rel strong_fence(void)
{
    return alt(fenced(MEMORY, FULL_FENCES | ROLE(ROLE_XCHG), MEMORY),
               seq(fenced(MEMORY, FENCE(BEFORE_ATOMIC), RMW), maybe(po()), is(MEMORY)),
               seq(is(MEMORY), maybe(po()), fenced(RMW, FENCE(AFTER_ATOMIC), MEMORY)),
               from_to(SEQ_CST, po(), SEQ_CST), declared());
}

static rel release(void)
{
    return alt(from_to(MEMORY, po(), RELEASES), fenced(MEMORY, RELEASE_FENCES, WRITES));
}

static rel acquire(void)
{
    return alt(from_to(ACQUIRES, po(), MEMORY), fenced(READS, ACQUIRE_FENCES, MEMORY));
}

static rel wmb(void)
{
    return fenced(WRITES, WRITE_FENCES, WRITES);
}

static rel general_fence(void)
{
    return alt(strong_fence(), release(), acquire());
}

static rel fence(void)
{
    return alt(general_fence(), wmb(), fenced(READS, READ_FENCES, READS));
}

static rel unlock_lock(rel handover)
{
    return seq(po(), is(ROLE(WRITE_UNLOCK)), handover, is(ROLE(READ_LOCK)), po());
}

/* A dependency goes on through a value that the thread stores and reads back. */
static rel carried(rel dependency)
{
    return seq(star(seq(data(), rfi(MEMORY))), dependency);
}

static rel preserved_order(rel dependent_read)
{
    rel to_write = alt(seq(alt(carried(alt(addr(), data(), ctrl())), po_loc()), is(WRITES)),
                       seq(carried(addr()), is(PLAIN), wmb()));
    rel to_read = carried(
        alt(seq(dependent_read, is(READS)), seq(alt(addr(), data()), is(MARKED), rfi(MEMORY))));

    return alt(to_write, to_read, fence(), unlock_lock(po()));
}

static rel rmw_sequence(void)
{
    return star(seq(rf(MEMORY), rmw()));
}

static rel cumulative_fence(void)
{
    rel cumulative = seq(maybe(rfe(MARKED)), alt(strong_fence(), release()));
    rel any = alt(cumulative, wmb(), unlock_lock(alt(po(), rf(MEMORY))));

    return seq(from_to(MARKED, any, MARKED), rmw_sequence());
}

static rel visible(void)
{
    return seq(star(cumulative_fence()), maybe(rfe(MEMORY)), is(MARKED));
}

/* The kernel's `prop` may also begin without an overwrite, or with one inside the thread. Those
 * cases are chains of happens-before already. */
static rel propagates(void)
{
    return seq(overwrite(MARKED), visible());
}

rel kernel_happens_before(rel dependent_read)
{
    return from_to(MARKED,
                   alt(preserved_order(dependent_read), rfe(MEMORY), same_thread(propagates())),
                   MARKED);
}

rel kernel_propagation(rel dependent_read)
{
    return alt(kernel_happens_before(dependent_read),
               seq(propagates(), strong_fence(), is(MARKED)));
}

/* A plain access is bounded by the marked accesses that barriers tie it to. */
static rel then_write(void)
{
    return seq(is(MARKED), maybe(alt(carried(addr()), fence())));
}

static rel then_read(rel dependent_read)
{
    return seq(is(MARKED), maybe(alt(carried(dependent_read), general_fence(),
                                     fenced(READS, READ_FENCES, MEMORY))));
}

static rel write_is_visible(rel dependent_read)
{
    rel executes_before = star(kernel_propagation(dependent_read));
    rel spread = seq(maybe(fence()), is(MARKED), rmw_sequence(), visible());

    return alt(seq(maybe(spread), strong_fence(), is(MARKED), executes_before),
               seq(spread, same_thread(executes_before)));
}

static rel read_is_over(rel dependent_read)
{
    return seq(maybe(alt(general_fence(), fenced(MEMORY, READ_FENCES, READS))), is(MARKED),
               star(kernel_propagation(dependent_read)));
}

/* Nothing is overwritten by, or reads from, an access on the wrong side of its bounds. */
rel kernel_plain_coherence(rel dependent_read)
{
    rel later = alt(seq(then_write(), is(WRITES)), seq(then_read(dependent_read), is(READS)));

    return alt(
        seq(is(WRITES), same_location(seq(write_is_visible(dependent_read), later)),
            alt(cell_co(), cell_fr())),
        seq(is(READS), same_location(seq(read_is_over(dependent_read), then_write())), cell_rf()));
}

static rel write_before_write(void)
{
    return seq(step(STEP_ASKED), write_is_visible(addr()), then_write());
}

static rel write_before_read(void)
{
    return seq(step(STEP_ASKED), write_is_visible(addr()), then_read(addr()));
}

static rel read_before_write(void)
{
    return seq(step(STEP_ASKED), read_is_over(addr()), then_write());
}

struct rule kernel_bounds[KERNEL_BOUND_COUNT] = {
    [WRITE_BEFORE_WRITE] = { .acyclic = write_before_write },
    [WRITE_BEFORE_READ] = { .acyclic = write_before_read },
    [READ_BEFORE_WRITE] = { .acyclic = read_before_write },
};

static rel happens_before(void)
{
    return kernel_happens_before(addr());
}

static rel propagation(void)
{
    return kernel_propagation(addr());
}

static rel plain_coherence(void)
{
    return kernel_plain_coherence(addr());
}

static struct rule rules[] = {
    { .name = "happens-before", .acyclic = happens_before },
    { .name = "propagation", .acyclic = propagation },
    { .name = "plain coherence", .acyclic = plain_coherence, .needs = PLAIN },
};

const struct definition lkmm_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &rules[0], &rules[1], &rules[2],
                                     &membarrier_rule, &device_rule, NULL },
};
