/* What the reader of source needs to know of machine code. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

enum source_instruction_flag {
    SOURCE_ACCESS = 1 << 0,   /* touches memory that may be shared, or is a fence: `kind` is set */
    SOURCE_CALL = 1 << 1,     /* a call, or a jump out of the function */
    SOURCE_BRANCH = 1 << 2,   /* a jump within the function, conditional or not */
    SOURCE_STOPS = 1 << 3,    /* control does not go on to the next instruction */
    SOURCE_LABEL = 1 << 4,    /* a jump may land here */
    SOURCE_EXCHANGE = 1 << 5, /* a SITE_RMW that only swaps, and so may stand for a store */
    SOURCE_FOLDED = 1 << 6,   /* the access is an operand of arithmetic or of a comparison */
    SOURCE_PADDING = 1 << 7,  /* does nothing */
    SOURCE_TAKES_GUARD = 1 << 8, /* a call that begins to initialise a static variable of C++ */
};

/* An instruction, in words that name no processor. */
struct source_instruction {
    uint64_t address;
    uint64_t target;      /* of a direct call or jump, or the fixed address of an access; else 0 */
    int32_t displacement; /* the constant that an access adds to its registers */
    bool in_frame;        /* the access is to the function's own stack frame */
    uint8_t length;
    uint8_t kind;   /* enum site_kind, SITE_LOAD to SITE_FENCE */
    uint8_t size;   /* bytes accessed */
    uint16_t flags; /* enum source_instruction_flag */
    /* Of a call: which argument, from 1, was set to a small constant just before it; or 0. */
    uint8_t last_argument, last_constant;
};

/* The value of a load forms the address of an access, on some path. Both are indices. */
struct source_link {
    uint32_t load, access;
};

/* All of one function's instructions, by address. */
struct source_code {
    const struct source_instruction *instructions;
    uint32_t count;
    /* Appends its struct source_link. That is slow, and few functions need it. */
    void (*find_links)(void *data, GArray *links);
    void *data;
};

/* A barrier that needs no instruction, or a call that lends its order (see SITE_LENDS). */
struct source_marker {
    uint32_t instruction; /* index among the function's instructions */
    bool after;           /* takes effect as that instruction falls through, else just before it */
};
