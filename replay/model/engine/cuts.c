#include "replay/model/engine/cuts.h"

#include <glib.h>
#include <stdlib.h>

static uint64_t end_of(uint64_t address, uint64_t length)
{
    return address + MIN(length, UINT64_MAX - address);
}

static int compare_addresses(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

    return (a > b) - (a < b);
}

void cuts_init(struct cuts *cuts, const struct event *events, uint32_t count)
{
    *cuts = (struct cuts){ 0 };
    for (uint32_t i = 0; i < count; i++) {
        if (!event_is_access(&events[i]))
            continue;
        index_map_entry(&cuts->place, events[i].address);
        index_map_entry(&cuts->place, end_of(events[i].address, event_bytes(&events[i])));
    }
    cuts->at = g_new(uint64_t, cuts->place.count + 1);
    for (size_t i = 0; i < cuts->place.capacity; i++)
        if (cuts->place.slots[i].used)
            cuts->at[cuts->count++] = cuts->place.slots[i].key;
    qsort(cuts->at, cuts->count, sizeof(*cuts->at), compare_addresses);
    for (uint32_t i = 0; i < cuts->count; i++)
        *index_map_entry(&cuts->place, cuts->at[i]) = i;
}

void cuts_clear(struct cuts *cuts)
{
    g_free(cuts->at);
    index_map_clear(&cuts->place);
}

struct span_range cuts_of_access(const struct cuts *cuts, const struct event *access)
{
    uint64_t end = end_of(access->address, event_bytes(access));
    uint32_t first = index_map_get(&cuts->place, access->address);

    if (first + 1 < cuts->count && cuts->at[first + 1] == end)
        return (struct span_range){ first, first + 1 };
    return (struct span_range){ first, index_map_get(&cuts->place, end) };
}

static uint32_t first_cut_from(const struct cuts *cuts, uint64_t address)
{
    uint32_t low = 0, high = cuts->count;

    while (low < high) {
        uint32_t middle = low + (high - low) / 2;

        if (cuts->at[middle] < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct span_range cuts_within(const struct cuts *cuts, uint64_t address, uint64_t length)
{
    return (struct span_range){ first_cut_from(cuts, address),
                                first_cut_from(cuts, end_of(address, length)) };
}
