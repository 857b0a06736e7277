/* A map from 64-bit keys to 32-bit indices for the per-event loops, where GHashTable's indirect
 * calls and three arrays cost several times more. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define NO_INDEX UINT32_MAX

struct index_slot {
    uint64_t key;
    uint32_t index;
    uint32_t used;
};

/* All zero is an empty map. */
struct index_map {
    struct index_slot *slots;
    size_t capacity, count;
};

void index_map_clear(struct index_map *map);

/* NO_INDEX if the key is absent. */
uint32_t index_map_get(const struct index_map *map, uint64_t key);

/* The key's entry, made as NO_INDEX if absent. It is valid until the next call of this. */
uint32_t *index_map_entry(struct index_map *map, uint64_t key);
