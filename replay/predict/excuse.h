/* Correct lock-free code is full of cycles that sequential consistency forbids: a ring's two
 * indices, a spin loop, a seqlock read that is thrown away. This tells them from the harmful
 * ones by what each load's value is for, as the code and the recording show it.
 *
 * Direction matters. An old value that keeps a thread in a loop costs time; an old value that
 * lets it out of one, as in Dekker's algorithm, is the bug. */
#pragma once

#include "replay/predict/flip.h"
#include "replay/predict/route.h"
#include "replay/predict/sequel.h"

enum excuse {
    EXCUSE_NONE,
    EXCUSE_WAITS,
    EXCUSE_RECHECKED,
    EXCUSE_DISCARDED,
    EXCUSE_UNUSED,
};

struct excuses;

struct excuses *excuses_new(const struct graph *graph, const struct sequels *sequels);
void excuses_free(struct excuses *excuses);

/* If the load is the second look at a sequence counter, the first; else NO_EVENT. */
uint32_t sequence_lock_opening(const struct excuses *excuses, uint32_t load);

/* For the access whose outcome the flip changes. */
enum excuse excuse_flip(const struct excuses *excuses, const struct flip *flip);

/* For a communication of the cycle that stays as it was recorded. */
enum excuse excuse_edge(const struct excuses *excuses, uint32_t from, uint32_t to);

/* For a whole cycle: one harmless part is enough. */
enum excuse excuse_route(const struct excuses *excuses, const struct route *route,
                         const struct flip *flip);

const char *excuse_sentence(enum excuse excuse);
