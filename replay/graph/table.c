#include "replay/graph/table.h"

void table_seal(struct table *table, uint32_t key_count)
{
    size_t count = table->keys.count;
    uint32_t *first = g_new0(uint32_t, key_count + 1), *packed = g_new(uint32_t, count + 1);

    for (size_t i = 0; i < count; i++)
        first[table->keys.at[i]]++;
    for (uint32_t key = 0; key < key_count; key++)
        first[key + 1] += first[key];
    for (size_t i = count; i--;)
        packed[--first[table->keys.at[i]]] = table->values.at[i];
    table_clear(table);
    *table = (struct table){ .values = { packed, count, count },
                             .first = first,
                             .key_count = key_count };
}

void table_clear(struct table *table)
{
    list_clear(&table->keys);
    list_clear(&table->values);
    g_clear_pointer(&table->first, g_free);
}
