/* Bytes among the code that read as a store and are none. Each stretch lies between a label
 * data_N and a label data_N_end. */
#define STORES .fill 4, 3, 0x078948
#define DATA(n, ...) data_##n: STORES; __VA_ARGS__; data_##n##_end:
#define FUNCTION(name) .globl name; .type name, @function; name: .cfi_startproc
#define END(name) .cfi_endproc; .size name, . - name

    .text
FUNCTION(jumps_over)
    jmp 1f
DATA(1, .byte 0x48, 0xb8)
1:
real_1:
    movq $1, (%rdi)
    ret
DATA(2, ret)
END(jumps_over)

DATA(3, ret)

FUNCTION(aborts)
real_2:
    movq $1, (%rdi)
    call abort@PLT
DATA(4, ret)
END(aborts)

FUNCTION(finds_itself)
    call 1f
DATA(5, nop)
1:  pop %rax
real_3:
    movq %rax, (%rdi)
    ret
END(finds_itself)

FUNCTION(calls_unknown)
real_4:
    movq $1, (%rdi)
    call *%rsi
DATA(6, .long 0)
END(calls_unknown)

FUNCTION(always_branches)
    xor %eax, %eax
    jz 1f
DATA(7, .byte 0x06)
1:  ret
END(always_branches)

FUNCTION(skips_lock)
    test %esi, %esi
    je 1f
data_8:
    lock
1:  incl (%rdi)
data_8_end:
real_5:
    movq $1, (%rdi)
    ret
END(skips_lock)

FUNCTION(main)
    lea data_3(%rip), %rdi
    xor %eax, %eax
    ret
END(main)

    .section .note.GNU-stack, "", @progbits
