/* What a trace may hold. A reader refuses more before it spends time or memory on it. */
#pragma once

#include "trace/error.h"

#include <stdint.h>

enum {
    MAX_THREADS = UINT16_MAX,
    MAX_EVENTS = INT32_MAX,
    MAX_ACCESS_BYTES = 8,
};

/* Whether this machine has the memory to analyse so many events. */
bool events_fit_memory(uint64_t events, const char *name, GError **error);
