/* Orders that inlined calls remember: std::atomic::load() with its order as a constant argument. */
#pragma once

#include "tracer/source/function/function.h"

/* Whether an instruction of one kind can be part of an operation of another. */
bool kind_fits(unsigned operation, unsigned instruction);

struct inlined_word {
    const struct meaning *meaning; /* NULL if no function on the way is a word of that kind */
    bool other_word;               /* one is a word of another kind */
    struct ordering ordering;
};

/* Reads the calls from `innermost` out to `outermost` for an instruction of that kind. */
struct inlined_word inlined_word_of(struct context *context, struct scope *innermost,
                                    const struct scope *outermost, unsigned kind);

/* Completes what inlined calls say with what the text of the outermost call says. */
void ordering_complete(struct ordering *inlined, const struct ordering *written);

/* Whether exactly one of the function's parameters is a memory order. */
bool routine_takes_order(struct routine *routine);
