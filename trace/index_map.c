#include "trace/index_map.h"

#include <glib.h>

static struct index_slot *find_slot(const struct index_map *map, uint64_t key)
{
    size_t mask = map->capacity - 1;
    size_t at = (key * 0x9e3779b97f4a7c15ULL) >> (64 - __builtin_ctzll(map->capacity));

    while (map->slots[at].used && map->slots[at].key != key)
        at = (at + 1) & mask;
    return &map->slots[at];
}

static void grow(struct index_map *map)
{
    struct index_map old = *map;

    map->capacity = MAX(old.capacity * 2, 16);
    map->slots = g_new0(struct index_slot, map->capacity);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].used)
            *find_slot(map, old.slots[i].key) = old.slots[i];
    g_free(old.slots);
}

void index_map_clear(struct index_map *map)
{
    g_free(map->slots);
    *map = (struct index_map){ 0 };
}

uint32_t index_map_get(const struct index_map *map, uint64_t key)
{
    if (!map->capacity)
        return NO_INDEX;
    const struct index_slot *slot = find_slot(map, key);
    return slot->used ? slot->index : NO_INDEX;
}

uint32_t *index_map_entry(struct index_map *map, uint64_t key)
{
    if (map->count * 4 >= map->capacity * 3)
        grow(map);
    struct index_slot *slot = find_slot(map, key);
    if (!slot->used) {
        *slot = (struct index_slot){ .key = key, .index = NO_INDEX, .used = 1 };
        map->count++;
    }
    return &slot->index;
}
