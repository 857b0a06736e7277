/* Stripes give every store a version and every load the version that it read.
 *
 * A store holds its stripe while it runs. A load only reads the stripe's word before and after, so
 * readers do not fight over it. That is enough for one global order: taking a stripe is a locked
 * instruction, so it is visible before the thread's later loads even while the store itself waits
 * in the store buffer, and a reader of that stripe waits until both are out. */
#pragma once

#include "probes/agent/agent.h"

/* Returns the word once it is free. It is still owned if the recorder has gone, or if the owner is
 * stopped, or blocked in a page fault: then the access must go ahead unrecorded. */
uint64_t stripe_wait(struct stripe *stripe);

/* Takes each stripe of the set, lowest first. On failure it holds none. */
bool stripes_lock(struct agent_thread *thread, uint64_t stripes);

/* Frees all that the thread holds; those in `written` get their next version. */
void stripes_unlock(struct agent_thread *thread, uint64_t written);

static inline unsigned stripe_number(uint64_t address)
{
    return address / CACHE_LINE % STRIPE_COUNT;
}

static inline struct stripe *stripe_of(uint64_t address)
{
    return &agent_shared.stripes[stripe_number(address)];
}

static inline uint32_t stripe_version(uint64_t word)
{
    return word >> VERSION_SHIFT;
}

static inline bool stripe_is_owned(uint64_t word)
{
    return (uint32_t)word != 0;
}

static inline uint64_t stripes_of(struct span span)
{
    uint64_t stripes = 0;

    for (uint64_t line = span.address & -(uint64_t)CACHE_LINE;
         span.size && line - span.address + CACHE_LINE < span.size + CACHE_LINE; line += CACHE_LINE)
        stripes |= 1ULL << stripe_number(line);
    return stripes;
}

/* Returns the word as it was, which is an owned one on failure. */
HOT_INLINE uint64_t stripe_lock(struct agent_thread *thread, struct stripe *stripe)
{
    /* Asking for the line as a writer at once saves a second trip to the core that has it. */
    __asm__ volatile("prefetchw %0" : : "m"(stripe->word));

    uint64_t word = __atomic_load_n(&stripe->word, __ATOMIC_RELAXED);

    do {
        if (unlikely(stripe_is_owned(word)))
            word = stripe_wait(stripe);
        if (unlikely(stripe_is_owned(word)))
            return word;
    } while (!__atomic_compare_exchange_n(&stripe->word, &word, word | thread->owner, false,
                                          __ATOMIC_SEQ_CST, __ATOMIC_RELAXED));
    return word;
}

HOT_INLINE void stripe_unlock(struct stripe *stripe, uint32_t version)
{
    __atomic_store_n(&stripe->word, version * (1ULL << VERSION_SHIFT), __ATOMIC_RELEASE);
}
