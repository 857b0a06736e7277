/* Runs one of each kind of memory instruction, each on a cell of its own, and prints the cells.
 * Every cell starts as the words 5, 6, 7 and so on. */
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>

enum { PAGE = 4096 };

#define CELL(name) _Alignas(64) uint64_t(name)[1024] = { 5, 6, 7, 8, 9, 10, 11, 12 }

/* The cell's address is in %rdi and 40 in %rsi, though no analysis of the function can know it. */
// NOLINTBEGIN(bugprone-macro-parentheses): an assembly template must be a bare string
#define CASE(name, code)                                                                           \
    CELL(name);                                                                                    \
    __attribute__((noinline, used)) void run_##name(uint64_t *cell, uint64_t number)               \
    {                                                                                              \
        __asm__ volatile(code                                                                      \
                         : "+D"(cell), "+S"(number)                                                \
                         :                                                                         \
                         : "rax", "rbx", "rcx", "rdx", "xmm0", "xmm1", "memory", "cc");            \
    }

// NOLINTEND(bugprone-macro-parentheses)

#define CASES(X)                                                                                   \
    X(loads, "mov (%%rdi),%%rax; mov 8(%%rdi),%%eax; movzwl 16(%%rdi),%%eax; mov 24(%%rdi),%%ah")  \
    X(stores, "mov %%rsi,(%%rdi); movl $-2,8(%%rdi); mov %%si,16(%%rdi); mov %%sil,25(%%rdi)")     \
    X(signs, "movb $-3,(%%rdi); movsbq (%%rdi),%%rax; sar $1,%%rax; mov %%rax,8(%%rdi)")           \
    X(indexed, "mov %%rsi,%%rax; shr $4,%%rax; mov 8(%%rdi,%%rax,8),%%rax; xor %%edi,%%edi")       \
    X(chase, "lea 16(%%rdi),%%rax; mov %%rax,(%%rdi); mov (%%rdi),%%rdi; mov (%%rdi),%%rdi")       \
    X(global, "mov global+8(%%rip),%%rax; inc %%rax; mov %%rax,global(%%rip); xor %%eax,%%eax")    \
    X(operands, "add (%%rdi),%%rsi; imul 8(%%rdi),%%rsi; mov %%rsi,16(%%rdi)")                     \
    X(updates, "add %%rsi,(%%rdi); orl $1,8(%%rdi); shlq $2,16(%%rdi); decb 24(%%rdi)")            \
    X(compares, "cmpq $5,(%%rdi); jne 1f; cmp 8(%%rdi),%%rsi; jb 1f; testb $4,16(%%rdi); 1:")      \
    X(differs, "cmp (%%rdi),%%rsi; setne %%al; and $1,%%al; xor %%edi,%%edi")                      \
    X(moves_if, "test %%esi,%%esi; cmovne (%%rdi),%%rsi; setne 8(%%rdi)")                          \
    X(stack, "sub $256,%%rsp; pushq (%%rdi); popq 8(%%rdi); add $256,%%rsp")                       \
    X(exchange, "xchg %%rsi,(%%rdi); xchg %%sil,8(%%rdi)")                                         \
    X(fetch_add, "lock xadd %%rsi,(%%rdi); lock xadd %%esi,8(%%rdi)")                              \
    X(blind, "lock add %%rsi,(%%rdi); lock decl 8(%%rdi); lock xorb $3,16(%%rdi)")                 \
    X(masks, "lock or %%rsi,(%%rdi); nop; lock andl $3,8(%%rdi)")                                  \
    X(bits, "lock btsq $1,(%%rdi); sub $38,%%esi; lock btr %%rsi,8(%%rdi)")                        \
    X(swap, "mov $5,%%eax; lock cmpxchg %%rsi,(%%rdi); xor %%eax,%%eax")                           \
    X(failed_swap, "mov %%esi,%%eax; lock cmpxchg %%esi,(%%rdi); sete %%al")                       \
    X(wide_swap, "mov $5,%%eax; mov $6,%%edx; mov %%rsi,%%rbx; mov $41,%%ecx;"                     \
                 "lock cmpxchg16b (%%rdi)")                                                        \
    X(fences, "mov %%rsi,(%%rdi); mfence; sfence; lfence; lock orq $0,(%%rsp); mov (%%rdi),%%rax") \
    X(streaming, "movnti %%rsi,(%%rdi); movdqa 16(%%rdi),%%xmm0; movntdq %%xmm0,32(%%rdi)")        \
    X(vector, "movdqu (%%rdi),%%xmm0; movups %%xmm0,16(%%rdi); movd %%xmm0,32(%%rdi)")             \
    X(overwritten, "movdqu (%%rdi),%%xmm0; paddq %%xmm0,%%xmm0; movdqu %%xmm0,(%%rdi)")            \
    X(short_copy, "mov %%rdi,%%rsi; add $64,%%rdi; mov $2,%%ecx; rep movsq")                       \
    X(short_fill, "mov %%esi,%%eax; mov $3,%%ecx; rep stosl")                                      \
    X(long_fill, "lea 7960(%%rsi),%%ecx; xor %%eax,%%eax; rep stosb")                              \
    X(skipped, "test %%esi,%%esi; jne 1f; mov %%rsi,(%%rdi); 1: mov 8(%%rdi),%%rax")               \
    X(not_skipped, "test %%esi,%%esi; je 1f; lock incq (%%rdi); 1: mov 8(%%rdi),%%rax")            \
    X(loop, "mov $2,%%ecx; mov %%rsi,(%%rdi); 1: add %%rcx,8(%%rdi); dec %%ecx; jne 1b")

#define AVX_CASES(X) X(avx, "vmovdqu (%%rdi),%%ymm0; vmovdqu %%ymm0,64(%%rdi); vzeroupper")

CASES(CASE)
AVX_CASES(CASE)

CELL(table);

/* One arm of a jump table is a locked instruction alone, which falls into the next. */
__attribute__((noinline)) void run_table(uint64_t *cell, uint64_t number)
{
    for (uint64_t arm = number - 40; arm < 3; arm++)
        __asm__ volatile("cmp $2,%1; ja 3f; lea 4f(%%rip),%%rdx; movslq (%%rdx,%1,4),%%rax;"
                         "add %%rdx,%%rax; jmp *%%rax; 1: lock incq (%0); 2: incq 8(%0); 3:;"
                         ".pushsection .rodata; .balign 4; 4: .long 1b-4b,2b-4b,3b-4b; .popsection"
                         :
                         : "r"(cell), "r"(arm)
                         : "rax", "rdx", "memory", "cc");
}

__attribute__((noinline)) static void run(const char *name, void (*code)(uint64_t *, uint64_t),
                                          uint64_t *cell)
{
    void (*volatile unknown)(uint64_t *, uint64_t) = code;

    madvise((void *)((uintptr_t)cell & -PAGE), PAGE, MADV_POPULATE_WRITE);
    unknown(cell, 40);
    printf("%s ", name);
    fwrite(cell + 1, sizeof *cell, 15, stdout); /* the first word may be an address */
}

#define RUN(name, code) run(#name, run_##name, name);

int main(void)
{
    CASES(RUN)
    RUN(table, "")
    if (__builtin_cpu_supports("avx")) {
        AVX_CASES(RUN)
    }
    return 0;
}
