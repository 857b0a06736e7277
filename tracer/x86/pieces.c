#include "tracer/elf/search.h"
#include "tracer/x86/scan.h"

/* Cuts a range down to what the file holds as code. False if nothing is left. */
static bool clip_to_code(const struct elf_file *file, struct elf_range *range)
{
    const struct elf_segment *segment = elf_segment_at(file, range->start);
    size_t available;

    if (!segment || !segment->executable || !elf_bytes_at(file, range->start, &available))
        return false;
    range->end = range->start + MIN(range->end - range->start, available);
    return range->end > range->start;
}

void piece_add(const struct elf_file *file, GArray *pieces, struct piece piece)
{
    if (clip_to_code(file, &piece.unwind.range))
        g_array_append_val(pieces, piece);
}

static void end_overlaps(GArray *pieces)
{
    sort_unique(pieces);
    for (guint i = 1; i < pieces->len; i++) {
        struct elf_range *before = &g_array_index(pieces, struct piece, i - 1).unwind.range;

        before->end = MIN(before->end, g_array_index(pieces, struct piece, i).unwind.range.start);
    }
}

void pieces_merge(GArray *pieces, const GArray *added)
{
    g_array_append_vals(pieces, added->data, added->len);
    end_overlaps(pieces);
}

static void add_unwound_pieces(struct code *code)
{
    g_autoptr(GArray) entries = elf_unwind_entries(code->file);

    for (guint i = 0; i < entries->len; i++)
        piece_add(code->file, code->pieces,
                  (struct piece){ .unwind = g_array_index(entries, struct unwind_entry, i),
                                  .traits = FUNCTION_HAS_UNWIND_INFO });
    end_overlaps(code->pieces);
}

/* A symbol without a size reaches to the next one. */
static uint64_t symbol_end(const struct elf_file *file, const struct elf_symbol *symbol)
{
    enum { LONGEST_UNSIZED = 4096 };

    if (symbol->size)
        return symbol->address + symbol->size;
    uint64_t end = symbol->address + LONGEST_UNSIZED;
    for (size_t i = first_from(file->symbols, symbol->address + 1); i < file->symbols->len; i++) {
        const struct elf_symbol *next = &g_array_index(file->symbols, struct elf_symbol, i);

        if (next->kind != SYMBOL_LABEL || next->address >= end)
            return MIN(end, next->address);
    }
    return end;
}

static void add_named_pieces(struct code *code)
{
    g_autoptr(GArray) added = g_array_new(false, false, sizeof(struct piece));
    const struct elf_file *file = code->file;

    for (guint i = 0; i < file->symbols->len; i++) {
        const struct elf_symbol *symbol = &g_array_index(file->symbols, struct elf_symbol, i);

        if (symbol->kind != SYMBOL_FUNCTION && symbol->kind != SYMBOL_RESOLVER)
            continue;
        struct piece *piece = piece_at(code, symbol->address);
        if (!piece)
            piece_add(file, added,
                      (struct piece){ .unwind.range = { symbol->address, symbol_end(file, symbol) },
                                      .name = symbol->name });
        else if (piece->unwind.range.start != symbol->address)
            g_array_append_vals(code->references,
                                &(struct reference){ symbol->address, 0, REFERENCE_CALL }, 1);
        else if (!piece->name)
            piece->name = symbol->name;
    }
    pieces_merge(code->pieces, added);
}

static void mark_stubs(struct code *code)
{
    static const char *const sections[] = { ".plt", ".plt.got", ".plt.sec", ".iplt" };

    for (size_t i = 0; i < G_N_ELEMENTS(sections); i++) {
        struct elf_range range;

        if (!elf_section_range(code->file, sections[i], &range))
            continue;
        piece_add(code->file, code->pieces, (struct piece){ .unwind.range = range });
        end_overlaps(code->pieces);
        for (size_t at = first_from(code->pieces, range.start);
             at < first_from(code->pieces, range.end); at++)
            g_array_index(code->pieces, struct piece, at).traits |= FUNCTION_STUB;
    }
}

void find_pieces(struct code *code)
{
    add_unwound_pieces(code);
    add_named_pieces(code);
    mark_stubs(code);
}

struct piece *piece_at(const struct code *code, uint64_t address)
{
    struct piece *piece = record_up_to(code->pieces, address);

    return piece && address < piece->unwind.range.end ? piece : NULL;
}
