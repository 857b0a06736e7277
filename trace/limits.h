/* What a trace may hold. A reader refuses more before it spends time or memory on it. */
#pragma once

#include "trace/error.h"

#include <stdint.h>

enum {
    MAX_THREADS = UINT16_MAX,
    MAX_EVENTS = INT32_MAX,
    MAX_ACCESS_BYTES = 8,
};

/* With these, an address plus a length never wraps round, nor does a sum of counts. */
#define MAX_RANGE_BYTES (1ULL << 47)
#define MAX_ADDRESS     (UINT64_MAX - MAX_RANGE_BYTES)
#define MAX_REPEATS     ((1ULL << 48) - 1)

/* Whether this machine has the memory to analyse so many events. */
bool events_fit_memory(uint64_t events, const char *name, GError **error);
