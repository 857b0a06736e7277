/* The addresses at which some access begins or ends. They cut memory into spans that no access
 * divides, so that the models can work by the byte without a node for each byte. */
#pragma once

#include "trace/event.h"
#include "trace/index_map.h"

struct cuts {
    uint64_t *at; /* ascending; span i runs from at[i] to at[i + 1] */
    uint32_t count;
    struct index_map place; /* address to index */
};

struct span_range {
    uint32_t first, end;
};

void cuts_init(struct cuts *cuts, const struct event *events, uint32_t count);
void cuts_clear(struct cuts *cuts);

/* The spans of one of the accesses that made the cuts. */
struct span_range cuts_of_access(const struct cuts *cuts, const struct event *access);

/* The spans that begin within any bytes. */
struct span_range cuts_within(const struct cuts *cuts, uint64_t address, uint64_t length);
