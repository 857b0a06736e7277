/* Instructions are copied as bytes and changed in place, never encoded anew, so every prefix and
 * every encoding that the decoder knows survives. */
#include "tracer/x86/patch/assembler.h"

enum {
    OPCODE_CALL = 0xe8,
    OPCODE_TWO_BYTES = 0x0f,
    OPCODE_NEAR_BRANCH = 0x80,
    CONDITION_MASK = 0x0f,
    PREFIX_GS = 0x65,
    REX_X = 0x02,
    VEX_NOT_X = 0x40,

    MODRM_REGISTER_MASK = 0x38,
    MODRM_CALL = 2 << 3,
    MODRM_JUMP = 4 << 3,
    MODRM_WITH_SIB = 0x04,
    MODRM_DISPLACED_32 = 0x80,
    SIB_ABSOLUTE = 0x25,
    LONGEST_REWRITE = 2 * ZYDIS_MAX_INSTRUCTION_LENGTH,
};

void emit_bytes(struct patch_plan *plan, const void *bytes, size_t size)
{
    g_byte_array_append(plan->code, bytes, size);
}

void emit_alignment(struct patch_plan *plan, size_t alignment)
{
    while (here(plan) % alignment)
        EMIT(plan, OPCODE_BREAKPOINT);
}

static void emit_32(struct patch_plan *plan, int32_t number)
{
    emit_bytes(plan, &number, sizeof number);
}

void set_distance(struct patch_plan *plan, uint32_t field, uint32_t offset)
{
    int32_t distance = (int32_t)(offset - field - sizeof distance);

    memcpy(plan->code->data + field, &distance, sizeof distance);
}

void emit_distance(struct patch_plan *plan, uint32_t offset)
{
    emit_32(plan, (int32_t)(offset - here(plan) - sizeof(int32_t)));
}

void emit_stack_step(struct patch_plan *plan, int32_t bytes)
{
    EMIT(plan, 0x48, 0x8d, 0xa4, 0x24); /* lea bytes(%rsp), %rsp */
    emit_32(plan, bytes);
}

void emit_jump_through(struct patch_plan *plan, uint32_t slot)
{
    EMIT(plan, 0xff, 0x25); /* jmp *slot(%rip) */
    emit_distance(plan, slot);
}

void add_fixup(struct patch_plan *plan, struct fixup fixup)
{
    g_array_append_val(plan->fixups, fixup);
}

static void emit_target(struct patch_plan *plan, uint64_t target, enum fixup_kind kind)
{
    add_fixup(plan, (struct fixup){ .target = target, .offset = here(plan), .kind = kind });
    emit_32(plan, 0);
}

void emit_jump_out(struct patch_plan *plan, uint64_t target, enum fixup_kind kind)
{
    EMIT(plan, OPCODE_JUMP);
    emit_target(plan, target, kind);
}

void add_mark(struct patch_plan *plan, struct mark mark)
{
    GArray *marks = plan->marks;

    mark.offset = here(plan);
    if (marks->len && g_array_index(marks, struct mark, marks->len - 1).offset == mark.offset)
        g_array_set_size(marks, marks->len - 1);
    g_array_append_val(marks, mark);
}

static const ZydisDecodedOperand *memory_operand_of(const struct instruction *instruction)
{
    for (uint8_t i = 0; i < instruction->zydis.operand_count_visible; i++)
        if (instruction->operands[i].type == ZYDIS_OPERAND_TYPE_MEMORY)
            return &instruction->operands[i];
    return NULL;
}

static bool is_based_on(const struct instruction *instruction, ZydisRegister base)
{
    const ZydisDecodedOperand *operand = memory_operand_of(instruction);

    return operand && operand->mem.base == base;
}

/* All but loop and jrcxz. */
bool has_opposite_branch(const struct instruction *branch)
{
    uint8_t row = branch->zydis.opcode & ~CONDITION_MASK;

    return row == 0x70 || row == OPCODE_NEAR_BRANCH;
}

bool can_relocate(const struct instruction *instruction)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;

    if (instruction->flow == FLOW_STOP || zydis->mnemonic == ZYDIS_MNEMONIC_XBEGIN ||
        zydis->meta.category == ZYDIS_CATEGORY_INTERRUPT ||
        zydis->meta.branch_type == ZYDIS_BRANCH_TYPE_FAR ||
        is_based_on(instruction, ZYDIS_REGISTER_EIP))
        return false;
    /* The copy of a call pushes first, which might overwrite such an operand. */
    return instruction->flow != FLOW_CALL || !is_based_on(instruction, ZYDIS_REGISTER_RSP) ||
           (zydis->raw.disp.value >= 0 && zydis->raw.disp.value < INT32_MAX / 2);
}

