#include "tracer/x86/uprobe/registers.h"

#include <bpf/btf.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/user.h>

bool condition_holds(uint8_t condition, uint64_t flags)
{
    bool carry = flags >> CARRY_BIT & 1, zero = flags >> ZERO_BIT & 1;
    bool sign = flags >> SIGN_BIT & 1, overflow = flags >> OVERFLOW_BIT & 1;
    bool parity = flags >> PARITY_BIT & 1, less = sign != overflow;
    bool tests[] = { overflow, carry, zero, carry || zero, sign, parity, less, less || zero };

    return condition == ALWAYS || tests[condition >> 1] != (condition & 1);
}

uint64_t flags_of_comparison(bool subtracts, uint64_t left, uint64_t right, unsigned size)
{
    uint64_t mask = mask_of_bytes(size), top = mask ^ mask >> 1;
    uint64_t result = (subtracts ? left - right : left & right) & mask;
    bool carry = subtracts && (left & mask) < (right & mask);
    bool overflow = subtracts && (left ^ right) & (left ^ result) & top;

    return carry << CARRY_BIT | !__builtin_parity((uint8_t)result) << PARITY_BIT |
           !result << ZERO_BIT | !!(result & top) << SIGN_BIT | overflow << OVERFLOW_BIT;
}

uint8_t argument_register(unsigned argument)
{
    static const uint8_t registers[] = { RDI, RSI, RDX, RCX, R8, R9 };

    return registers[argument];
}

bool snapshot_of_stopped_thread(pid_t tid, struct snapshot *snapshot)
{
    struct user_regs_struct regs;

    if (ptrace(PTRACE_GETREGS, tid, NULL, &regs) != 0)
        return false;

    const __u64 values[SNAPSHOT_REGISTERS] = {
        regs.rax, regs.rcx, regs.rdx,    regs.rbx, regs.rsp,     regs.rbp, regs.rsi,
        regs.rdi, regs.r8,  regs.r9,     regs.r10, regs.r11,     regs.r12, regs.r13,
        regs.r14, regs.r15, regs.eflags, regs.rip, regs.fs_base,
    };
    memcpy(snapshot->registers, values, sizeof values);
    return true;
}

/* Adds the member's offset to `offset`, and returns its type; NULL if there is no such member. */
static const struct btf_type *enter_member(const struct btf *btf, const struct btf_type *type,
                                           const char *name, uint32_t *offset)
{
    for (int i = 0; type && btf_is_composite(type) && i < btf_vlen(type); i++) {
        const struct btf_member *member = &btf_members(type)[i];

        if (strcmp(btf__name_by_offset(btf, member->name_off), name) == 0) {
            *offset += btf_member_bit_offset(type, i) / 8;
            return btf__type_by_id(btf, member->type);
        }
    }
    return NULL;
}

uint32_t kernel_thread_pointer_offset(void)
{
    struct btf *btf = btf__load_vmlinux_btf();
    int task = btf ? btf__find_by_name_kind(btf, "task_struct", BTF_KIND_STRUCT) : -1;
    const struct btf_type *type = task > 0 ? btf__type_by_id(btf, task) : NULL;
    uint32_t offset = 0;

    type = enter_member(btf, type, "thread", &offset);
    type = enter_member(btf, type, "fsbase", &offset);
    btf__free(btf);
    return type ? offset : 0;
}
