#include "tracer/x86/thread/registers.h"

#include <Zydis/Zydis.h>
#include <errno.h>
#include <libunwind.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

enum { RED_ZONE = 128, SYSCALL_LENGTH = 2, USER_CODE_SEGMENT = 0x33 };

/* The kernel's own results for an interrupted call, which only a tracer sees. */
enum { ERESTARTSYS = 512, ERESTARTNOINTR, ERESTARTNOHAND, ERESTART_RESTARTBLOCK = 516 };

_Static_assert(SCRATCH_BYTES + RED_ZONE == 512 + 128, "call_stub's return skips exactly these");

bool registers_get(pid_t tid, struct registers *registers)
{
    return ptrace(PTRACE_GETREGS, tid, NULL, &registers->raw) == 0;
}

bool registers_set(pid_t tid, const struct registers *registers)
{
    return ptrace(PTRACE_SETREGS, tid, NULL, &registers->raw) == 0;
}

bool registers_are_native(const struct registers *registers)
{
    return registers->raw.cs == USER_CODE_SEGMENT;
}

uint64_t registers_pc(const struct registers *registers)
{
    return registers->raw.rip;
}

uint64_t registers_sp(const struct registers *registers)
{
    return registers->raw.rsp;
}

void registers_move(struct registers *registers, uint64_t pc, uint64_t sp)
{
    registers->raw.rip = pc;
    registers->raw.rsp = sp;
}

void registers_forget_syscall(struct registers *registers)
{
    registers->raw.orig_rax = UINT64_MAX;
}

bool registers_numbered(const struct registers *registers, int number, uint64_t *value)
{
    const struct user_regs_struct *r = &registers->raw;
    const uint64_t by_number[] = { r->rax, r->rdx, r->rcx, r->rbx, r->rsi, r->rdi,
                                   r->rbp, r->rsp, r->r8,  r->r9,  r->r10, r->r11,
                                   r->r12, r->r13, r->r14, r->r15, r->rip };

    if (number < UNW_X86_64_RAX || number > UNW_X86_64_RIP)
        return false;
    *value = by_number[number];
    return true;
}

long registers_syscall(const struct registers *registers)
{
    return (long)registers->raw.orig_rax;
}

uint64_t registers_first_argument(const struct registers *registers)
{
    return registers->raw.rdi;
}

int64_t registers_result(const struct registers *registers)
{
    return (int64_t)registers->raw.rax;
}

void registers_ask_restart(struct registers *registers)
{
    registers->raw.rax = (uint64_t)-ERESTARTNOHAND;
}

void registers_rewind_call(struct registers *registers)
{
    struct user_regs_struct *r = &registers->raw;
    int64_t failure = -registers_result(registers);

    if (registers_syscall(registers) >= 0 && failure >= ERESTARTSYS &&
        failure <= ERESTART_RESTARTBLOCK) {
        r->rax = failure == ERESTART_RESTARTBLOCK ? SYS_restart_syscall : r->orig_rax;
        r->rip -= SYSCALL_LENGTH;
    }
    r->orig_rax = UINT64_MAX;
}

uint64_t registers_scratch(const struct registers *registers)
{
    return registers->raw.rsp - RED_ZONE - SCRATCH_BYTES;
}

void registers_borrow(struct registers *registers, uint64_t stub, long number,
                      const uint64_t arguments[SYSCALL_ARGUMENTS], struct call_frame *frame)
{
    struct user_regs_struct *r = &registers->raw;
    const uint64_t saved[] = {
        r->rax, r->rdi, r->rsi, r->rdx, r->r10, r->r8, r->r9, r->rcx, r->r11
    };

    memcpy(frame->saved, saved, sizeof(frame->saved));
    frame->pc = r->rip;
    registers_move(registers, stub, registers_scratch(registers) - sizeof(*frame));
    r->rax = number;
    r->rdi = arguments[0];
    r->rsi = arguments[1];
    r->rdx = arguments[2];
    r->r10 = arguments[3];
    r->r8 = arguments[4];
    r->r9 = arguments[5];
}

static ZydisMnemonic next_mnemonic(const uint8_t *code, size_t size, size_t *offset)
{
    ZydisDecoder decoder;
    ZydisDecodedInstruction decoded;

    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    if (ZYAN_FAILED(ZydisDecoderDecodeInstruction(&decoder, NULL, code + *offset, size - *offset,
                                                  &decoded)))
        return ZYDIS_MNEMONIC_INVALID;
    *offset += decoded.length;
    return decoded.mnemonic;
}

bool empty_function_takes_jump(const uint8_t *code, size_t size, size_t *offset)
{
    size_t end = 0;

    if (next_mnemonic(code, size, &end) != ZYDIS_MNEMONIC_ENDBR64)
        end = 0;
    *offset = end;
    if (next_mnemonic(code, size, &end) != ZYDIS_MNEMONIC_RET)
        return false;
    while (end < *offset + LONG_JUMP_BYTES) {
        ZydisMnemonic padding = next_mnemonic(code, size, &end);

        if (padding != ZYDIS_MNEMONIC_NOP && padding != ZYDIS_MNEMONIC_INT3)
            return false;
    }
    return true;
}

void encode_long_jump(uint64_t target, uint8_t jump[LONG_JUMP_BYTES])
{
    static const uint8_t load_rax[] = { 0x48, 0xb8 }, jump_to_rax[] = { 0xff, 0xe0 };

    memcpy(jump, load_rax, sizeof(load_rax));
    memcpy(jump + sizeof(load_rax), &target, sizeof(target));
    memcpy(jump + sizeof(load_rax) + sizeof(target), jump_to_rax, sizeof(jump_to_rax));
}

bool mmap_takes_call(const uint8_t *code, size_t size, size_t *offset)
{
    /* mov $SYS_mmap, %eax; syscall; cmp $-4096, %rax */
    static const uint8_t wanted[] = { 0xb8, SYS_mmap, 0,    0,    0,    0x0f, 0x05,
                                      0x48, 0x3d,     0x00, 0xf0, 0xff, 0xff };
    const uint8_t *found = memmem(code, size, wanted, sizeof(wanted));

    if (found)
        *offset = found - code + sizeof(wanted) - MMAP_CALL_BYTES;
    return found;
}

void encode_mmap_call(uint64_t address, uint64_t target, uint8_t call[MMAP_CALL_BYTES])
{
    static const uint8_t nop_then_call[] = { 0x90, 0xe8 };
    int32_t distance = (int32_t)(target - (address + MMAP_CALL_BYTES));

    memcpy(call, nop_then_call, sizeof(nop_then_call));
    memcpy(call + sizeof(nop_then_call), &distance, sizeof(distance));
}
