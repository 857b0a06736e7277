/* What a device may see, after the kernel's memory-barriers.txt. A device takes no part in the
 * protocol between CPUs, so the smp_ barriers, acquire and release promise it nothing. */
#include "replay/model/definitions.h"

static rel mandatory_barrier(void)
{
    return alt(fenced(ALL_ACCESSES, FENCE(IO_MB), ALL_ACCESSES),
               fenced(ALL_READS, FENCE(IO_RMB), ALL_READS),
               fenced(ALL_WRITES, FENCE(IO_WMB), ALL_WRITES));
}

/* These order memory that is shared with a device, and not its registers. */
static rel dma_barrier(void)
{
    return alt(fenced(READS, FENCE(DMA_RMB), READS), fenced(WRITES, FENCE(DMA_WMB), WRITES));
}

/* A barrier for devices also covers what other CPUs have handed to this one before it. */
static rel handed_over(void)
{
    rel published = alt(from_to(MEMORY, po(), RELEASES), fenced(WRITES, WRITE_FENCES, WRITES),
                        fenced(MEMORY, FULL_FENCES, WRITES));

    return seq(plus(seq(published, rfe(MEMORY))), po(),
               alt(seq(is(FENCE(IO_MB) | FENCE(IO_WMB)), po(), is(ALL_WRITES)),
                   seq(is(FENCE(DMA_WMB)), po(), is(WRITES))));
}

/* A write to a register can outlast the unlock after it, unless something has flushed it. */
static rel io_under_lock(void)
{
    rel flushed =
        alt(is(ROLE(READ_IO)), seq(is(IO), po(), is(FENCE(MMIOWB) | FENCE(IO_MB) | FENCE(IO_WMB))));

    return seq(flushed, po(), is(ROLE(WRITE_UNLOCK)), plus(alt(rf(MEMORY), overwrite(MEMORY))),
               is(ROLE(READ_LOCK)), po(), is(IO));
}

static rel device_order(void)
{
    rel in_order = alt(from_to(BY_DEVICE, po(), BY_DEVICE), from_to(IO, po(), IO));
    rel dependency = alt(addr(), seq(alt(data(), ctrl()), is(ALL_WRITES)));
    rel ordered = alt(in_order, dependency, mandatory_barrier(), dma_barrier(), handed_over(),
                      io_under_lock(), declared(), rfe(ALL_ACCESSES), overwrite(ALL_ACCESSES));

    return seq(is(IO | BY_DEVICE), plus(ordered));
}

struct rule device_rule = { .name = "device order",
                            .acyclic = device_order,
                            .needs = IO | BY_DEVICE };
