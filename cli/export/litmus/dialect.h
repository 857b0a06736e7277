/* Prints a lowered trace in one of herd7's languages. */
#pragma once

#include "trace/trace.h"

struct litmus_test {
    const struct trace *program; /* see lower.h */
    GString *text;
    GPtrArray *terms; /* of the condition; a dialect adds one for each read */
};

/* Each appends the initial state and the threads. False if a thread runs out of registers. */
bool litmus_print_x86(struct litmus_test *test);
bool litmus_print_arm64(struct litmus_test *test);
bool litmus_print_kernel(struct litmus_test *test);
bool litmus_print_c11(struct litmus_test *test);

/* "x", "y", "z", "v3", ...: a program's own names may be keywords or registers to herd7. */
const char *litmus_location(const struct trace *program, uint64_t address);

/* How many reads come before this event in its thread: the number of the register for its own. */
unsigned litmus_register(const struct trace *program, uint32_t event);

/* Appends a line such as "x=1;" for each stated initial value. */
void litmus_print_initial(struct litmus_test *test);
