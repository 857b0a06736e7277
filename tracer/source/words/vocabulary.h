/* The names by which programs ask for ordering, and what each one promises. */
#pragma once

#include "trace/site.h"

#include <glib.h>

enum word_flag {
    WORD_METHOD = 1 << 0,      /* object.name(...) */
    WORD_TAKES_ORDER = 1 << 1, /* orders follow the operands; `strength` applies without them */
    WORD_NEEDS_ORDER = 1 << 2, /* so common a name that it counts only with an order */
    WORD_BY_NAME = 1 << 3,     /* is given the object itself, not its address */
    WORD_OBJECT_SECOND = 1 << 4,
    WORD_THEN_BARRIER = 1 << 5, /* a full barrier follows the access */
    WORD_REDEFINED = 1 << 6,    /* programs bring their own, which may be stronger than the name */
    WORD_UNLESS_URCU = 1 << 7,  /* liburcu builds it from its other words, which then count */
};

struct word {
    const char *names; /* separated by spaces; `*` matches anything */
    uint8_t kind;      /* SITE_LOAD, SITE_STORE, SITE_RMW, SITE_CAS or SITE_FENCE */
    uint8_t strength;  /* enum order; for a fence, enum fence */
    uint8_t flags;
    uint8_t operands; /* arguments before the orders */
};

struct dialect_words {
    uint8_t dialect;
    uint8_t flags; /* of all its words */
    const struct word *words;
};

/* The table, ended by an entry without words. Where two entries match, the earlier one wins. */
extern const struct dialect_words vocabulary[];

/* Barriers in inline assembly, by a part of its text; ended by an entry without text. */
extern const struct assembly_word {
    const char *text;
    uint8_t fence;
    bool native;
} assembly_words[];

/* Globs, separated by spaces. */
extern const char atomics_files[], wrapper_files[], system_files[];

/* An entry of the table, with its dialect's flags added. */
struct meaning {
    struct word word;
    uint8_t dialect;
};

/* NULL if the name is no word. */
const struct meaning *word_named(const char *name, bool method, bool rust);

/* The order that a constant such as memory_order_acquire names. Rust's bare `Acquire` counts only
 * if `rust` is set. */
bool order_named(const char *name, bool rust, enum order *order);

enum file_role {
    FILE_USER,
    FILE_LIBRARY, /* not the line to lead a report with */
    FILE_WRAPPER, /* also: its objects are named where it is called */
    FILE_ATOMICS, /* also: implements words, so its own text and barriers mean nothing more */
};

enum file_role file_role_of(const char *path);
