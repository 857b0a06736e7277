/* Correct lock-free code is full of cycles that sequential consistency forbids: a ring's two
 * indices, a spin loop, a seqlock read that is thrown away. This tells them from the harmful
 * ones by what each load's value is for, as the code and the recording show it.
 *
 * Direction matters. An old value that keeps a thread in a loop costs time; an old value that
 * lets it out of one, as in Dekker's algorithm, is the bug. */
#pragma once

#include "replay/predict/flip.h"
#include "replay/predict/habit.h"
#include "replay/predict/route.h"

enum excuse {
    EXCUSE_NONE,
    EXCUSE_WAITS,
    EXCUSE_RECHECKED,
    EXCUSE_DISCARDED,
    EXCUSE_UNUSED,
};

/* For the access whose outcome the flip changes. */
enum excuse excuse_flip(const struct habits *habits, const struct flip *flip);

/* For a communication of the cycle that stays as it was recorded. */
enum excuse excuse_edge(const struct habits *habits, uint32_t from, uint32_t to);

/* For a whole cycle: one harmless part is enough. */
enum excuse excuse_route(const struct habits *habits, const struct route *route,
                         const struct flip *flip);

const char *excuse_sentence(enum excuse excuse);
