/* Instructions and layouts that a patcher can get wrong. Each case begins with %rdi at `cell`,
 * %rsi = 40, %r12 = 2, and known values in all other registers, the flags and the red zone. */
.macro case name, needs=0
    .pushsection .data
    .quad \name, 9f, \needs
    .popsection
    .pushsection .rodata
9:  .string "\name"
    .popsection
    .balign 16
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro end name
    ret
    .cfi_endproc
    .size \name, . - \name
.endm

#define AVX2   1
#define AVX512 2

    .data
    .globl shapes
shapes:
    .text

case short_ones
    mov (%rdi), %eax
    mov %al, (%rdi)
    mov (%rdi), %ah
    mov %ch, (%rdi)
    inc %ebx
    add (%rdi), %ebx
end short_ones

case flags_live_across
    cmp $41, %esi
    mov %rsi, 8(%rdi)
    adc 16(%rdi), %rbx
    seto 1(%rdi)
    cmovl 24(%rdi), %rcx
    mov $0x7fffffff, %eax
    inc %eax
    xchg %rdx, (%rdi)
    mov 32(%rdi), %r11
end flags_live_across

case sizes
    movb $-3, (%rdi)
    movw $-4, 2(%rdi)
    movl $-5, 4(%rdi)
    movq $-6, 8(%rdi)
    movsbq (%rdi), %r8
    movzwl 2(%rdi), %r9d
    movslq 4(%rdi), %r10
    mov %r15b, 17(%rdi)
    imul $7, 8(%rdi), %r11
    divl 40(%rdi)
end sizes

case addressing
    mov (%rdi, %r12, 8), %rax
    mov %rax, cell(, %r12, 4)
    lea 8(%rdi), %r13
    xor (%r13, %r12), %r12
    addl $3, 4(%edi)
    mov 4(%edi), %r14d
    mov (%rdi), %rdi
end addressing

case relative
    addl $0x12345, cell + 8(%rip)
    movw $7, cell + 16(%rip)
    cmpb $7, cell + 16(%rip)
    lea cell(%rip), %rbx
    mov (%rbx), %ecx
    movabs cell + 8, %rax
    movabs %rax, cell + 24
end relative

case across_lines
    mov %rbx, 60(%rdi)
    mov 62(%rdi), %eax
    add %ecx, 126(%rdi)
    movups 56(%rdi), %xmm1
    movups %xmm2, 120(%rdi)
    mov 124(%rdi), %rdx
end across_lines

case locked
    lock xadd %rbx, (%rdi)
    mov (%rdi), %rax
    lock cmpxchg %rcx, (%rdi)
    lock cmpxchg %ecx, 8(%rdi)
    setz %r8b
    lock cmpxchg16b 16(%rdi)
    lock cmpxchg16b 16(%rdi)
    lock cmpxchg8b 32(%rdi)
    xchg %dl, 40(%rdi)
    lock decw 42(%rdi)
end locked

case far_bits
    mov $1000, %eax
    lock bts %rax, (%rdi)
    neg %eax
    btc %eax, 200(%rdi)
    bt %si, (%rdi)
    mov 120(%rdi), %rbx
    mov 72(%rdi), %rcx
    cmp %eax, %eax
end far_bits

case vectors
    addsd (%rdi), %xmm0
    pinsrw $3, 8(%rdi), %xmm9
    paddq 16(%rdi), %xmm15
    movhps %xmm3, 32(%rdi)
    movntdq %xmm4, 48(%rdi)
    movnti %rbx, 64(%rdi)
    sfence
    cvtsi2sdl 48(%rdi), %xmm5
    fildq 64(%rdi)
    fstpt 80(%rdi)
    fldt 80(%rdi)
    fistpq 96(%rdi)
end vectors

case wide_vectors, AVX2
    vmovdqu (%rdi), %ymm1
    vpbroadcastd 4(%rdi, %r12), %ymm10
    vpaddd 48(%rdi), %ymm10, %ymm11
    vmovdqu %ymm11, 100(%rdi)
    vpmaskmovd %ymm1, %ymm11, 192(%rdi)
    vextracti128 $1, %ymm11, %xmm2
    shlx %r12, (%rdi, %r12), %rax
end wide_vectors

case masked_vectors, AVX512
    kmovw %esi, %k1
    vmovdqu32 64(%rdi), %zmm17
    vpaddd 8(%rdi, %r12){1to16}, %zmm17, %zmm17
    vmovdqu32 %zmm17, 128(%rdi){%k1}
    vpbroadcastq 8(%rdi), %zmm18
    vmovdqu64 %zmm18, 192(%rdi)
end masked_vectors

case strings
    mov %rdi, %rsi
    add $100, %rdi
    mov $9, %ecx
    rep movsq
    stosl
    lodsb
    mov $5, %ecx
    repe cmpsb
    xor %ecx, %ecx
    rep stosb
    mov $700, %ecx
    rep stosb
end strings

