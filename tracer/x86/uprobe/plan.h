/* Where to put a module's uprobes, and what each tells. */
#pragma once

#include "tracer/module.h"
#include "tracer/x86/uprobe/span.h"

/* A span that is entered from a trap. */
struct span_entry {
    struct span *span;
    uint8_t condition;     /* on the flags: whether the trap's branch goes that way */
    bool gives_registers;  /* they are the same at the span's first step */
    uint8_t jump_register; /* for a jump through a table, the one that holds its target */
};

struct trap {
    uint64_t address;
    GPtrArray *endings;         /* struct span, in the order of their events */
    GArray *entries;            /* struct span_entry */
    struct trap_orders *orders; /* or NULL */
    unsigned peek_bytes;
    bool emulated;
};

struct plan {
    GPtrArray *traps; /* struct trap */
    GPtrArray *spans;
    size_t unobserved; /* sites that no trap can tell of */
    uint32_t first_unobserved;
};

/* Whether a thread that hits `trap` with these registers goes on into the span. */
bool entry_is_taken(const struct span_entry *entry, const struct trap *trap,
                    const struct snapshot *snapshot);

struct plan *plan_module(struct module *module);
void plan_free(struct plan *plan);

/* The part of `span` that has run when a thread is interrupted at `address`, to be read with the
 * thread's registers as its trap; NULL if the address is outside it or no item lies before. */
struct span *plan_cut_span(const struct span *span, uint64_t address);
