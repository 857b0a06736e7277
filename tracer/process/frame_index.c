#include "tracer/process/frame_index.h"

#include "tracer/elf/elf_file.h"
#include "tracer/process/procfs.h"

#include <elf.h>

/* How every record of .eh_frame begins, as compilers for x86-64 write it. */
struct frame_record {
    uint32_t length;
    uint32_t common_part; /* 0 in a record that is one */
    int32_t function;     /* relative to this member */
};

static int compare_entries(const void *left, const void *right)
{
    const struct frame_index_entry *a = left, *b = right;

    return (a->function > b->function) - (a->function < b->function);
}

static GArray *read_entries(const struct elf_file *file, struct elf_range section, uint64_t base)
{
    GArray *entries = g_array_new(FALSE, FALSE, sizeof(struct frame_index_entry));
    struct frame_record record;
    size_t available;

    for (uint64_t at = section.start; at < section.end;
         at += sizeof(record.length) + record.length) {
        const uint8_t *bytes = elf_bytes_at(file, at, &available);

        if (!bytes || available < sizeof(record))
            break;
        memcpy(&record, bytes, sizeof(record));
        uint64_t function = at + offsetof(struct frame_record, function) + record.function;
        struct frame_index_entry entry = { (int32_t)(function - base), (int32_t)(at - base) };
        if (record.length && record.common_part)
            g_array_append_val(entries, entry);
    }
    g_array_sort(entries, compare_entries);
    return entries;
}

void frame_index_build(struct frame_index *index, pid_t pid, pid_t tid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/exe", tid);
    struct elf_file *file = elf_file_open(path, NULL);
    struct elf_range section;

    *index = (struct frame_index){ .pid = pid };
    if (!file)
        return;
    const struct elf_segment *code = elf_segment_at(file, file->entry);
    if (code && !file->eh_frame_header && elf_section_range(file, ".eh_frame", &section)) {
        index->base = code->address + procfs_auxv(tid, AT_ENTRY) - file->entry;
        index->end = index->base + code->size;
        index->entries = read_entries(file, section, code->address);
    }
    elf_file_close(file);
}

void frame_index_clear(struct frame_index *index)
{
    g_clear_pointer(&index->entries, g_array_unref);
    *index = (struct frame_index){ 0 };
}
