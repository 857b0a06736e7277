/* libdw splits .eh_frame into its records but keeps their encoded pointers to itself, and does not
 * read exception tables at all, so both are decoded here. */
#include "tracer/elf/unwind.h"

#include <dwarf.h>
#include <elfutils/libdw.h>

enum { FORMAT_MASK = 0x0f, RELATION_MASK = 0x70, LEB_BITS = 7, LEB_MORE = 0x80, WORD_BITS = 64 };

/* A read past the end gives 0 and sets `failed`. */
struct cursor {
    const struct elf_file *file;
    uint64_t address;
    bool failed;
};

/* What a common information entry says about the entries that refer to it. */
struct common {
    uint8_t address_encoding, handler_encoding;
    bool augmented, usable;
};

static uint64_t take(struct cursor *cursor, size_t size)
{
    uint64_t value;

    cursor->failed |= !elf_read(cursor->file, cursor->address, size, &value);
    cursor->address += size;
    return value;
}

static uint64_t take_leb(struct cursor *cursor, bool is_signed)
{
    uint64_t value = 0, byte = LEB_MORE;
    unsigned shift = 0;

    for (; byte & LEB_MORE && shift < WORD_BITS; shift += LEB_BITS) {
        byte = take(cursor, 1);
        value |= (byte & ~LEB_MORE) << shift;
    }
    if (is_signed && shift < WORD_BITS && byte & LEB_MORE >> 1)
        value |= UINT64_MAX << shift;
    return value;
}

static uint64_t take_number(struct cursor *cursor, uint8_t encoding)
{
    switch (encoding & FORMAT_MASK) {
    case DW_EH_PE_uleb128:
    case DW_EH_PE_sleb128:
        return take_leb(cursor, encoding & DW_EH_PE_signed);
    case DW_EH_PE_udata2:
        return take(cursor, sizeof(uint16_t));
    case DW_EH_PE_sdata2:
        return (int16_t)take(cursor, sizeof(int16_t));
    case DW_EH_PE_udata4:
        return take(cursor, sizeof(uint32_t));
    case DW_EH_PE_sdata4:
        return (int32_t)take(cursor, sizeof(int32_t));
    default:
        return take(cursor, sizeof(uint64_t));
    }
}

static uint64_t take_pointer(struct cursor *cursor, uint8_t encoding)
{
    if (encoding == DW_EH_PE_omit)
        return 0;
    uint64_t place = cursor->address;
    uint64_t value = take_number(cursor, encoding);
    if ((encoding & RELATION_MASK) == DW_EH_PE_pcrel)
        return value ? place + value : 0;
    cursor->failed |= (encoding & RELATION_MASK) != DW_EH_PE_absptr;
    return value;
}

struct frames {
    const struct elf_file *file;
    uint64_t address;
    Elf_Data data;
};

static struct cursor cursor_at(const struct frames *frames, const uint8_t *byte)
{
    return (struct cursor){ frames->file,
                            frames->address + (byte - (const uint8_t *)frames->data.d_buf), false };
}

static int read_record(struct frames *frames, Dwarf_Off offset, Dwarf_Off *next,
                       Dwarf_CFI_Entry *record)
{
    return dwarf_next_cfi(frames->file->image, &frames->data, true, offset, next, record);
}

/* A signal trampoline's entry is unusable, because it starts a byte before its code. */
static struct common read_common(struct frames *frames, Dwarf_Off offset)
{
    struct common common = { .handler_encoding = DW_EH_PE_omit };
    Dwarf_CFI_Entry record;
    Dwarf_Off next;

    if (read_record(frames, offset, &next, &record) != 0 || !dwarf_cfi_cie_p(&record))
        return common;
    const char *letter = record.cie.augmentation;
    common.augmented = *letter == 'z';
    common.usable = !*letter;
    if (!common.augmented)
        return common;
    struct cursor cursor = cursor_at(frames, record.cie.augmentation_data);
    for (letter++; *letter; letter++) {
        if (*letter == 'R')
            common.address_encoding = take(&cursor, 1);
        else if (*letter == 'L')
            common.handler_encoding = take(&cursor, 1);
        else if (*letter == 'P')
            take_number(&cursor, take(&cursor, 1));
        else
            return common;
    }
    common.usable = !cursor.failed;
    return common;
}

