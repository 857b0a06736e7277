/* One function of the binary, laid beside its source. */
#pragma once

#include "tracer/source/function/instruction.h"
#include "tracer/source/reading/statement.h"

#define NO_STEP UINT32_MAX

/* What is known of an instruction or a marker. */
struct fact {
    uint64_t address;
    struct place place;
    struct ordering ordering;
    const char *callee; /* a function inside `place` that was inlined without trace, or NULL */
    struct position in_callee;
    const char *expression; /* or NULL */
    uint32_t flags;         /* enum site_flag */
};

/* An instruction, while its function is being read. */
struct step {
    const struct source_instruction *instruction;
    struct fact *fact;
    struct place place;           /* as the debug information has it */
    struct scope *implementation; /* the outermost of the words' own functions around it, or NULL */
    struct place written;         /* the call of that, else `place` */
    struct statement *statement;  /* at `written`, for an access or a call that has text */
    struct operation *operation;  /* the one atomic of it that the row points at, or NULL */
    uint32_t token;               /* NO_TOKEN if there is no column */
    uint32_t lowest, highest;     /* the statement's operations that it may be */
};

struct marker {
    struct source_marker at;
    struct fact fact;
};

struct function {
    struct context *context;
    const struct source_code *code;
    const GPtrArray *scopes; /* NULL without debug information */
    GArray *rows;
    struct scope **row_scopes; /* see place_of_row() */
    struct step *steps;
    uint32_t count;
    GArray *markers;
    GHashTable *statements;
    GHashTable *texts; /* a path to its struct lexed, or to NULL */
    GArray *jumps;     /* see jumps_to() */
    GArray *links;     /* see function_address_links() */
};

/* Fills in a fact for each instruction, and appends the markers (struct marker) in order. */
void function_read(struct context *context, const struct source_code *code, struct fact *facts,
                   GArray *markers);