/* `bytes` are the instruction's, perhaps with another ModRM. */
static void emit_in_place(struct patch_plan *plan, const struct instruction *instruction,
                          const uint8_t *bytes)
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;

    if (is_based_on(instruction, ZYDIS_REGISTER_RIP))
        add_fixup(plan, (struct fixup){
                            .target = instruction->address + zydis->length + zydis->raw.disp.value,
                            .offset = here(plan) + zydis->raw.disp.offset,
                            .trailing = zydis->length - zydis->raw.disp.offset - sizeof(int32_t),
                        });
    emit_bytes(plan, bytes, zydis->length);
}

static struct instruction with_operation(const struct instruction *indirect, uint8_t operation)
{
    struct instruction changed = *indirect;
    uint8_t *modrm = &changed.bytes[changed.zydis.raw.modrm.offset];

    *modrm = (*modrm & ~MODRM_REGISTER_MASK) | operation;
    return changed;
}

/* Returns the field of a distance to the return address, for emit_return_address. */
static uint32_t emit_return_push(struct patch_plan *plan, uint32_t restart)
{
    EMIT(plan, 0xff, 0x35); /* push slot(%rip) */
    emit_32(plan, 0);
    add_mark(plan,
             (struct mark){ .kind = MARK_PARTWAY, .restart = restart, .pushed = sizeof(uint64_t) });
    return here(plan) - sizeof(int32_t);
}

static void emit_return_address(struct patch_plan *plan, uint32_t field,
                                const struct instruction *call)
{
    emit_alignment(plan, sizeof(uint64_t));
    set_distance(plan, field, here(plan));
    add_fixup(plan, (struct fixup){ .target = call->address + call->length,
                                    .offset = here(plan),
                                    .kind = FIXUP_ABSOLUTE });
    emit_bytes(plan, &(uint64_t){ 0 }, sizeof(uint64_t));
}

static void emit_call(struct patch_plan *plan, const struct instruction *call, uint32_t restart)
{
    uint32_t field = emit_return_push(plan, restart);

    if (call->zydis.raw.imm[0].is_relative) {
        emit_jump_out(plan, call->target, FIXUP_BRANCH);
    } else if (is_based_on(call, ZYDIS_REGISTER_RSP)) {
        emit_bytes(plan, call->bytes, call->zydis.raw.modrm.offset);
        EMIT(plan, MODRM_DISPLACED_32 | MODRM_JUMP | MODRM_WITH_SIB,
             call->bytes[call->zydis.raw.sib.offset]);
        emit_32(plan, (int32_t)(call->zydis.raw.disp.value + sizeof(uint64_t)));
    } else {
        struct instruction jump = with_operation(call, MODRM_JUMP);

        emit_in_place(plan, &jump, jump.bytes);
    }
    emit_return_address(plan, field, call);
}

static void emit_branch(struct patch_plan *plan, const struct instruction *branch)
{
    if (has_opposite_branch(branch)) {
        EMIT(plan, OPCODE_TWO_BYTES, OPCODE_NEAR_BRANCH | (branch->zydis.opcode & CONDITION_MASK));
        emit_target(plan, branch->target, FIXUP_BRANCH);
        return;
    }
    /* It has only a short form, which hops over a jump that hops over the long one. */
    emit_bytes(plan, branch->bytes, branch->length - 1);
    EMIT(plan, SHORT_JUMP_BYTES);
    add_mark(plan, (struct mark){ .original = branch->address + branch->length });
    EMIT(plan, OPCODE_SHORT_JUMP, JUMP_BYTES);
    add_mark(plan, (struct mark){ .original = branch->target });
    emit_jump_out(plan, branch->target, FIXUP_BRANCH);
}

void emit_copy(struct patch_plan *plan, const struct instruction *instruction, uint32_t restart)
{
    if (instruction->flow == FLOW_CALL)
        emit_call(plan, instruction, restart);
    else if (instruction->flow == FLOW_BRANCH)
        emit_branch(plan, instruction);
    else if (instruction->zydis.raw.imm[0].is_relative)
        emit_jump_out(plan, instruction->target, FIXUP_BRANCH);
    else
        emit_in_place(plan, instruction, instruction->bytes);
}

