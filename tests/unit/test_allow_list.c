/* Proves the allow-list by execution: this program puts a uprobe on one of its own instructions of
 * every allowed class, and holds the registers, flags and memory after each against a run without
 * probes. */
#include "tests/unit/unit.h"
#include "tracer/uprobe/links.h"
#include "tracer/uprobe/namespace.h"
#include "tracer/x86/uprobe/allow_list.h"

#include <link.h>
#include <unistd.h>

enum { LOG_WORDS = 8192, SCRATCH_WORDS = 8 };

/* clang-format off */
/* Each specimen runs once. %rdi points to `scratch`, and %r15 to the end of the log. */
#define SPECIMEN(code)                                                                             \
    ".pushsection .data.allowed, \"aw\"; .quad 9f; .popsection; 9: " code "; call log_state\n"
#define FORBIDDEN(code) ".pushsection .data.forbidden, \"aw\"; .quad 9f; .popsection; 9: " code "\n"
#define BOTH(operation)                                                                            \
    SPECIMEN(operation " %rcx,%rax")                                                               \
    SPECIMEN(operation " 8(%rdi),%edx")                                                            \
    SPECIMEN(operation " %si,2(%rdi)") SPECIMEN(operation "b $7,scratch+3(%rip)")                  \
        SPECIMEN(operation " scratch(%rip),%rsi")
#define UNARY(operation) SPECIMEN(operation " %rcx") SPECIMEN(operation "l 4(%rdi)")
#define SHIFT(operation) SPECIMEN(operation " $3,%rax") SPECIMEN(operation "q %cl,16(%rdi)")
#define VECTOR(move)     SPECIMEN(move " 16(%rdi),%xmm0") SPECIMEN(move " %xmm0,scratch+32(%rip)")
#define IF(test)                                                                                   \
    SPECIMEN("j" test " 1f; not %rdx; 1:")                                                         \
    SPECIMEN("{disp32} j" test " 1f; not %rsi; 1:")                                                \
    SPECIMEN("set" test " 9(%rdi)") SPECIMEN("cmov" test " 8(%rdi),%rcx")
#define CONDITIONS                                                                                 \
    IF("o")                                                                                        \
    IF("no")                                                                                       \
    IF("b") IF("ae") IF("e") IF("ne") IF("be") IF("a") IF("s") IF("ns") IF("p") IF("np") IF("l")   \
        IF("ge") IF("le") IF("g")
/* clang-format on */

_Alignas(16) uint64_t scratch[SCRATCH_WORDS];
extern const uint64_t allowed_specimens[], forbidden_specimens[];

/* Returns the end of the log. */
uint64_t *run_specimens(uint64_t *memory, uint64_t *log);

