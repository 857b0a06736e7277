/* Signals and faults that land in probed code. argv[1] names the case; each checks itself. */
#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

enum { SIGNALS = 200, LOADS = 50, PAGE = 4096 };

atomic_long counter, handled;
static atomic_int done;
volatile long watched;
static long *page;
static sigjmp_buf escape;

static void catch (int number, void (*handler)(int, siginfo_t *, void *))
{
    struct sigaction action = { .sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_ONSTACK };

    sigaction(number, &action, NULL);
}

static greg_t *registers_of(void *context)
{
    return ((ucontext_t *)context)->uc_mcontext.gregs;
}

/* Waits for each to be handled, so that the thread is back in its loop for the next. */
static void *pester(void *thread)
{
    for (long sent = 0; sent < SIGNALS; sent++) {
        pthread_kill((pthread_t)thread, SIGUSR1);
        while (handled <= sent)
            usleep(50);
    }
    done = 1;
    return NULL;
}

static pthread_t start_pestering(void (*handler)(int, siginfo_t *, void *))
{
    pthread_t thread;

    catch (SIGUSR1, handler);
    pthread_create(&thread, NULL, pester, (void *)pthread_self());
    return thread;
}

/* Most of its time goes to hooks, yet it leaves few events: equal loads are folded. */
__attribute__((noinline)) static long count_until_done(void)
{
    long added = 0;

    while (!done) {
        for (int i = 0; i < LOADS; i++)
            (void)watched;
        counter++;
        added++;
    }
    return added;
}

static _Unwind_Reason_Code count_frame(struct _Unwind_Context *context, void *found);

static void add_and_unwind(int number, siginfo_t *information, void *context)
{
    int found = 0;

    (void)number, (void)information, (void)context;
    _Unwind_Backtrace(count_frame, &found);
    assert(found);
    counter++;
    handled++;
}

__attribute__((noinline)) static void same_location(void)
{
    pthread_t other = start_pestering(add_and_unwind);
    long added = count_until_done();

    pthread_join(other, NULL);
    assert(counter == added + SIGNALS);
}

static _Unwind_Reason_Code count_frame(struct _Unwind_Context *context, void *found)
{
    *(int *)found |= _Unwind_GetRegionStart(context) == (_Unwind_Ptr)same_location;
    return _URC_NO_REASON;
}

static void jump_out(int number, siginfo_t *information, void *context)
{
    (void)number, (void)information, (void)context;
    handled++;
    siglongjmp(escape, 1);
}

atomic_long outside;

static void long_jumps(void)
{
    static pthread_t other;

    if (sigsetjmp(escape, 1) == 0)
        other = start_pestering(jump_out);
    count_until_done();
    pthread_join(other, NULL);
    outside++;
}

static void note_value(int number, siginfo_t *information, void *context)
{
    (void)number, (void)context;
    assert(information->si_value.sival_int == handled++);
}

static void *queue_values(void *thread)
{
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    for (int sent = 0; sent < 2 * SIGNALS; sent++) {
        union sigval value = { .sival_int = sent };

        if (sent < SIGNALS)
            pthread_sigqueue((pthread_t)thread, SIGRTMIN, value);
        else
            sigqueue(getpid(), SIGRTMIN, value);
        while (sent % 10 == 9 && handled <= sent)
            usleep(50);
    }
    done = 1;
    return NULL;
}

static void queued_in_order(void)
{
    pthread_t other;

    catch (SIGRTMIN, note_value);
    pthread_create(&other, NULL, queue_values, (void *)pthread_self());
    count_until_done();
    pthread_join(other, NULL);
}

/* The label is the instruction that faults; those before it are short, and share its patch. */
#define FAULTING(name, code)                                                                       \
    extern const char name##_at[], name##_end[];                                                   \
    __attribute__((noinline, noclone)) static long name(long *to, long *fine)                      \
    {                                                                                              \
        long result = 7, count = 3;                                                                \
        __asm__ volatile("incl (%2); stc\n" #name "_at: " code "\n" #name "_end: adc (%2), %k0"    \
                         : "+a"(result), "+D"(to), "+S"(fine), "+c"(count)                         \
                         :                                                                         \
                         : "memory", "cc", "xmm0");                                                \
        return result;                                                                             \
    }

FAULTING(load, "mov (%1), %k0")
FAULTING(store, "mov %k0, (%1)")
FAULTING(swap, "xchg %k0, (%1)")
FAULTING(vector, "movups %%xmm0, (%1)")
FAULTING(fill, "rep stosb")
FAULTING(quotient, "divb (%1)")

static const char *expected_at, *skip_to;

static void mend_or_skip(int number, siginfo_t *information, void *context)
{
    greg_t *registers = registers_of(context);

    assert(registers[REG_RIP] == (greg_t)expected_at && registers[REG_RAX] == 7);
    assert(registers[REG_RDI] == (greg_t)page && registers[REG_RCX] == 3);
    assert(registers[REG_EFL] & 1);
    assert(information->si_addr == (number == SIGFPE ? (void *)expected_at : (void *)page));
    mprotect(page, PAGE, PROT_READ | PROT_WRITE);
    page[1]++; /* in the same stripe as the access */
    if (skip_to)
        registers[REG_RIP] = (greg_t)skip_to;
    handled++;
}

static long fault_in(long (*code)(long *, long *), const char *at, const char *end)
{
    long fine = 0, before = handled;

    expected_at = at;
    skip_to = end;
    mprotect(page, PAGE, code == quotient ? PROT_READ : PROT_NONE);

    long result = code(page, &fine);

    assert(fine == 1 && handled == before + 1);
    return result;
}

static void faults(void)
{
    page = mmap(NULL, PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    catch (SIGSEGV, mend_or_skip);
    catch (SIGFPE, mend_or_skip);
    assert(fault_in(quotient, quotient_at, quotient_end) == 9);
    assert(fault_in(store, store_at, store_end) == 9 && *page == 0);
    assert(fault_in(load, load_at, NULL) == 2);
    assert(fault_in(store, store_at, NULL) == 9 && *page == 7);
    assert(fault_in(swap, swap_at, NULL) == 9);
    assert(fault_in(fill, fill_at, NULL) == 9 && *page == 0x070707);
    assert(fault_in(vector, vector_at, NULL) == 9);
}

static long descend(long depth)
{
    volatile long kept = counter++;

    return depth < 0 ? 0 : descend(depth + 1) + kept;
}

static void *overflow(void *unused)
{
    static char room[1 << 16];

    sigaltstack(&(stack_t){ .ss_sp = room, .ss_size = sizeof room }, NULL);
    if (sigsetjmp(escape, 1) == 0)
        descend(0);
    outside++;
    return unused;
}

static void stack_overflow(void)
{
    pthread_attr_t small;
    pthread_t other;

    catch (SIGSEGV, jump_out);
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 1 << 16);
    pthread_create(&other, &small, overflow, NULL);
    pthread_join(other, NULL);
    assert(handled == 1 && outside == 1);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {
        { "same_location", same_location },     { "long_jumps", long_jumps },
        { "queued_in_order", queued_in_order }, { "faults", faults },
        { "stack_overflow", stack_overflow },
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        if (argc > 1 && strcmp(argv[1], cases[i].name) == 0) {
            cases[i].run();
            return 0;
        }
    return 1;
}
