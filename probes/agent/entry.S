/* The ways into and out of the agent. The tracer reads a stopped thread's place among these
 * labels to work out its registers (tracer/x86/patch/interrupt.c): change the two together. */
#include "probes/agent/abi.h"

#include <asm/unistd.h>

#define SIG_UNBLOCK  1
#define SIGSET_BYTES 8
#define SAVED(n)     %gs:THREAD_REGISTERS + 8 * n

.macro save_others
    mov %rdx, SAVED(2)
    mov %rbx, SAVED(3)
    mov %rbp, SAVED(5)
    mov %rsi, SAVED(6)
    mov %rdi, SAVED(7)
    .irp n, 8, 9, 10, 11, 12, 13, 14, 15
    mov %r\n, SAVED(\n)
    .endr
.endm

.macro use_own_stack
    mov %gs:THREAD_SELF, %rdi
    lea THREAD_BYTES(%rdi), %rsp
.endm

/* popf costs as much as the rest of a hook. */
.macro flags_to_ax
    lahf
    seto %al
.endm

.macro flags_from_ax
    add $0x7f, %al
    sahf
.endm

    .section .text.entry, "ax"
    .globl agent_header
    .hidden agent_header, agent_shared
agent_header:
    .quad 0
    .long agent_shared - agent_header
    .irp label, before, flags_saved, thread_tested, off, committed, after, leaving, hooks_end
    .long \label - agent_header
    .endr
    .long sigreturn - agent_header, trap - agent_header

/* %rcx points to the hook. Once the recorder has gone, a signal can nest here and new threads
 * inherit their creator's %gs, so nothing is written there before both tests. */
    .balign 64
before:
    flags_to_ax
flags_saved:
    testl $RECORDER_ALIVE, agent_shared(%rip)
    jz off
thread_tested:
    cmpl $AGENT_MAGIC, %gs:THREAD_MAGIC
    je committed
off:
    push %rax
    movslq HOOK_PLAIN(%rcx), %rax
    add %rax, %rcx
    pop %rax
    flags_from_ax
    mov 8(%rsp), %rax
    mov %rcx, 8(%rsp)
    pop %rcx
    ret $ENTRY_FRAME - 16

committed:
    mov %rax, %gs:THREAD_FLAGS
    save_others
    mov %rcx, %rsi
    mov (%rsp), %rcx
    mov 8(%rsp), %rax
    lea ENTRY_FRAME(%rsp), %rdx
    mov %rax, SAVED(0)
    mov %rcx, SAVED(1)
    mov %rdx, SAVED(4)
    use_own_stack
    call agent_before
    jmp leaving

after:
    mov %rax, SAVED(0)
    mov %rcx, SAVED(1)
    mov %rsp, SAVED(4)
    flags_to_ax
    mov %rax, %gs:THREAD_FLAGS
    save_others
    use_own_stack
    call agent_after

/* From here on the saved state is the whole truth, so the tracer can finish the way out itself. */
leaving:
    cmpq $0, %gs:THREAD_DEFERRED
    jne let_signals_in
restore:
    mov %gs:THREAD_FLAGS, %rax
    flags_from_ax
    mov SAVED(0), %rax
    mov SAVED(1), %rcx
    mov SAVED(2), %rdx
    mov SAVED(4), %rsp
    mov SAVED(6), %rsi
    mov SAVED(7), %rdi
    .irp n, 8, 9, 10, 11
    mov SAVED(\n), %r\n
    .endr
    jmp *%gs:THREAD_RESUME

/* On the program's stack, so that a handler that runs without the tracer has room. */
let_signals_in:
    cmpl $0, %gs:THREAD_IN_ACCESS
    jne restore
    mov SAVED(4), %rsp
    sub $ENTRY_FRAME, %rsp
    mov $__NR_rt_sigprocmask, %eax
    mov $SIG_UNBLOCK, %edi
    mov %gs:THREAD_SELF, %rsi
    add $THREAD_DEFERRED, %rsi
    xor %edx, %edx
    mov $SIGSET_BYTES, %r10d
    syscall
    movq $0, %gs:THREAD_DEFERRED
    jmp restore
hooks_end:

/* Stands in for the C library's signal return; the stack pointer is at the ucontext. */
sigreturn:
    mov %rsp, %rdi
    call agent_leave_signal
    mov $__NR_rt_sigreturn, %eax
    syscall

trap:
    jmp agent_trap

    .section .note.GNU-stack, "", @progbits