case backward
    lea 64(%rdi), %rsi
    add $72, %rdi
    mov $8, %ecx
    std
    rep movsq
    mov %rcx, 200(%rdi)
    movups 8(%rdi), %xmm0
    add $900, %rdi
    mov $300, %ecx
    rep stosb
    cld
end backward

case through_the_stack
    lea -128(%rsp), %rsp
    pushq 8(%rdi)
    popq 16(%rdi)
    lea 128(%rsp), %rsp
end through_the_stack

/* Every instruction is a branch target, and there is no padding within reach. */
case targets_everywhere
    mov $4, %ecx
    test %esi, %esi
    jz 1f
    js 2f
    jp 3f
1:  add %cl, (%rdi)
2:  add (%rdi), %ebx
3:  add %ebx, (%rdi)
    loop 1b
    jrcxz 4f
    mov %ebx, (%rdi)
4:  mov (%rdi), %eax
end targets_everywhere

case loops_in_a_window
    mov $3, %ecx
1:  add (%rdi), %eax
    loop 1b
    mov (%rdi), %edx
    jrcxz 2f
    inc %ebx
2:
end loops_in_a_window

/* One byte between two targets leaves room only for a breakpoint. */
case one_byte
    test %esi, %esi
    jz 2f
    jnz 1f
1:  stosb
2:  mov %rsi, 8(%rdi)
end one_byte

case jump_table
    xor %ecx, %ecx
1:  cmp $2, %ecx
    ja 5f
    jmp *6f(, %rcx, 8)
2:  add (%rdi), %eax
3:  add %eax, (%rdi)
4:  xor (%rdi), %ebx
    inc %ecx
    jmp 1b
    .pushsection .rodata
    .balign 8
6:  .quad 2b, 3b, 4b
    .popsection
5:
end jump_table

/* No analysis can tell where this jump lands. */
case computed_jump
    lea 1f(%rip), %rdx
    add %r12, %rdx
    test %esi, %esi
    jz 1f
    jmp *%rdx
1:  add (%rdi), %eax
    add (%rdi), %ebx
    add %ebx, (%rdi)
    mov %rax, 1000(%rdi)
end computed_jump

case return_address
    mov (%rsp), %rax
end return_address

case calls
    movq $return_address, (%rdi)
    mov (%rdi), %ebx
    call *%rbx
    mov %eax, 8(%rdi)
    call *(%rdi)
    mov %eax, 16(%rdi)
    mov (%rdi), %ecx
    call return_address
    mov %eax, 24(%rdi)
    pushq (%rdi)
    .cfi_adjust_cfa_offset 8
    mov (%rdi), %ecx
    call *(%rsp)
    pop %rdx
    .cfi_adjust_cfa_offset -8
    mov %eax, 32(%rdi)
    jmp *(%rdi)
end calls

case system_call
    mov %esi, (%rdi)
    mov $202, %eax /* futex */
    mov $129, %esi /* wake, private */
    syscall
    mov %eax, (%rdi)
    xor %ecx, %ecx /* it holds the address of the instruction's copy */
end system_call

    .data
    .quad 0

/* void run_shape(void (*code)(void), struct machine *state): loads the state, and stores it. */
#define FLAGS    (8 * 16)
#define RED_ZONE (8 * 17)
#define VECTORS  (8 * 33)
    .text
    .globl run_shape
    .type run_shape, @function
run_shape:
    .cfi_startproc
    .irp name, rbx, rbp, r12, r13, r14, r15, rsi, rdi
    push %\name
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset \name, 0
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movups VECTORS + 16 * \n(%rsi), %xmm\n
    .endr
    mov FLAGS(%rsi), %rax
    push %rax
    .cfi_adjust_cfa_offset 8
    popf
    .cfi_adjust_cfa_offset -8
    .set slot, 0
    .irp name, rax, rcx, rdx, rbx, rax, rbp, rax, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    mov 8 * slot(%rsi), %\name
    .set slot, slot + 1
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14
    movq $0x5a5a00 + \n, -16 - 8 * \n(%rsp)
    .endr
    mov $40, %esi
    call *(%rsp)
    xchg %rsi, 8(%rsp)
    .set slot, 0
    .irp name, rax, rcx, rdx, rbx, rax, rbp, rax, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    mov %\name, 8 * slot(%rsi)
    .set slot, slot + 1
    .endr
    mov 8(%rsp), %rax
    mov %rax, 8 * 6(%rsi)
    lahf
    seto %al
    movzwl %ax, %eax
    mov %rax, FLAGS(%rsi)
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14
    mov -16 - 8 * \n(%rsp), %rax
    mov %rax, RED_ZONE + 8 * \n(%rsi)
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movups %xmm\n, VECTORS + 16 * \n(%rsi)
    .endr
    .irp name, rdi, rsi, r15, r14, r13, r12, rbp, rbx
    pop %\name
    .cfi_adjust_cfa_offset -8
    .endr
    ret
    .cfi_endproc
    .size run_shape, . - run_shape

    .section .note.GNU-stack, "", @progbits
