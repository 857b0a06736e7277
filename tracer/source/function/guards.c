/* C++ initialises a function's static variable on first use. The compiler loads one byte of its
 * guard, with acquire order, and calls the runtime if that is zero. No text stands for the load,
 * and its address may come from the GOT or from a spill, so it is known by where it leads. */
#include "tracer/source/function/guards.h"

#include "tracer/source/function/steps.h"

#define MAX_STEPS_AHEAD 32

static bool loads_byte(const struct step *step)
{
    return step_is(step, SITE_LOAD) && step->instruction->size == 1;
}

static uint32_t jump_target(const struct function *function, uint32_t jump)
{
    uint64_t target = function->steps[jump].instruction->target;

    return target ? step_from(function, target) : NO_STEP;
}

/* The first call, conditional branch or load of a byte that control meets from `at` on, or NO_STEP.
 */
static uint32_t next_turn(const struct function *function, uint32_t at)
{
    for (int left = MAX_STEPS_AHEAD; left && at < function->count; left--) {
        unsigned flags = function->steps[at].instruction->flags;
        if (flags & SOURCE_CALL || loads_byte(&function->steps[at]) ||
            (flags & (SOURCE_BRANCH | SOURCE_STOPS)) == SOURCE_BRANCH)
            return at;
        if (flags & SOURCE_BRANCH)
            at = jump_target(function, at);
        else
            at = flags & SOURCE_STOPS ? NO_STEP : at + 1;
    }
    return NO_STEP;
}

static bool turn_is(const struct function *function, uint32_t turn, unsigned flag)
{
    return turn != NO_STEP && function->steps[turn].instruction->flags & flag;
}

static bool tests_guard(const struct function *function, uint32_t load)
{
    uint32_t test = next_turn(function, load + 1);

    return turn_is(function, test, SOURCE_BRANCH) &&
           (turn_is(function, next_turn(function, test + 1), SOURCE_TAKES_GUARD) ||
            turn_is(function, next_turn(function, jump_target(function, test)),
                    SOURCE_TAKES_GUARD));
}

void guards_find(struct function *function)
{
    for (uint32_t at = 0; at < function->count; at++) {
        struct fact *fact = function->steps[at].fact;
        if (!loads_byte(&function->steps[at]) || !tests_guard(function, at))
            continue;
        fact->ordering = (struct ordering){ .origin = ORIGIN_INSTRUCTION,
                                            .dialect = DIALECT_CXX,
                                            .spelling = "guard of a static" };
        ordering_set(&fact->ordering, ORDER_ACQUIRE);
        fact->expression = NULL;
        fact->flags |= SITE_GUARD;
    }
}
