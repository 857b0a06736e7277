/* A small process that takes our breakpoints out of the target if this one is killed. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct breakpoint {
    uint64_t address;
    uint8_t original;
};

/* All zero is one that has not been needed yet. */
struct guardian {
    bool started;
    int socket;
};

/* Replaces what it knows of the address space behind the descriptor `memory`, whose number names
 * it. An empty list (of struct breakpoint), or NULL, makes it forget that one. */
void guardian_watch(struct guardian *guardian, int memory, const GArray *breakpoints);

/* It removes the breakpoints that it still knows of, and ends. */
void guardian_dismiss(struct guardian *guardian);
