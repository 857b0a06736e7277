/* Tells quickly which memory only one thread ever touched, so that it can be passed over. It may
 * call private memory shared, never the reverse. */
#pragma once

#include "trace/trace.h"

struct sharing {
    uint16_t *owners;  /* by hash of the cache line: 0, a thread's index + 1, or SHARED_LINE */
    uint16_t *readers; /* the same for loads alone, by hash of the word or of a short one's bytes */
    unsigned shift;
};

enum { SHARED_LINE = UINT16_MAX, LINE_SHIFT = 6 };

void sharing_init(struct sharing *sharing, const struct trace *trace);
void sharing_clear(struct sharing *sharing);

/* Whether any other thread ever reads where the store writes. */
bool others_read(const struct sharing *sharing, const struct event *store);

static inline size_t sharing_slot(const struct sharing *sharing, uint64_t number)
{
    return (number * 0x9e3779b97f4a7c15ULL) >> sharing->shift;
}

static inline uint16_t *sharing_owner(const struct sharing *sharing, uint64_t address)
{
    return &sharing->owners[sharing_slot(sharing, address >> LINE_SHIFT)];
}

static inline bool address_is_shared(const struct sharing *sharing, uint64_t address)
{
    return *sharing_owner(sharing, address) == SHARED_LINE;
}
