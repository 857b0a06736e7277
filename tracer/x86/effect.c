#include "tracer/x86/effect.h"

#include "tracer/elf/search.h"

enum { VECTOR_ARGUMENTS = 8, ZERO_LOOKAHEAD = 24 };

#define ALL_VECTORS (CARRIER(CARRIER_FLAGS) - CARRIER(CARRIER_VECTOR))
#define RESULTS     (CARRIER(GPR_RAX) | CARRIER(GPR_RDX) | CARRIER(CARRIER_VECTOR))
#define SCRATCH     (SCRATCH_GPRS | ALL_VECTORS | CARRIER(CARRIER_FLAGS))

static uint64_t carrier_of(ZydisRegister reg)
{
    int gpr = gpr_of(reg);

    switch (ZydisRegisterGetClass(reg)) {
    case ZYDIS_REGCLASS_XMM:
    case ZYDIS_REGCLASS_YMM:
    case ZYDIS_REGCLASS_ZMM:
        return CARRIER(CARRIER_VECTOR + ZydisRegisterGetId(reg));
    case ZYDIS_REGCLASS_FLAGS:
        return CARRIER(CARRIER_FLAGS);
    case ZYDIS_REGCLASS_X87:
    case ZYDIS_REGCLASS_MMX:
    case ZYDIS_REGCLASS_MASK:
        return CARRIER(CARRIER_OTHER);
    default:
        return gpr == NO_GPR || gpr == GPR_RSP ? 0 : CARRIER(gpr);
    }
}

/* Compilers write a byte register without caring for the rest of it, so that counts as replacing
 * it too. */
static void add_register(struct effect *effect, const ZydisDecodedOperand *operand)
{
    uint64_t carrier = carrier_of(operand->reg.value);

    if (operand_is_read(operand))
        effect->data |= carrier;
    if (operand_is_written(operand))
        effect->outputs |= carrier;
    if (operand->actions & ZYDIS_OPERAND_ACTION_WRITE && carrier != CARRIER(CARRIER_OTHER))
        effect->replaced |= carrier;
}

/* xor %eax,%eax and its kin read a register and depend on nothing. */
static bool ignores_its_input(const struct instruction *instruction)
{
    const ZydisDecodedOperand *last = &instruction->operands[1];
    const char *name = ZydisMnemonicGetString(instruction->zydis.mnemonic);

    if (instruction->zydis.operand_count_visible < 2)
        return false;
    last += instruction->zydis.operand_count_visible - 2;
    if (last->type != ZYDIS_OPERAND_TYPE_REGISTER || last[-1].type != ZYDIS_OPERAND_TYPE_REGISTER ||
        last->reg.value != last[-1].reg.value)
        return false;
    /* No compiler clears a register by `and $0`, `sub` or a 64-bit `xor`. Whoever writes one of
     * those by hand means to keep a dependency, as it would on arm64. */
    if (g_str_equal(name, "xor"))
        return instruction->zydis.operand_width < 64;
    return strstr(name, "xor") || strstr(name, "pcmpeq") || g_str_equal(name, "sbb");
}

static void adjust_exchange(const struct instruction *instruction, struct effect *effect)
{
    uint64_t accumulator = CARRIER(GPR_RAX);

    switch (instruction->zydis.mnemonic) {
    case ZYDIS_MNEMONIC_CMPXCHG8B:
    case ZYDIS_MNEMONIC_CMPXCHG16B:
        accumulator |= CARRIER(GPR_RDX);
        G_GNUC_FALLTHROUGH;
    case ZYDIS_MNEMONIC_CMPXCHG:
        effect->expected = accumulator;
        effect->data &= ~accumulator;
        effect->fetched = effect->outputs;
        effect->replaced |= accumulator;
        break;
    case ZYDIS_MNEMONIC_XCHG:
    case ZYDIS_MNEMONIC_XADD:
        effect->fetched = effect->outputs & ~CARRIER(CARRIER_FLAGS);
        break;
    default:
        break;
    }
    effect->outputs &= ~effect->fetched;
}

