/* Runs the cases of shapes.S and prints all that each leaves behind. With an argument it then runs
 * them until that many timer signals have come, and fails if a result ever differs, or if the
 * handler finds an address that is not the program's. Build it without PIE. */
#define _GNU_SOURCE
#include <assert.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <ucontext.h>
#include <unwind.h>

enum { RDX = 2, RDI = 7, R12 = 12, WORDS = 128, MOST_SHAPES = 32, AVX2 = 1, AVX512 = 2 };

struct machine {
    uint64_t registers[16], flags, red_zone[16], vectors[32];
    uint64_t memory[WORDS];
};

struct shape {
    void (*code)(void);
    const char *name;
    long needs;
};

extern const struct shape shapes[];
void run_shape(void (*code)(void), struct machine *state);

_Alignas(64) volatile uint64_t cell[WORDS];
static struct machine start, first[MOST_SHAPES];
static volatile long signals;
static timer_t timer;

static int can_run(const struct shape *shape)
{
    return shape->needs == AVX2     ? __builtin_cpu_supports("avx2")
           : shape->needs == AVX512 ? __builtin_cpu_supports("avx512f")
                                    : 1;
}

static void run(const struct shape *shape, struct machine *state)
{
    *state = start;
    memcpy((void *)cell, start.memory, sizeof start.memory);
    run_shape(shape->code, state);
    memcpy(state->memory, (const void *)cell, sizeof state->memory);
}

/* It is armed anew each time, so that a slow machine still makes progress. */
static void arm(void)
{
    struct itimerspec soon = { .it_value.tv_nsec = 100000 + signals % 50 * 1000 };

    timer_settime(timer, 0, &soon, NULL);
}

static void on_timer(int number, siginfo_t *information, void *context)
{
    greg_t address = ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];

    (void)number, (void)information;
    assert(_Unwind_FindEnclosingFunction((char *)address + 1));
    (void)cell[0];
    signals = signals + 1;
    arm();
}

static void run_under_signals(long wanted)
{
    struct sigaction action = { .sa_sigaction = on_timer, .sa_flags = SA_SIGINFO | SA_RESTART };
    static struct machine again;

    sigaction(SIGALRM, &action, NULL);
    timer_create(CLOCK_MONOTONIC, NULL, &timer);
    arm();
    while (signals < wanted) {
        for (int i = 0; shapes[i].code; i++) {
            if (!can_run(&shapes[i]))
                continue;
            run(&shapes[i], &again);
            assert(memcmp(&again, &first[i], sizeof again) == 0);
        }
    }
}

int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof start / sizeof(uint64_t); i++)
        ((uint64_t *)&start)[i] = 0x9e3779b97f4a7c15 * (i + 1);
    start.registers[RDI] = (uint64_t)cell;
    start.registers[RDX] = 1;
    start.registers[R12] = 2;
    start.memory[5] = 0x0a0a0a0a; /* a divisor */
    start.flags = 0x8c3;
    for (int i = 0; shapes[i].code; i++) {
        if (!can_run(&shapes[i]))
            continue;
        run(&shapes[i], &first[i]);
        printf("%s", shapes[i].name);
        for (size_t word = 0; word < sizeof start / sizeof(uint64_t); word++)
            printf(" %lx", ((const uint64_t *)&first[i])[word]);
        printf("\n");
    }
    if (argc > 1)
        run_under_signals(atol(argv[1]));
    return 0;
}
