/* A growing array of indices for the per-event loops, where GArray's calls cost too much. */
#pragma once

#include <glib.h>
#include <stdint.h>
#include <stdlib.h>

/* All zero is an empty list. */
struct list {
    uint32_t *at;
    size_t count, capacity;
};

static inline void list_push(struct list *list, uint32_t value)
{
    if (list->count == list->capacity) {
        list->capacity = MAX(list->capacity * 2, 64);
        list->at = g_renew(uint32_t, list->at, list->capacity);
    }
    list->at[list->count++] = value;
}

static inline uint32_t list_pop(struct list *list)
{
    return list->at[--list->count];
}

static inline uint32_t list_last(const struct list *list)
{
    return list->at[list->count - 1];
}

/* The entry at `index`, after growing the list with `fill` as far as needed. */
static inline uint32_t *list_entry(struct list *list, size_t index, uint32_t fill)
{
    while (list->count <= index)
        list_push(list, fill);
    return &list->at[index];
}

static inline void list_clear(struct list *list)
{
    g_free(list->at);
    *list = (struct list){ 0 };
}

static inline int compare_indices(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

    return (a > b) - (a < b);
}

/* Sorts the list and drops repeats. */
static inline void list_make_set(struct list *list)
{
    size_t kept = 0;

    if (list->count)
        qsort(list->at, list->count, sizeof(*list->at), compare_indices);
    for (size_t i = 0; i < list->count; i++)
        if (!kept || list->at[i] != list->at[kept - 1])
            list->at[kept++] = list->at[i];
    list->count = kept;
}

/* `count` copies of `value`; the caller frees them. */
static inline uint32_t *indices_new(size_t count, uint32_t value)
{
    uint32_t *indices = g_new0(uint32_t, count + 1);

    for (size_t i = 0; value && i <= count; i++)
        indices[i] = value;
    return indices;
}

static inline uint64_t pair_key(uint32_t first, uint32_t second)
{
    return (uint64_t)first << 32 | second;
}

typedef struct list scoped_list;
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(scoped_list, list_clear)