static struct effect effect_of(const struct instruction *instruction)
{
    struct effect effect = { .reads = instruction->memory.reads,
                             .writes = instruction->memory.writes };

    if (instruction_is_padding(&instruction->zydis))
        return effect;
    for (int i = 0; i < instruction->zydis.operand_count; i++) {
        const ZydisDecodedOperand *operand = &instruction->operands[i];

        if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER)
            add_register(&effect, operand);
        else if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY)
            effect.address |= carrier_of(operand->mem.base) | carrier_of(operand->mem.index);
    }
    if (!instruction->zydis.cpu_flags->tested)
        effect.data &= ~CARRIER(CARRIER_FLAGS);
    if (ignores_its_input(instruction))
        effect.data &= CARRIER(CARRIER_FLAGS);
    if (instruction->accesses_memory)
        adjust_exchange(instruction, &effect);
    effect.decides = instruction->flow == FLOW_BRANCH ||
                     (instruction->flow == FLOW_JUMP && !instruction->target);
    effect.passes_on = instruction->zydis.mnemonic == ZYDIS_MNEMONIC_PUSH;
    if (instruction->flow == FLOW_RETURN)
        effect = (struct effect){ .data = RESULTS & ~CARRIER(GPR_RDX), .passes_on = true };
    return effect;
}

/* A register is taken for an argument if it and all before it may have been set since the last
 * call. What is left over in the others is dead. */
static uint64_t arguments_among(uint64_t fresh)
{
    static const int order[] = { GPR_RDI, GPR_RSI, GPR_RDX, GPR_RCX, GPR_R8, GPR_R9 };
    uint64_t arguments = 0;

    for (size_t i = 0; i < G_N_ELEMENTS(order) && fresh & CARRIER(order[i]); i++)
        arguments |= CARRIER(order[i]);
    for (int i = 0; i < VECTOR_ARGUMENTS && fresh & CARRIER(CARRIER_VECTOR + i); i++)
        arguments |= CARRIER(CARRIER_VECTOR + i);
    return arguments;
}

static void make_call(struct effect *effect, enum call_role role, uint64_t fresh, bool conditional)
{
    if (role == ROLE_ACCESS) {
        *effect = (struct effect){ .address = CARRIER(GPR_RDI),
                                   .data = CARRIER(GPR_RSI),
                                   .fetched = CARRIER(GPR_RAX),
                                   .replaced = SCRATCH,
                                   .reads = true,
                                   .writes = true,
                                   .visible = true };
        return;
    }
    effect->outputs = 0;
    effect->visible |= role == ROLE_RECORDED;
    if (conditional)
        return;
    effect->data |= role == ROLE_PASSES_TIME ? 0 : arguments_among(fresh);
    effect->replaced = SCRATCH;
    effect->passes_on = true;
    if (role == ROLE_RECORDED)
        effect->address |= arguments_among(fresh) & (CARRIER(GPR_RDI) | CARRIER(GPR_RSI));
}

/* Biased, so that unsigned order is the order in the frame. */
static uint64_t slot_key(int64_t offset)
{
    return (uint64_t)offset ^ UINT64_C(1) << (WORD_BITS - 1);
}

/* Each offset at which some access starts is a slot, and an access covers all that it spans. */
static GArray *list_slots(const struct flow_graph *graph, const struct usage *usages)
{
    GArray *slots = g_array_new(false, false, sizeof(uint64_t));

    for (uint32_t i = 0; i < graph->step_count; i++) {
        uint64_t key = slot_key(usages[i].where);

        if (usages[i].place == PLACE_SLOT)
            g_array_append_val(slots, key);
    }
    sort_unique(slots);
    return slots;
}

static void add_frame(struct effects *effects, const GArray *slots, const struct usage *usage,
                      struct effect *effect)
{
    size_t first = first_from(slots, slot_key(usage->where));
    size_t end = first_from(slots, slot_key(usage->where) + usage->size);

