#include "probes/agent/log.h"

#include "probes/agent/stripes.h"
#include "probes/agent/system.h"

enum {
    ROOM_WAIT_NANOSECONDS = 50 * 1000 * 1000, /* between looks at whether the recorder lives */

    /* Reading the clock costs more than a hook. A slow thread does it for each event, and a fast
     * one about every microsecond. */
    SHORT_INTERVAL_CYCLES = 4096,
    LONG_INTERVAL_CYCLES = 32768,
    MAX_STRIDE_WORDS = 512,
    YOUNG_STRIDE_SHARE = 1024, /* a young thread looks up often, to be shaken */

    /* Linux keeps the CPU's number in the limit of this segment. */
    CPU_SEGMENT = 0x7b,
    CPU_MASK = 0xfff,
};

static uint32_t current_cpu(void)
{
    uint32_t limit = 0;

    __asm__ volatile("lsl %1, %0" : "+r"(limit) : "r"((uint32_t)CPU_SEGMENT) : "cc");
    return limit & CPU_MASK;
}

static bool wait_for_room(struct agent_thread *thread)
{
    uint64_t needed = thread->head + MAX_STRIDE_WORDS + MAX_HOOK_WORDS;

    for (;;) {
        uint64_t tail = __atomic_load_n(&thread->tail, __ATOMIC_ACQUIRE);

        if (needed - tail <= thread->mask)
            return true;
        if (!recorder_alive())
            return false;
        __atomic_store_n(&thread->waits_for_room, true, __ATOMIC_SEQ_CST);
        futex_wait(&thread->tail, (uint32_t)tail, ROOM_WAIT_NANOSECONDS);
    }
}

bool log_refill(struct agent_thread *thread)
{
    if (!wait_for_room(thread))
        return false;

    uint64_t now = __builtin_ia32_rdtsc();
    uint64_t interval = now - thread->sampled;

    if (interval > LONG_INTERVAL_CYCLES)
        thread->stride /= 8;
    else if (interval < SHORT_INTERVAL_CYCLES && 2 * thread->stride + 2 <= MAX_STRIDE_WORDS)
        thread->stride = 2 * thread->stride + 2;
    if (thread->stride > thread->head / YOUNG_STRIDE_SHARE)
        thread->stride = thread->head / YOUNG_STRIDE_SHARE;
    thread->sampled = now;
    thread->wants_clock = false;
    log_value(thread, 0, 0, record_tag(RECORD_CLOCK, 0, 0) | current_cpu(), now);
    thread->limit = thread->head + thread->stride;
    return true;
}

static uint64_t piece_value(const uint8_t *bytes, uint64_t size)
{
    uint64_t value = 0;

    memory_copy(&value, (uint64_t)bytes, size);
    return value;
}

void log_access(struct agent_thread *thread, const struct hook *hook, uint64_t tag,
                struct span span, const uint8_t *bytes, const uint8_t *new)
{
    enum record_type type = (tag >> TAG_TYPE_SHIFT) & 0xf;
    bool writes = type != RECORD_LOAD && type != RECORD_LOAD_RANGE;

    tag |= record_tag(0, 0, RECORD_VERSIONED);
    for (uint64_t done = 0, size; done < span.size; done += size) {
        uint64_t address = span.address + done;
        uint32_t version = stripe_version(stripe_of(address)->word) + writes;

        size = CACHE_LINE - address % CACHE_LINE;
        if (size > span.size - done)
            size = span.size - done;
        if (bytes && size > sizeof(uint64_t))
            size = sizeof(uint64_t);

        uint64_t *words = log_start(thread, hook->site, version,
                                    address | tag | record_tag(0, bytes ? size : 0, 0));

        words[0] = bytes ? piece_value(bytes + done, size) : size;
        if (new)
            words[1] = piece_value(new + done, size);
        log_publish(thread, new ? 4 : 3);
        tag |= record_tag(0, 0, RECORD_CONTINUED);
    }
}
