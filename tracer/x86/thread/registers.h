/* A stopped thread's registers, and the code that is lent to it, in words that name no processor.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/user.h>

enum { SYSCALL_ARGUMENTS = 6, SCRATCH_BYTES = 512, LONG_JUMP_BYTES = 12, MMAP_CALL_BYTES = 6 };

struct registers {
    struct user_regs_struct raw;
};

/* See stubs.S. */
extern const uint8_t call_stub[], call_stub_end[];
extern const uint8_t notice_stub[], notice_stub_stop[], notice_stub_after_mmap[], notice_stub_end[];

/* What call_stub restores. */
struct call_frame {
    uint64_t signal_mask;
    uint64_t saved[9];
    uint64_t pc;
};

bool registers_get(pid_t tid, struct registers *registers);
bool registers_set(pid_t tid, const struct registers *registers);

/* False for a thread that runs 32-bit code. */
bool registers_are_native(const struct registers *registers);

uint64_t registers_pc(const struct registers *registers);
uint64_t registers_sp(const struct registers *registers);
void registers_move(struct registers *registers, uint64_t pc, uint64_t sp);

/* Keeps the kernel from restarting the system call that the thread was moved out of. */
void registers_forget_syscall(struct registers *registers);

/* By libunwind's number. */
bool registers_numbered(const struct registers *registers, int number, uint64_t *value);

/* The system call that the thread is in or has just left; the number is negative if none. */
long registers_syscall(const struct registers *registers);
uint64_t registers_first_argument(const struct registers *registers);
int64_t registers_result(const struct registers *registers);

/* Turns a call that failed with EINTR into one that is made again, unless a handler runs. */
void registers_ask_restart(struct registers *registers);

/* Does now what the kernel would do on the way back to a call that is to be made again. */
void registers_rewind_call(struct registers *registers);

/* Where SCRATCH_BYTES are free below the stack. */
uint64_t registers_scratch(const struct registers *registers);

/* Points `registers` at a copy of call_stub, to make that call. `frame` gets what they were, and
 * belongs at their new stack pointer. */
void registers_borrow(struct registers *registers, uint64_t stub, long number,
                      const uint64_t arguments[SYSCALL_ARGUMENTS], struct call_frame *frame);

/* If `code` is a function that only returns, with enough padding after it, gives the offset at
 * which a long jump can replace it. */
bool empty_function_takes_jump(const uint8_t *code, size_t size, size_t *offset);
void encode_long_jump(uint64_t target, uint8_t jump[LONG_JUMP_BYTES]);

/* If `code` is glibc's mmap, gives the offset at which notice_stub_after_mmap can be called. */
bool mmap_takes_call(const uint8_t *code, size_t size, size_t *offset);

/* `target` must lie within a gigabyte of `address`. */
void encode_mmap_call(uint64_t address, uint64_t target, uint8_t call[MMAP_CALL_BYTES]);
