/* Finds functions that have neither a symbol nor an unwind entry, as in a stripped program that was
 * built without unwind tables. An address alone may be a table's, so the only proof accepted is
 * that known code calls it, or hands it to the C library to run. */
#include "trace/index_map.h"
#include "tracer/elf/search.h"
#include "tracer/x86/flow.h"
#include "tracer/x86/scan.h"

enum { LONGEST_CALL_SETUP = 16 };

struct discovery {
    struct code *code;
    GArray *entries; /* addresses that are proven to be functions */
    struct index_map visited;
};

static bool is_uncharted(const struct code *code, uint64_t address)
{
    const struct elf_segment *segment = elf_segment_at(code->file, address);

    return segment && segment->executable && !piece_at(code, address) && !stub_slot(code, address);
}

/* Whether the instruction at `address` sets up the function argument of a call that runs it. */
static bool hands_over_routine(const struct code *code, uint64_t address)
{
    ZydisRegister holder = ZYDIS_REGISTER_NONE;
    struct instruction instruction;

    for (int i = 0; i < LONGEST_CALL_SETUP && instruction_at(code->file, address, &instruction);
         i++) {
        const ZydisDecodedOperand *from = &instruction.operands[1];
        bool copies = instruction.zydis.mnemonic == ZYDIS_MNEMONIC_MOV &&
                      from->type == ZYDIS_OPERAND_TYPE_REGISTER && from->reg.value == holder;

        if (i == 0 || copies)
            holder = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64,
                                                      instruction.operands[0].reg.value);
        if (instruction.flow != FLOW_NEXT) {
            const char *name = flow_callee_of(code, &instruction).name;

            return g_strcmp0(name, holder == ZYDIS_REGISTER_RDI   ? "__libc_start_main"
                                   : holder == ZYDIS_REGISTER_RDX ? "pthread_create"
                                                                  : "") == 0;
        }
        address += instruction.length;
    }
    return false;
}

static void consider(struct discovery *discovery, struct reference reference)
{
    if (!is_uncharted(discovery->code, reference.to))
        return;
    if (reference.kind == REFERENCE_CALL || (reference.kind == REFERENCE_ADDRESS &&
                                             hands_over_routine(discovery->code, reference.from)))
        g_array_append_val(discovery->entries, reference.to);
}

static uint64_t address_taken_by(const struct instruction *instruction)
{
    const ZydisDecodedOperand *from = &instruction->operands[1];

    if (instruction->zydis.mnemonic == ZYDIS_MNEMONIC_LEA && from->mem.base == ZYDIS_REGISTER_RIP)
        return instruction_memory_operand(instruction, 1).displacement;
    return from->type == ZYDIS_OPERAND_TYPE_IMMEDIATE ? from->imm.value.u : 0;
}

static void explore_run(struct discovery *discovery, uint64_t address, GArray *pending)
{
    const struct code *code = discovery->code;
    struct instruction instruction;

    for (; is_uncharted(code, address) && index_map_get(&discovery->visited, address) == NO_INDEX &&
           instruction_at(code->file, address, &instruction) &&
           instruction_is_plausible(code->file, &instruction);
         address += instruction.length) {
        *index_map_entry(&discovery->visited, address) = 0;
        consider(discovery,
                 (struct reference){ address_taken_by(&instruction), address, REFERENCE_ADDRESS });
        if (instruction.flow == FLOW_CALL)
            consider(discovery, (struct reference){ instruction.target, address, REFERENCE_CALL });
        else if (instruction.target)
            g_array_append_val(pending, instruction.target);
        if (instruction.flow == FLOW_CALL
                ? code_never_returns(flow_callee_of(code, &instruction))
                : instruction.flow != FLOW_NEXT && instruction.flow != FLOW_BRANCH)
            return;
    }
}

/* Each reaches up to the next piece; only what control reaches in it will count. */
static void add_pieces(struct code *code, GArray *entries)
{
    enum { LONGEST_FUNCTION = 1 << 20 };
    g_autoptr(GArray) added = g_array_new(false, false, sizeof(struct piece));

    sort_unique(entries);
    for (guint i = 0; i < entries->len; i++) {
        uint64_t entry = g_array_index(entries, uint64_t, i);

        piece_add(code->file, added,
                  (struct piece){ .unwind.range = { entry, entry + LONGEST_FUNCTION } });
    }
    pieces_merge(code->pieces, added);
}

void discover_pieces(struct code *code)
{
    g_autoptr(GArray) entries = g_array_new(false, false, sizeof(uint64_t));
    g_autoptr(GArray) pending = g_array_new(false, false, sizeof(uint64_t));
    struct discovery discovery = { .code = code, .entries = entries };

    if (code->file->interpreter || code->file->is_static)
        consider(&discovery, (struct reference){ code->file->entry, 0, REFERENCE_CALL });
    for (guint i = 0; i < code->references->len; i++) {
        struct reference reference = g_array_index(code->references, struct reference, i);
        const struct piece *from = piece_at(code, reference.from);

        if (from && !from->strayed)
            consider(&discovery, reference);
    }
    for (guint i = 0; i < entries->len; i++) {
        g_array_append_val(pending, g_array_index(entries, uint64_t, i));
        for (guint next = 0; next < pending->len; next++)
            explore_run(&discovery, g_array_index(pending, uint64_t, next), pending);
        g_array_set_size(pending, 0);
    }
    index_map_clear(&discovery.visited);
    add_pieces(code, entries);
}

uint64_t code_uncharted_bytes(const struct code *code)
{
    enum { LONGEST_FILLER = 512 }; /* alignment, and the start files' helpers */
    struct elf_range text;
    uint64_t bytes = 0;

    if (!elf_section_range(code->file, ".text", &text))
        return 0;
    for (size_t i = first_from(code->pieces, text.start); text.start < text.end; i++) {
        struct elf_range next = { text.end, text.end };

        if (i < code->pieces->len)
            next = g_array_index(code->pieces, struct piece, i).unwind.range;
        uint64_t gap = MIN(next.start, text.end) - text.start;
        bytes += gap > LONGEST_FILLER ? gap : 0;
        text.start = next.end;
    }
    return bytes;
}