void emit_jump_as_call(struct patch_plan *plan, const struct instruction *jump)
{
    if (jump->zydis.raw.imm[0].is_relative) {
        EMIT(plan, OPCODE_CALL);
        emit_target(plan, jump->target, FIXUP_RELATIVE);
        return;
    }

    struct instruction call = with_operation(jump, MODRM_CALL);

    emit_in_place(plan, &call, call.bytes);
}

uint32_t emit_opposite_branch(struct patch_plan *plan, const struct instruction *branch)
{
    EMIT(plan, OPCODE_TWO_BYTES,
         OPCODE_NEAR_BRANCH | ((branch->zydis.opcode & CONDITION_MASK) ^ 1));
    emit_32(plan, 0);
    return here(plan) - sizeof(int32_t);
}

static bool is_addressing_prefix(uint8_t byte)
{
    static const uint8_t prefixes[] = { 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x67 };

    return memchr(prefixes, byte, sizeof prefixes);
}

/* With the X bit set, "no index" would name %r12. */
static void clear_index_extension(const ZydisDecodedInstruction *zydis, uint8_t *bytes)
{
    if (zydis->attributes & ZYDIS_ATTRIB_HAS_REX)
        bytes[zydis->raw.rex.offset] &= ~REX_X;
    else if (zydis->encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX)
        bytes[zydis->raw.evex.offset + 1] |= VEX_NOT_X;
    else if (zydis->encoding == ZYDIS_INSTRUCTION_ENCODING_VEX && zydis->raw.vex.size == 3)
        bytes[zydis->raw.vex.offset + 1] |= VEX_NOT_X;
}

/* Returns the length. */
static size_t rewrite_for_scratch(const struct instruction *instruction,
                                  uint8_t out[LONGEST_REWRITE])
{
    const ZydisDecodedInstruction *zydis = &instruction->zydis;
    size_t modrm = zydis->raw.modrm.offset, length = 0;
    size_t rest =
        modrm + 1 + !!(zydis->attributes & ZYDIS_ATTRIB_HAS_SIB) + zydis->raw.disp.size / CHAR_BIT;
    uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
    int32_t scratch = THREAD_SCRATCH;

    memcpy(bytes, instruction->bytes, sizeof bytes);
    clear_index_extension(zydis, bytes);
    out[length++] = PREFIX_GS;
    for (size_t i = 0; i < modrm; i++)
        if (i >= zydis->raw.prefix_count || !is_addressing_prefix(bytes[i]))
            out[length++] = bytes[i];
    out[length++] = (bytes[modrm] & MODRM_REGISTER_MASK) | MODRM_WITH_SIB;
    out[length++] = SIB_ABSOLUTE;
    memcpy(out + length, &scratch, sizeof scratch);
    length += sizeof scratch;
    memcpy(out + length, bytes + rest, zydis->length - rest);
    return length + zydis->length - rest;
}

bool can_use_scratch(const struct instruction *instruction)
{
    uint8_t bytes[LONGEST_REWRITE];
    struct instruction rewritten;

    if (!(instruction->zydis.attributes & ZYDIS_ATTRIB_HAS_MODRM) ||
        instruction->zydis.raw.modrm.mod == 3 || instruction->memory.size > OPERAND_BYTES)
        return false;

    size_t length = rewrite_for_scratch(instruction, bytes);

    return instruction_decode(bytes, length, 0, &rewritten) && rewritten.length == length &&
           rewritten.zydis.mnemonic == instruction->zydis.mnemonic &&
           rewritten.zydis.operand_width == instruction->zydis.operand_width &&
           rewritten.memory.size == instruction->memory.size && !rewritten.memory.base &&
           !rewritten.memory.index && rewritten.memory.segment == ZYDIS_REGISTER_GS;
}

void emit_scratch_copy(struct patch_plan *plan, const struct instruction *instruction,
                       uint32_t restart)
{
    uint8_t bytes[LONGEST_REWRITE];

    if (instruction->flow != FLOW_CALL) {
        emit_bytes(plan, bytes, rewrite_for_scratch(instruction, bytes));
        return;
    }

    struct instruction jump = with_operation(instruction, MODRM_JUMP);
    uint32_t field = emit_return_push(plan, restart);

    emit_bytes(plan, bytes, rewrite_for_scratch(&jump, bytes));
    emit_return_address(plan, field, instruction);
}
