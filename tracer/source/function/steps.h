/* Finding one's way between a function's instructions and its text. */
#pragma once

#include "tracer/source/function/function.h"

/* An access, a call or a return: what no compiler moves across a barrier. */
static inline bool step_is_anchor(const struct step *step)
{
    unsigned flags = step->instruction->flags;

    return flags & (SOURCE_ACCESS | SOURCE_CALL) ||
           (flags & (SOURCE_STOPS | SOURCE_BRANCH | SOURCE_PADDING)) == SOURCE_STOPS;
}

static inline bool step_is(const struct step *step, unsigned kind)
{
    return step->instruction->flags & SOURCE_ACCESS && step->instruction->kind == kind;
}

/* Whether control comes to this step from the one before it and from nowhere else, and always does.
 */
bool step_continues(const struct function *function, uint32_t step);

/* The first step at or after the address; `count` if there is none. */
uint32_t step_from(const struct function *function, uint64_t address);

struct jump {
    uint32_t to, from;
};

/* The direct jumps that land on a step. */
const struct jump *jumps_to(struct function *function, uint32_t step, size_t *count);

/* Which loads give which accesses their addresses (struct source_link). */
const GArray *function_address_links(struct function *function);

/* Sets the steps' places, and the statements of the anchors. */
void steps_locate(struct function *function);

/* The text of a file, unless it is missing or is not what was compiled. */
const struct lexed *function_lexed(struct function *function, const char *path);

/* The statement at a place, or NULL. Sets `token` to NO_TOKEN if the place has no column. */
struct statement *statement_at(struct function *function, struct place place, uint32_t *token);

/* A stretch of text as one statement. It belongs to the function. */
struct statement *statement_of(struct function *function, struct scope *scope,
                               const struct lexed *lexed, struct span span);

/* The body of the program's own function that `scope` calls by a name, or NULL. */
struct statement *statement_of_callee(struct function *function, struct scope *scope,
                                      const char *name);

/* The inlined instance of a call in the text of `caller`, or NULL. */
struct scope *scope_of_call(const struct scope *caller, const struct statement *statement,
                            const struct operation *call);

/* Whether any step of the scope, or of those inlined into it, passes the test. */
bool scope_has_step(const struct function *function, const struct scope *scope,
                    bool (*test)(const struct step *));

/* Where `scope` itself is while control is at `place`; false if that is outside it. */
bool place_within(struct place place, const struct scope *scope, struct position *position);

/* One of the function's rows, in the scope that it most likely belongs to. */
struct place place_of_row(struct function *function, const struct row *row);

struct position operation_position(struct function *function, const struct statement *statement,
                                   const struct operation *operation);

struct setting setting_of(const struct function *function, struct scope *scope,
                          const struct lexed *lexed);

GHashTable *statement_table_new(void);
