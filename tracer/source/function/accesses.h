#pragma once

#include "tracer/source/function/function.h"

/* Sets the fact of every step. Instructions claim the operations that they are known to be. */
void accesses_read(struct function *function);

/* The fact of a step, taking it for an instruction of that kind. */
void access_describe(struct function *function, struct step *step, unsigned kind,
                     struct fact *fact);

/* Whether the function is itself a word, or a wrapper of words, that was not inlined. */
bool function_is_called_word(struct function *function);
