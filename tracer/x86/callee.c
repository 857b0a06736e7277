#include "tracer/elf/search.h"
#include "tracer/x86/instruction.h"
#include "tracer/x86/scan.h"

bool name_never_returns(const char *name)
{
    static const char *const names[] = {
        "abort",
        "exit",
        "_exit",
        "_Exit",
        "quick_exit",
        "pthread_exit",
        "thrd_exit",
        "__assert_fail",
        "__assert_perror_fail",
        "__assert",
        "__stack_chk_fail",
        "__chk_fail",
        "__fortify_fail",
        "longjmp",
        "_longjmp",
        "siglongjmp",
        "__longjmp_chk",
        "err",
        "errx",
        "verr",
        "verrx",
        "__libc_start_main",
        "__cxa_throw",
        "__cxa_rethrow",
        "__cxa_bad_cast",
        "__cxa_bad_typeid",
        "__cxa_call_unexpected",
        "__cxa_throw_bad_array_new_length",
        "_Unwind_Resume",
        "__pthread_unwind_next",
        "_ZSt9terminatev",
        NULL,
    };

    if (!name)
        return false;
    return g_strv_contains(names, name) ||
           (g_str_has_prefix(name, "_ZSt") && strstr(name, "__throw_"));
}

uint64_t stub_slot(const struct code *code, uint64_t address)
{
    enum { LONGEST_STUB = 3 }; /* endbr64, an index for the resolver, and the jump */
    const struct piece *piece = piece_at(code, address);
    struct instruction instruction;

    if (piece && !(piece->traits & FUNCTION_STUB))
        return 0;
    for (int i = 0; i < LONGEST_STUB && instruction_at(code->file, address, &instruction); i++) {
        if (instruction.flow == FLOW_JUMP && instruction.memory.rip_relative)
            return instruction.memory.displacement;
        if (instruction.zydis.mnemonic != ZYDIS_MNEMONIC_ENDBR64 &&
            instruction.operands[0].reg.value != ZYDIS_REGISTER_R11D)
            break;
        address += instruction.length;
    }
    return 0;
}

uint64_t slot_target(const struct code *code, uint64_t address)
{
    const struct elf_slot *slot = elf_slot_at(code->file, address);
    uint64_t target = 0;

    if (!elf_is_constant(code->file, address))
        return 0;
    if (slot)
        return slot->resolved ? 0 : slot->target;
    if (!code->file->position_independent)
        elf_read(code->file, address, sizeof target, &target);
    return target;
}

static struct callee callee_starting_at(const struct code *code, uint64_t address)
{
    const struct function *function = code_function_at(code, address);

    if (function && function->entry == address)
        return (struct callee){ function->name, function };
    return (struct callee){ 0 };
}

struct callee code_callee_at(const struct code *code, uint64_t target)
{
    uint64_t slot = stub_slot(code, target);

    return slot ? code_callee_in_slot(code, slot) : callee_starting_at(code, target);
}

/* A resolver has a name of its own too, which is not the one that callers used. */
static const char *indirect_name(const struct elf_file *file, uint64_t resolver)
{
    for (size_t i = first_from(file->symbols, resolver); i < file->symbols->len; i++) {
        const struct elf_symbol *symbol = &g_array_index(file->symbols, struct elf_symbol, i);

        if (symbol->address != resolver)
            break;
        if (symbol->kind == SYMBOL_RESOLVER)
            return symbol->name;
    }
    return NULL;
}

struct callee code_callee_in_slot(const struct code *code, uint64_t address)
{
    const struct elf_slot *slot = elf_slot_at(code->file, address);
    struct callee callee = callee_starting_at(code, slot_target(code, address));

    if (slot && slot->name && elf_is_constant(code->file, address))
        callee.name = slot->name;
    else if (slot && slot->resolved)
        callee.name = indirect_name(code->file, slot->target);
    return callee;
}

bool code_never_returns(struct callee callee)
{
    if (!callee.function)
        return name_never_returns(callee.name);
    /* A program may have an err() of its own, but names with an underscore are reserved. */
    return callee.function->traits & FUNCTION_NEVER_RETURNS ||
           (callee.name && callee.name[0] == '_' && name_never_returns(callee.name));
}

void code_mark_callers(const struct code *code, bool (*wanted)(struct callee, void *),
                       void *context, bool *marks)
{
    const struct reference *references = (const struct reference *)code->references->data;
    bool accepted = false;

    for (guint i = 0; i < code->references->len; i++) {
        uint64_t to = references[i].to;

        if (i == 0 || references[i - 1].to != to)
            accepted = wanted(references[i].kind == REFERENCE_SLOT ? code_callee_in_slot(code, to)
                                                                   : code_callee_at(code, to),
                              context);
        const struct function *caller =
            accepted ? code_function_at(code, references[i].from) : NULL;
        if (caller)
            marks[caller->index] = true;
    }
}

void code_mark_pointed_to(const struct code *code, const bool *by, bool *marks)
{
    for (guint i = 0; i < code->references->len; i++) {
        const struct reference *reference = &g_array_index(code->references, struct reference, i);
        const struct function *user =
            reference->kind == REFERENCE_ADDRESS ? code_function_at(code, reference->from) : NULL;
        const struct function *used =
            user && by[user->index] ? callee_starting_at(code, reference->to).function : NULL;

        if (used)
            marks[used->index] = true;
    }
}

uint64_t code_start_routine(const struct code *code)
{
    enum { LONGEST_START = 32 };
    uint64_t address = code->file->entry;
    struct instruction instruction;

    for (int i = 0; i < LONGEST_START && instruction_at(code->file, address, &instruction); i++) {
        if (instruction.flow == FLOW_CALL && instruction.memory.rip_relative)
            return slot_target(code, instruction.memory.displacement);
        if (instruction.flow == FLOW_CALL)
            return instruction.target;
        if (instruction.flow != FLOW_NEXT)
            break;
        address += instruction.length;
    }
    return 0;
}