static bool starts_inside_frame(struct cursor *cursor, uint64_t end)
{
    uint8_t operation = cursor->address < end ? take(cursor, 1) : DW_CFA_nop;

    return operation == DW_CFA_def_cfa || operation == DW_CFA_def_cfa_offset ||
           operation == DW_CFA_def_cfa_expression;
}

static void add_entry(struct frames *frames, const Dwarf_FDE *record, GArray *entries)
{
    struct common common = read_common(frames, record->CIE_pointer);
    struct cursor cursor = cursor_at(frames, record->start);
    struct unwind_entry entry = { 0 };

    entry.range.start = take_pointer(&cursor, common.address_encoding);
    entry.range.end = entry.range.start + take_number(&cursor, common.address_encoding);
    if (common.augmented) {
        uint64_t length = take_leb(&cursor, false);
        uint64_t end = cursor.address + length;

        entry.handlers = length ? take_pointer(&cursor, common.handler_encoding) : 0;
        cursor.address = end;
    }
    entry.inside_frame = starts_inside_frame(&cursor, cursor_at(frames, record->end).address);
    if (common.usable && !cursor.failed && entry.range.end > entry.range.start)
        g_array_append_val(entries, entry);
}

static bool find_frames(const struct elf_file *file, struct frames *frames)
{
    struct elf_range range = { 0, UINT64_MAX };
    size_t available;

    if (!elf_section_range(file, ".eh_frame", &range) && file->eh_frame_header) {
        struct cursor cursor = { file, file->eh_frame_header + 1, false };
        uint8_t encoding = take(&cursor, 1);

        cursor.address += 2; /* the encodings of the search table */
        range.start = take_pointer(&cursor, encoding);
    }
    *frames = (struct frames){ .file = file, .address = range.start };
    frames->data.d_buf = (void *)elf_bytes_at(file, range.start, &available);
    frames->data.d_size = MIN(available, range.end - range.start);
    return range.start && frames->data.d_buf;
}

GArray *elf_unwind_entries(const struct elf_file *file)
{
    GArray *entries = g_array_new(false, false, sizeof(struct unwind_entry));
    struct frames frames;
    Dwarf_CFI_Entry record;
    Dwarf_Off next;

    if (!find_frames(file, &frames))
        return entries;
    for (Dwarf_Off at = 0; read_record(&frames, at, &next, &record) == 0 && next > at; at = next)
        if (!dwarf_cfi_cie_p(&record))
            add_entry(&frames, &record.fde, entries);
    return entries;
}

bool elf_landings(const struct elf_file *file, const struct unwind_entry *entry, GArray *landings)
{
    struct cursor cursor = { file, entry->handlers, false };
    uint64_t start = entry->range.start;

    if (!entry->handlers)
        return true;
    uint64_t pads = take_pointer(&cursor, take(&cursor, 1));
    if (take(&cursor, 1) != DW_EH_PE_omit)
        take_leb(&cursor, false); /* where the types are */
    uint8_t encoding = take(&cursor, 1);
    uint64_t length = take_leb(&cursor, false);
    for (uint64_t end = cursor.address + length; cursor.address < end && !cursor.failed;) {
        struct landing landing;

        landing.calls.start = start + take_number(&cursor, encoding);
        landing.calls.end = landing.calls.start + take_number(&cursor, encoding);
        uint64_t offset = take_number(&cursor, encoding);
        take_leb(&cursor, false); /* the action */
        landing.pad = (pads ? pads : start) + offset;
        if (!elf_range_holds(entry->range, landing.calls.start))
            return false;
        if (offset)
            g_array_append_val(landings, landing);
    }
    return !cursor.failed;
}
