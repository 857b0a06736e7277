/* Code that is copied into a traced process. Each piece is complete in itself: if the tracer dies
 * at any instruction, the thread finishes the piece and goes on as if it had never entered it. */
#include <asm/unistd.h>

#define MAP_SHARED   1
#define SIG_IGN      1
#define SIG_SETMASK  2
#define SIGSET_BYTES 8
#define SIGCHLD      17
#define SIGURG       23
#define SIGWINCH     28

        .section .rodata
        .globl call_stub, call_stub_end, notice_stub, notice_stub_stop, notice_stub_end
        .globl notice_stub_after_mmap

/* Makes the system call that the registers hold, then unloads a struct call_frame from the stack.
 * A living tracer takes over after the first instruction. Nothing here changes the flags. */
call_stub:
        syscall
        mov     $__NR_rt_sigprocmask, %eax
        mov     $SIG_SETMASK, %edi
        mov     %rsp, %rsi
        mov     $0, %edx
        mov     $SIGSET_BYTES, %r10d
        syscall
        pop     %rax
        pop     %rax
        pop     %rdi
        pop     %rsi
        pop     %rdx
        pop     %r10
        pop     %r8
        pop     %r9
        pop     %rcx
        pop     %r11
        ret     $(512 + 128)            /* the scratch bytes and the red zone */
call_stub_end:

/* A function that stops for the tracer, and does nothing without one: it sends itself a signal
 * that the process ignores at that moment, which the kernel still reports to a tracer. */
#define ACTION   0
#define SET      32
#define OLD_MASK 40
#define FRAME    56
notice_stub:
.Lnotice:
        sub     $FRAME, %rsp
        mov     $(SIGURG | SIGWINCH << 8 | SIGCHLD << 16), %r9d
        mov     $SIGSET_BYTES, %r10d
.Lnext_signal:
        movzbl  %r9b, %r8d
        shr     $8, %r9d
        test    %r8d, %r8d
        jz      .Ldone

        mov     $__NR_rt_sigaction, %eax
        mov     %r8d, %edi
        xor     %esi, %esi
        lea     ACTION(%rsp), %rdx
        syscall
        test    %eax, %eax
        jnz     .Ldone
        cmpq    $SIG_IGN, ACTION(%rsp)
        ja      .Lnext_signal

        /* One that is blocked and pending is the program's to collect. */
        mov     $__NR_rt_sigpending, %eax
        lea     SET(%rsp), %rdi
        mov     %r10d, %esi
        syscall
        lea     -1(%r8), %ecx
        mov     SET(%rsp), %rax
        bt      %rcx, %rax
        jc      .Lnext_signal

        mov     $-1, %rax
        btr     %rcx, %rax
        mov     %rax, SET(%rsp)
        mov     $__NR_rt_sigprocmask, %eax
        mov     $SIG_SETMASK, %edi
        lea     SET(%rsp), %rsi
        lea     OLD_MASK(%rsp), %rdx
        syscall
        test    %eax, %eax
        jnz     .Ldone

        mov     $__NR_getpid, %eax
        syscall
        mov     %eax, %edi
        mov     $__NR_gettid, %eax
        syscall
        mov     %eax, %esi
        mov     %r8d, %edx
        mov     $__NR_tgkill, %eax
        syscall
notice_stub_stop:
        mov     $__NR_rt_sigprocmask, %eax
        mov     $SIG_SETMASK, %edi
        lea     OLD_MASK(%rsp), %rsi
        xor     %edx, %edx
        syscall
.Ldone:
        add     $FRAME, %rsp
        ret

/* Called in place of the comparison that follows the system call in the C library's mmap. */
notice_stub_after_mmap:
        test    $MAP_SHARED, %r10b
        jz      .Lcompare
        push    %rax
        call    .Lnotice
        pop     %rax
.Lcompare:
        cmp     $-4096, %rax
        ret
notice_stub_end:

        .section .note.GNU-stack, "", @progbits
