/* Which text #if lets through. The compiler's command line is lost, so a condition is decided only
 * where it rests on the platform; any other may have gone either way. */
#pragma once

#include "tracer/source/text/tokens.h"

enum truth { TRUTH_NO, TRUTH_MAYBE, TRUTH_YES };

/* What was built, and what the programmer means for a weaker processor. */
enum platform { PLATFORM_BUILT, PLATFORM_WEAK, PLATFORM_COUNT };

struct condition {
    uint8_t live[PLATFORM_COUNT];  /* this branch, given those around it */
    uint8_t taken[PLATFORM_COUNT]; /* this branch or an earlier one */
    const char *default_for;       /* the X of `#ifndef X` */
};

enum branch_step { BRANCH_NONE, BRANCH_OPEN, BRANCH_NEXT, BRANCH_CLOSE };

/* Applies a directive to a stack of struct condition. Its text must still lie in its file. */
enum branch_step conditions_apply(GArray *stack, const struct token *directive, size_t length,
                                  GStringChunk *strings);

enum truth conditions_live(const GArray *stack, enum platform platform);

/* What follows the directive's name if it has that name, else NULL. */
const char *directive_named(const char *directive, const char *name);
