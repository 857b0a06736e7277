/* What makes a recording by traps go wrong. The first argument names the case. */
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define SEPARATE __attribute__((noinline))

enum {
    PAGE = 4096,
    SIGNALS = 100,
    TURNS = 5000,
    BREAKPOINT = 0xcc,
    BUMP_BYTES = 16,
    PATIENCE = 100
};

volatile long before, after, handled;
atomic_long counter, tickets;

static void on_tick(int signal)
{
    handled += signal == SIGALRM;
}

/* Slow arithmetic keeps the thread between the stores and their trap for most of its time. */
static void signals(void)
{
    struct itimerval often = { { 0, 2000 }, { 0, 2000 } };
    long turn = 0;

    signal(SIGALRM, on_tick);
    setitimer(ITIMER_REAL, &often, NULL);
    while (handled < SIGNALS) {
        before = ++turn;
        __asm__ volatile(".rept 8; rdtscp; .endr" : : : "rax", "rcx", "rdx");
        after = turn;
    }
    signal(SIGALRM, SIG_IGN);
    printf("%ld %ld\n", turn, handled);
}

static _Alignas(PAGE) volatile long guarded[PAGE / sizeof(long)];
static sigjmp_buf escape;

static void on_fault(int signal)
{
    if (++handled == 3)
        siglongjmp(escape, signal);
    // NOLINTNEXTLINE(bugprone-signal-handler): a bare system call
    mprotect((void *)guarded, PAGE, PROT_READ | PROT_WRITE);
}

SEPARATE static void store_past_guard(long number)
{
    mprotect((void *)guarded, PAGE, PROT_NONE);
    before = number;
    guarded[0] = number;
    after = number;
}

/* The first value survives in no register, so the load that faults bears the probe. */
SEPARATE static void load_past_guard(void)
{
    mprotect((void *)guarded, PAGE, PROT_NONE);
    __asm__ volatile("mov %0,%%rax; mov %1,%%rax" : : "m"(before), "m"(guarded[0]) : "rax");
}

static void faults(void)
{
    signal(SIGSEGV, on_fault);
    store_past_guard(1);
    load_past_guard();
    if (!sigsetjmp(escape, 1))
        store_past_guard(2);
    signal(SIGSEGV, SIG_DFL);
    store_past_guard(3);
}

/* The additions leave no value in a register. */
static void *contend(void *unused)
{
    for (int i = 0; i < TURNS; i++) {
        atomic_fetch_add(&counter, 1);
        before = atomic_fetch_add(&tickets, 1);
    }
    return unused;
}

static void contention(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, contend, NULL);
    contend(NULL);
    pthread_join(thread, NULL);
}

long private_words[2], shared_word;

static long one = 1;

/* Each adds to a word so many times, in a few bytes of code with plain accesses. */
#define BUMP(name)                                                                                 \
    __attribute__((weak, aligned(BUMP_BYTES))) void name(long *word, long times, const long *step) \
    {                                                                                              \
        do                                                                                         \
            *word += *step;                                                                        \
        while (--times);                                                                           \
    }

BUMP(bump_private)
BUMP(bump_shared)

static int is_probed(void (*function)(long *, long, const long *))
{
    __asm__ volatile("" : : : "memory");
    return memchr((const void *)function, BREAKPOINT, BUMP_BYTES) != NULL;
}

static void *bump_once(void *unused)
{
    bump_shared(&shared_word, 1, &one);
    return unused;
}

/* Runs until the busy probe is out of its code. */
static void retirement(void)
{
    pthread_t thread;
    long turns = 0;

    alarm(PATIENCE);
    pthread_create(&thread, NULL, bump_once, NULL);
    pthread_join(thread, NULL);
    for (; is_probed(bump_private); turns++) {
        bump_private(private_words, 100, &one);
        bump_shared(&shared_word, 1, &one);
    }
    bump_shared(&shared_word, 1, &one);
    printf("%ld\n", turns);
}

/* The child waits until the breakpoints that it inherited are gone. */
static void forking(void)
{
    int status;

    if (fork() == 0) {
        alarm(PATIENCE);
        while (is_probed(bump_shared))
            bump_private(private_words, 100, &one);
        _exit(0);
    }
    wait(&status);
    bump_shared(&shared_word, 1, &one);
    printf("%d %d\n", status, is_probed(bump_shared));
}

/* For each number that it reads, stores that many times in a new thread, and answers. */
static void *count_up(void *turns)
{
    for (long i = 0; i < (long)turns; i++)
        before = i;
    return NULL;
}

static void obedient(void)
{
    char line[32];
    pthread_t thread;

    do {
        printf("%d\n", is_probed(bump_shared));
        fflush(stdout);
    } while (fgets(line, sizeof line, stdin) &&
             pthread_create(&thread, NULL, count_up, (void *)atol(line)) == 0 &&
             pthread_join(thread, NULL) == 0);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {
        { "signals", signals },       { "faults", faults }, { "contention", contention },
        { "retirement", retirement }, { "fork", forking },  { "obedient", obedient },
    };

    for (size_t i = 0; argc == 2 && i < sizeof cases / sizeof *cases; i++)
        if (strcmp(argv[1], cases[i].name) == 0)
            cases[i].run();
    return 0;
}