// clang-format off
__asm__(".pushsection .data.allowed, \"aw\"; allowed_specimens: .popsection\n"
        ".pushsection .data.forbidden, \"aw\"; forbidden_specimens: .popsection\n"
        ".pushsection .data; callee_pointer: .quad 0; .popsection\n"
        ".pushsection .text\n"
        "log_state: pushf; pop (%r15); andq $0x8c5,(%r15); push (%r15); lea 8(%r15),%r15\n"
        ".irp word,%rax,%rcx,%rdx,%rsi,%rbx,%r8,%r12,(%rdi),8(%rdi),16(%rdi),32(%rdi),40(%rdi)\n"
        "mov \\word,%r11; mov %r11,(%r15); lea 8(%r15),%r15\n"
        ".endr\n"
        "movdqu %xmm0,(%r15); mov %rbp,%r11; sub %rsp,%r11; mov %r11,16(%r15); lea 24(%r15),%r15\n"
        "popf; ret\n"
        "callee: mov (%rsp),%r8; ret\n"
        "run_specimens: push %rbp; mov %rsp,%rbp; push %rbx; push %r12; push %r15; mov %rsi,%r15\n"
        "mov $-77,%rax; mov $5,%ecx; mov $1234567,%edx; mov $99,%esi; mov $3,%ebx\n"
        "xor %r8d,%r8d; xor %r12d,%r12d; pxor %xmm0,%xmm0\n"
        BOTH("add") BOTH("sub") BOTH("adc") BOTH("sbb") BOTH("xor") BOTH("or") BOTH("cmp")
        BOTH("test") UNARY("inc") UNARY("dec") UNARY("neg") UNARY("not")
        SHIFT("shl") SHIFT("shr") SHIFT("sar") SHIFT("rol") SHIFT("ror") BOTH("and") BOTH("mov")
        SPECIMEN("imul $37,8(%rdi),%rax") SPECIMEN("imul %rax,%rcx") SPECIMEN("mulq 8(%rdi)")
        SPECIMEN("movabs $0x8877665544332211,%rax") SPECIMEN("bswap %rax") SPECIMEN("cltq")
        SPECIMEN("cltd") SPECIMEN("cqto") SPECIMEN("movzbl 9(%rdi),%r12d")
        SPECIMEN("movswq 2(%rdi),%r8") SPECIMEN("movslq scratch+4(%rip),%rbx")
        SPECIMEN("lea 5(%rax,%rcx,4),%rdx") SPECIMEN("lea scratch(%rip),%rsi")
        SPECIMEN("mov scratch+8(%rip),%rdi; mov %rdi,%rbx; lea scratch(%rip),%rdi")
        VECTOR("movups") VECTOR("movaps") VECTOR("movdqu") VECTOR("movdqa") VECTOR("movd")
        VECTOR("movq") VECTOR("movss") VECTOR("movsd") SPECIMEN("movq %rax,%xmm0")
        SPECIMEN("pxor (%rdi),%xmm0") SPECIMEN("xorps 16(%rdi),%xmm0") SPECIMEN("movnti %rax,(%rdi)")
        SPECIMEN("push %rax") SPECIMEN("push %r12") SPECIMEN("push %rsi") SPECIMEN("pop %rcx")
        SPECIMEN("push $-9") SPECIMEN("pushq 8(%rdi)") SPECIMEN("popq 16(%rdi)") SPECIMEN("pop %r8")
        SPECIMEN("pop %r12") SPECIMEN("pop %rdx")
        "push %rbp; mov %rsp,%rbp; sub $32,%rsp\n" SPECIMEN("leave")
        SPECIMEN("nop") SPECIMEN("nopl (%rax)") SPECIMEN("nopl 1(%rax)") SPECIMEN("nopl 999(%rax)")
        SPECIMEN("nopl 999(%rax,%rax)") SPECIMEN("pause")
        "lea callee(%rip),%rbx; mov %rbx,callee_pointer(%rip)\n"
        SPECIMEN("call callee") SPECIMEN("call *%rbx") SPECIMEN("call *callee_pointer(%rip)")
        SPECIMEN("bnd call callee") SPECIMEN("jmp 1f; ud2; 1:") SPECIMEN("{disp32} jmp 1f; ud2; 1:")
        "lea 1f(%rip),%rbx\n" SPECIMEN("jmp *%rbx; ud2; 1:")
        "lea 1f(%rip),%rbx; mov %rbx,callee_pointer(%rip)\n" SPECIMEN("jmp *callee_pointer(%rip); 1:")
        "lea 1f(%rip),%rbx; push %rbx\n" SPECIMEN("ret; ud2; 1:")
        "lea 1f(%rip),%rbx; push %rbx\n" SPECIMEN("rep ret; ud2; 1:")
        "xor %eax,%eax\n" CONDITIONS "mov $1,%al; cmp $0x80,%al\n" CONDITIONS
        "mov $1,%al; cmp $2,%al\n" CONDITIONS
        "mov %r15,%rax; pop %r15; pop %r12; pop %rbx; pop %rbp; ret\n"

        FORBIDDEN("vmovdqu %ymm0,(%rdi)") FORBIDDEN("vmovdqu (%rdi),%xmm0")
        FORBIDDEN("vmovdqu64 %zmm0,(%rdi)") FORBIDDEN("shlx %eax,%eax,%eax")
        FORBIDDEN("lock addl $1,(%rdi)") FORBIDDEN("xchg %rax,(%rdi)") FORBIDDEN("xchg %rax,%r8")
        FORBIDDEN("mfence") FORBIDDEN("sfence") FORBIDDEN("lfence") FORBIDDEN("syscall")
        FORBIDDEN("rep movsb") FORBIDDEN("movsl") FORBIDDEN("div %rcx") FORBIDDEN("endbr64")
        FORBIDDEN(".byte 0x0f,0x1f,0x44,0,0") FORBIDDEN("cs nopw (%rax)") FORBIDDEN("pushf")
        FORBIDDEN("notrack jmp *%rax") FORBIDDEN("mov %eax,%ss") FORBIDDEN("mov %fs:8,%rax")
        FORBIDDEN("jrcxz 9b") FORBIDDEN("loop 9b") FORBIDDEN("push %ax") FORBIDDEN("lretq")
        FORBIDDEN("int3") FORBIDDEN("ud2")
        ".popsection\n"
        ".pushsection .data.allowed, \"aw\"; .quad 0; .popsection\n"
        ".pushsection .data.forbidden, \"aw\"; .quad 0; .popsection\n");
