/* Jump tables are measured by their contents, since the comparison that bounds the index is often
 * far away or optimised out. A table runs for as long as its entries are instructions, and up to
 * the next table. Reading too far adds an edge that is never taken, which is safe; stopping short
 * would hide a place where control can enter. */
#include "tracer/elf/search.h"
#include "tracer/x86/scan.h"

enum { MOST_ENTRIES = 1 << 16 };

static size_t entry_size(const struct jump_table *table)
{
    return table->relative ? sizeof(int32_t) : sizeof(uint64_t);
}

uint64_t table_target(const struct code *code, const struct jump_table *table, uint32_t index)
{
    uint64_t place = table->address + index * entry_size(table), entry;
    const struct elf_slot *slot = table->relative ? NULL : elf_slot_at(code->file, place);

    if (slot)
        return slot->target;
    if (!elf_read(code->file, place, entry_size(table), &entry))
        return 0;
    return table->relative ? table->address + (int32_t)entry : entry;
}

/* An entry for a case that cannot happen points just past the code. */
static bool is_entry(const struct code *code, const struct jump_table *table, uint32_t index)
{
    uint64_t target = table_target(code, table, index);
    const struct piece *before = piece_at(code, target - 1);

    return target != table->address &&
           (sweep_began_at(code, target) || (before && before->unwind.range.end == target));
}

/* A table of whole functions serves tail calls, and is no jump table. */
static bool measure(const struct code *code, struct jump_table *table, uint64_t limit)
{
    struct elf_range home = piece_at(code, table->user)->unwind.range;
    uint64_t most = MIN((limit - table->address) / entry_size(table), MOST_ENTRIES);
    bool comes_home = false;

    for (table->count = 0; table->count < most && is_entry(code, table, table->count);
         table->count++) {
        uint64_t target = table_target(code, table, table->count);

        comes_home |= target != home.start && elf_range_holds(home, target);
    }
    return comes_home || (table->relative && table->count > 1);
}

static bool recognise(const struct code *code, struct jump_table *table)
{
    if (elf_slot_at(code->file, table->address))
        table->relative = false;
    return measure(code, table, UINT64_MAX);
}

static void refer_to_targets(struct code *code, const struct jump_table *table)
{
    const struct piece *home = piece_at(code, table->user);

    for (uint32_t i = 0; i < table->count; i++) {
        struct reference reference = { table_target(code, table, i), table->user,
                                       REFERENCE_BRANCH };

        if (!elf_range_holds(home->unwind.range, reference.to) &&
            reference.to != home->unwind.range.end)
            g_array_append_val(code->references, reference);
    }
}

void measure_tables(struct code *code)
{
    g_autoptr(GArray) addresses = g_array_new(false, false, sizeof(uint64_t));
    struct jump_table *tables = (struct jump_table *)code->tables->data;
    guint kept = 0;

    for (guint i = 0; i < code->tables->len; i++) {
        if (!piece_at(code, tables[i].user) || !recognise(code, &tables[i]))
            continue;
        g_array_append_val(addresses, tables[i].address);
        tables[kept++] = tables[i];
    }
    g_array_set_size(code->tables, kept);
    sort_unique(addresses);
    for (guint i = 0; i < kept; i++) {
        size_t next = first_from(addresses, tables[i].address + 1);

        if (next < addresses->len)
            measure(code, &tables[i], g_array_index(addresses, uint64_t, next));
        refer_to_targets(code, &tables[i]);
    }
    g_array_sort(code->tables, compare_addresses);
}
