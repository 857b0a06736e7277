#include "tracer/x86/instruction.h"
#include "tracer/x86/scan.h"

#include <limits.h>

enum { MODRM_REGISTER = 3, MODRM_SIB = 4, NO_BASE = 5, SCALE_OF_8 = 3, REX_SHIFT = 3 };

struct sweep {
    struct code *code;
    struct piece *piece;
    uint64_t address;
    ZydisDecodedInstruction zydis;
    bool computed_jump;
    bool runs_on; /* the last instruction but for padding falls through */
};

static void refer(struct sweep *sweep, uint64_t to, enum reference_kind kind)
{
    struct reference reference = { to, sweep->address, kind };
    bool local_jump = kind != REFERENCE_CALL && kind != REFERENCE_ADDRESS &&
                      elf_range_holds(sweep->piece->unwind.range, to);
    const struct elf_segment *segment = local_jump ? NULL : elf_segment_at(sweep->code->file, to);

    if (segment && segment->executable)
        g_array_append_val(sweep->code->references, reference);
}

static void suspect_table(struct sweep *sweep, uint64_t address, bool relative)
{
    const ZydisDecodedInstruction *zydis = &sweep->zydis;
    struct jump_table table = {
        .user = sweep->address,
        .address = address,
        .base = zydis->raw.modrm.reg | zydis->raw.rex.R << REX_SHIFT,
        .relative = relative,
    };

    g_array_append_val(sweep->code->tables, table);
}

static void note_slot(struct sweep *sweep, uint64_t slot, enum flow flow)
{
    struct callee callee = code_callee_in_slot(sweep->code, slot);
    uint64_t target = slot_target(sweep->code, slot);

    if (target)
        refer(sweep, target, REFERENCE_CALL);
    else if (callee.name || elf_slot_at(sweep->code->file, slot))
        g_array_append_vals(sweep->code->references,
                            &(struct reference){ slot, sweep->address, REFERENCE_SLOT }, 1);
    if (flow == FLOW_JUMP && !name_never_returns(callee.name))
        sweep->piece->may_return = true;
}

static void note_memory(struct sweep *sweep, enum flow flow)
{
    const ZydisDecodedInstruction *zydis = &sweep->zydis;
    bool has_modrm = zydis->attributes & ZYDIS_ATTRIB_HAS_MODRM;
    bool baseless = has_modrm && zydis->raw.modrm.mod == 0;

    if (baseless && zydis->raw.modrm.rm == NO_BASE) {
        uint64_t address = sweep->address + zydis->length + zydis->raw.disp.value;

        if (zydis->mnemonic == ZYDIS_MNEMONIC_LEA) {
            refer(sweep, address, REFERENCE_ADDRESS);
            suspect_table(sweep, address, true);
        } else if (flow != FLOW_NEXT || zydis->mnemonic == ZYDIS_MNEMONIC_MOV) {
            note_slot(sweep, address, flow);
        }
        return;
    }
    if (baseless && zydis->raw.modrm.rm == MODRM_SIB && zydis->raw.sib.base == NO_BASE &&
        zydis->raw.sib.scale == SCALE_OF_8)
        suspect_table(sweep, zydis->raw.disp.value, false);
    sweep->computed_jump |= flow == FLOW_JUMP;
}

static void note_traits(struct sweep *sweep)
{
    const ZydisDecodedInstruction *zydis = &sweep->zydis;
    bool swaps_memory = zydis->mnemonic == ZYDIS_MNEMONIC_XCHG &&
                        zydis->attributes & ZYDIS_ATTRIB_HAS_MODRM &&
                        zydis->raw.modrm.mod != MODRM_REGISTER;

    if (swaps_memory || zydis->attributes & ZYDIS_ATTRIB_HAS_LOCK || instruction_is_fence(zydis))
        sweep->piece->traits |= FUNCTION_LOCKS;
    if (zydis->mnemonic == ZYDIS_MNEMONIC_SYSCALL)
        sweep->piece->traits |= FUNCTION_SYSCALLS;
    if (zydis->mnemonic == ZYDIS_MNEMONIC_PAUSE)
        sweep->piece->traits |= FUNCTION_SPINS;
}

static void note_instruction(struct sweep *sweep)
{
    const ZydisDecodedInstruction *zydis = &sweep->zydis;
    enum flow flow = instruction_flow(zydis);
    uint64_t target = instruction_target(zydis, sweep->address);

    if (instruction_is_padding(zydis))
        return;
    note_traits(sweep);
    if (!target)
        note_memory(sweep, flow);
    else if (flow == FLOW_CALL)
        refer(sweep, target, REFERENCE_CALL);
    else
        refer(sweep, target, flow == FLOW_JUMP ? REFERENCE_JUMP : REFERENCE_BRANCH);
    if (!sweep->code->file->position_independent && zydis->mnemonic == ZYDIS_MNEMONIC_MOV &&
        zydis->raw.imm[0].size)
        refer(sweep, zydis->raw.imm[0].value.u, REFERENCE_ADDRESS);
    sweep->piece->may_return |= flow == FLOW_RETURN || sweep->computed_jump;
    sweep->runs_on = flow == FLOW_NEXT || flow == FLOW_BRANCH;
}

static void sweep_piece(struct code *code, struct piece *piece)
{
    struct sweep sweep = { .code = code, .piece = piece };
    struct elf_range range = piece->unwind.range;
    size_t size = range.end - range.start, available;
    const uint8_t *bytes = elf_bytes_at(code->file, range.start, &available);
    guint known_tables = code->tables->len;

    piece->starts = g_malloc0(size / CHAR_BIT + 1);
    for (size_t at = 0; at < size;) {
        sweep.address = range.start + at;
        if (ZYAN_FAILED(ZydisDecoderDecodeInstruction(instruction_decoder(), NULL, bytes + at,
                                                      size - at, &sweep.zydis))) {
            piece->may_return = piece->strayed = true;
            at++;
            continue;
        }
        piece->starts[at / CHAR_BIT] |= 1 << at % CHAR_BIT;
        piece->instruction_count++;
        note_instruction(&sweep);
        at += sweep.zydis.length;
    }
    piece->may_return |= sweep.runs_on;
    if (!sweep.computed_jump)
        g_array_set_size(code->tables, known_tables);
}

void sweep_pieces(struct code *code)
{
    for (guint i = 0; i < code->pieces->len; i++) {
        struct piece *piece = &g_array_index(code->pieces, struct piece, i);

        if (!piece->starts && !(piece->traits & FUNCTION_STUB))
            sweep_piece(code, piece);
    }
}

bool sweep_began_at(const struct code *code, uint64_t address)
{
    const struct piece *piece = piece_at(code, address);

    if (!piece || !piece->starts)
        return false;
    size_t at = address - piece->unwind.range.start;
    return piece->starts[at / CHAR_BIT] >> at % CHAR_BIT & 1;
}