// clang-format on

static struct instruction decode(uint64_t address)
{
    struct instruction instruction;

    assert_true(instruction_decode((const uint8_t *)address, ZYDIS_MAX_INSTRUCTION_LENGTH, address,
                                   &instruction));
    return instruction;
}

static void dangerous_instructions_are_forbidden(void **state G_GNUC_UNUSED)
{
    for (const uint64_t *at = forbidden_specimens; *at; at++) {
        struct instruction instruction = decode(*at);

        if (trap_cost_of(&instruction) != TRAP_FORBIDDEN)
            fail_msg("%s is allowed", instruction_text(&instruction));
    }
}

static void every_allowed_mnemonic_has_a_specimen(void **state G_GNUC_UNUSED)
{
    bool seen[ZYDIS_MNEMONIC_MAX_VALUE + 1] = { false };

    for (const uint64_t *at = allowed_specimens; *at; at++) {
        struct instruction instruction = decode(*at);

        if (trap_cost_of(&instruction) == TRAP_FORBIDDEN)
            fail_msg("%s is forbidden", instruction_text(&instruction));
        seen[instruction.zydis.mnemonic] = true;
    }
    for (const ZydisMnemonic *allowed = allowed_mnemonics; *allowed; allowed++)
        if (!seen[*allowed])
            fail_msg("%s is never tried", ZydisMnemonicGetString(*allowed));
}

static GBytes *run_and_log(void)
{
    uint64_t *log = g_new(uint64_t, LOG_WORDS);

    for (int i = 0; i < SCRATCH_WORDS; i++)
        scratch[i] = 0x0123456789abcdef * (i + 1ULL);
    return g_bytes_new_take(log, (run_specimens(scratch, log) - log) * sizeof *log);
}

static int take_bias(struct dl_phdr_info *program, size_t size G_GNUC_UNUSED, void *bias)
{
    *(uint64_t *)bias = program->dlpi_addr;
    return 1;
}

static GArray *probes_on_specimens(void)
{
    struct elf_file *self = elf_file_open("/proc/self/exe", NULL);
    GArray *probes = g_array_new(false, false, sizeof(struct probe));
    uint64_t bias = 0;

    dl_iterate_phdr(take_bias, &bias);
    for (uint32_t i = 0; allowed_specimens[i]; i++) {
        struct probe probe = { .trap = i };

        assert_true(elf_offset_of(self, allowed_specimens[i] - bias, &probe.offset));
        g_array_append_val(probes, probe);
    }
    elf_file_close(self);
    return probes;
}

static void expect_next_specimen(void *count, const struct trap_record *record,
                                 size_t size G_GNUC_UNUSED)
{
    assert_int_equal(record->snapshot.trap, (*(unsigned *)count)++);
}

static void probes_change_nothing(void **state G_GNUC_UNUSED)
{
    if (geteuid() != 0 && !g_getenv("CI"))
        skip();

    unsigned hits = 0;
    struct trap_program *program = trap_program_load(expect_next_specimen, &hits, NULL);
    g_autoptr(GArray) probes = probes_on_specimens();
    g_autoptr(GBytes) unprobed = run_and_log();
    struct stat space;
    size_t refused;

    assert_non_null(program);
    struct linker *linker = linker_new(program);
    struct links *links = links_new(linker, "/proc/self/exe", getpid(), NULL);

    assert_true(namespace_of(getpid(), &space, NULL));
    trap_program_aim(program, getpid(), space.st_dev, space.st_ino);
    trap_program_enable(program, true);
    assert_true(links_set(links, probes, &refused, NULL));
    g_autoptr(GBytes) probed = run_and_log();
    trap_program_read(program, SIZE_MAX);
    links_free(links);
    linker_free(linker);
    trap_program_free(program);

    assert_int_equal(refused, 0);
    assert_int_equal(hits, probes->len);
    assert_int_equal(g_bytes_get_size(probed), g_bytes_get_size(unprobed));
    assert_memory_equal(g_bytes_get_data(probed, NULL), g_bytes_get_data(unprobed, NULL),
                        g_bytes_get_size(probed));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dangerous_instructions_are_forbidden),
        cmocka_unit_test(every_allowed_mnemonic_has_a_specimen),
        cmocka_unit_test(probes_change_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
