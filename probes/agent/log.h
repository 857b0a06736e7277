/* A thread's log. It has one writer, which is never re-entered, and one reader. */
#pragma once

#include "probes/agent/agent.h"

/* Waits until a whole hook's records fit, and logs the time. False if the recorder has gone. */
bool log_refill(struct agent_thread *thread);

/* Logs `size` bytes as pieces that cross neither a word's length nor a cache line. The thread
 * holds their stripes. `new` is for a RECORD_RMW; without `bytes` the pieces are ranges. */
void log_access(struct agent_thread *thread, const struct hook *hook, uint64_t tag,
                struct span span, const uint8_t *bytes, const uint8_t *new);

HOT_INLINE uint64_t *log_next(const struct agent_thread *thread)
{
    return thread->log + (thread->head & thread->mask);
}

HOT_INLINE void log_publish(struct agent_thread *thread, unsigned words)
{
    __atomic_store_n(&thread->head, thread->head + words, __ATOMIC_RELEASE);
}

HOT_INLINE uint64_t record_head(uint32_t site, uint32_t version)
{
    return site + version * (1ULL << VERSION_SHIFT);
}

/* Returns the record's third word; log_publish ends it. */
HOT_INLINE uint64_t *log_start(struct agent_thread *thread, uint32_t site, uint32_t version,
                               uint64_t tagged_address)
{
    uint64_t *record = log_next(thread);

    if (unlikely(thread->repeats)) {
        record[0] = 0;
        record[1] = record_tag(RECORD_REPEATS, 0, 0) | thread->repeats;
        thread->repeats = 0;
        log_publish(thread, 2);
        record = log_next(thread);
    }
    thread->last_load[0] = UINT64_MAX;
    record[0] = record_head(site, version);
    record[1] = tagged_address | thread->context;
    return record + 2;
}

HOT_INLINE void log_bare(struct agent_thread *thread, uint32_t site, uint32_t version, uint64_t tag)
{
    log_start(thread, site, version, tag);
    log_publish(thread, 2);
}

HOT_INLINE void log_value(struct agent_thread *thread, uint32_t site, uint32_t version,
                          uint64_t tagged_address, uint64_t value)
{
    *log_start(thread, site, version, tagged_address) = value;
    log_publish(thread, 3);
}

static inline void log_gap(struct agent_thread *thread, const struct hook *hook)
{
    log_bare(thread, hook->site, 0, record_tag(RECORD_GAP, 0, 0));
}
