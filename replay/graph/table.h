/* Lists of indices by key, packed into one array. */
#pragma once

#include "replay/model/engine/list.h"

#include <stdbool.h>

struct table {
    struct list keys, values; /* while it is being filled */
    uint32_t *first;          /* by key, and one more */
    uint32_t key_count;
};

struct slice {
    const uint32_t *at;
    uint32_t count;
};

static inline void table_add(struct table *table, uint32_t key, uint32_t value)
{
    list_push(&table->keys, key);
    list_push(&table->values, value);
}

/* Ends the filling. Each key's values keep the order in which they were added. */
void table_seal(struct table *table, uint32_t key_count);
void table_clear(struct table *table);

static inline struct slice table_get(const struct table *table, uint32_t key)
{
    return (struct slice){ table->values.at + table->first[key],
                           table->first[key + 1] - table->first[key] };
}

static inline bool slice_has(struct slice slice, uint32_t value)
{
    for (uint32_t i = 0; i < slice.count; i++)
        if (slice.at[i] == value)
            return true;
    return false;
}