    if (usage->place == PLACE_FRAME || end > MOST_SLOTS || end < first) {
        effect->data |= effect->reads ? CARRIER(CARRIER_FRAME) : 0;
        effect->outputs |= effect->writes ? CARRIER(CARRIER_FRAME) : 0;
        return;
    }
    effect->slot = first;
    effect->slot_count = end - first;
    effects->shared_slots[first / WORD_BITS] |= (uint64_t)usage->shared << first % WORD_BITS;
    effects->argument_slots[first / WORD_BITS] |= (uint64_t)(usage->where > 0) << first % WORD_BITS;
}

static bool computes(ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_ADD:
    case ZYDIS_MNEMONIC_INC:
    case ZYDIS_MNEMONIC_OR:
    case ZYDIS_MNEMONIC_SHL:
    case ZYDIS_MNEMONIC_IMUL:
    case ZYDIS_MNEMONIC_CDQE:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_TEST:
    case ZYDIS_MNEMONIC_CMP:
        return true;
    default:
        return false;
    }
}

/* Whether the rest of the block computes with the zero that `step` makes. A compiler that knew of
 * the zero would have folded it, so this is inline assembly that means to keep a dependency. */
static bool zero_is_computed_with(const struct flow_graph *graph, const struct effect *effects,
                                  uint32_t step)
{
    const struct block *block = &graph->blocks[graph->steps[step].block];
    uint32_t end = MIN(block->first + block->count, step + ZERO_LOOKAHEAD);
    uint64_t registers = effects[step].outputs & ~CARRIER(CARRIER_FLAGS);
    int slot = -1; /* where unoptimised code keeps it */
    struct instruction instruction;

    while (++step < end && (registers || slot >= 0)) {
        const struct effect *effect = &effects[step];
        bool in_slot = effect->slot_count && effect->slot == slot;
        bool takes = effect->data & registers || (effect->reads && in_slot);

        if (takes)
            flow_decode(graph, step, &instruction);
        if (effect->address & registers || (takes && computes(instruction.zydis.mnemonic)))
            return true;
        bool copies = takes && instruction.zydis.mnemonic == ZYDIS_MNEMONIC_MOV;
        registers =
            (registers & ~(effect->outputs | effect->replaced)) | (copies ? effect->outputs : 0);
        if (effect->writes && effect->slot_count && (copies || in_slot))
            slot = copies ? effect->slot : -1;
    }
    return false;
}

static void keep_meant_dependencies(const struct flow_graph *graph, struct effect *effects,
                                    const GArray *clearings)
{
    for (guint i = 0; i < clearings->len; i++) {
        uint32_t step = g_array_index(clearings, uint32_t, i);

        if (zero_is_computed_with(graph, effects, step))
            effects[step].data |= effects[step].outputs & ~CARRIER(CARRIER_FLAGS);
    }
}

struct effects effects_find(const struct flow_graph *graph, const struct usage *usages,
                            const uint8_t *roles)
{
    struct effects effects = { .steps = g_new(struct effect, graph->step_count) };
    g_autoptr(GArray) slots = list_slots(graph, usages);
    g_autoptr(GArray) clearings = g_array_new(false, false, sizeof(uint32_t));
    struct instruction instruction;
    uint64_t fresh = UINT64_MAX;

    for (uint32_t i = 0; i < graph->step_count; i++) {
        struct effect *effect = &effects.steps[i];
        const struct usage *usage = &usages[i];

        if (graph->steps[i].entered & ~ENTERED_BY_RETURN)
            fresh = UINT64_MAX;
        flow_decode(graph, i, &instruction);
        *effect = effect_of(&instruction);
        if (instruction.zydis.mnemonic == ZYDIS_MNEMONIC_XOR && ignores_its_input(&instruction))
            g_array_append_val(clearings, i);
        effect->visible = usage->shared && usage->kind != SITE_FENCE;
        if (usage->place == PLACE_SLOT || usage->place == PLACE_FRAME)
            add_frame(&effects, slots, usage, effect);
        if (usage->calls || usage->system_call)
            make_call(effect, roles[i], fresh, instruction.flow == FLOW_BRANCH);
        fresh = instruction.flow == FLOW_CALL ? RESULTS : fresh | effect->replaced;
    }
    keep_meant_dependencies(graph, effects.steps, clearings);
    return effects;
}
