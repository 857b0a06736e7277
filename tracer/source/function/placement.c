/* A row gives a barrier an address, which is not yet a place in the control flow. The scheduler
 * may have moved the row across an access, and where a label shares the address the barrier may
 * stand on either side of it. The order of the text settles both; where it cannot, the barrier is
 * credited to every edge, which can hide a bug but never invent one. */
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/steps.h"

/* A place as a token of its scope's text. */
struct point {
    const struct scope *scope;
    const struct lexed *lexed;
    uint32_t token;
};

static bool point_of(struct function *function, struct place place, struct point *point)
{
    point->scope = place.scope;
    point->lexed =
        place.scope && place.position.line ? function_lexed(function, place.position.file) : NULL;
    point->token = point->lexed
                       ? lexed_token_at(point->lexed, place.position.line, place.position.column)
                       : NO_TOKEN;
    return point->token != NO_TOKEN;
}

enum inclusion { OUTSIDE, INSIDE, UNSURE };

static enum inclusion region_includes(struct function *function, const struct point *owner,
                                      struct span span, struct place place)
{
    struct point point;

    if (!place_within(place, owner->scope, &place.position))
        return place.scope ? OUTSIDE : UNSURE;
    place.scope = (struct scope *)owner->scope;
    if (!point_of(function, place, &point) || point.lexed != owner->lexed)
        return UNSURE;
    return span_holds(span, point.token) ? INSIDE : OUTSIDE;
}

/* Negative if `a` comes first in the text, positive if `b` does, and 0 if that is not known. */
static int compare_places(struct place a, struct place b)
{
    while (a.scope && b.scope && a.scope != b.scope) {
        if (a.scope->depth >= b.scope->depth)
            a = place_of_call(a.scope);
        else
            b = place_of_call(b.scope);
    }
    if (!a.scope || !b.scope || a.position.file != b.position.file || !a.position.line ||
        !b.position.line)
        return 0;
    if (a.position.line != b.position.line)
        return a.position.line < b.position.line ? -1 : 1;
    return (a.position.column > b.position.column) - (a.position.column < b.position.column);
}

/* The innermost loop around a place, in its own scope or in one that it was inlined into. */
static const struct region *loop_around(struct function *function, struct place place,
                                        struct point *point)
{
    for (; place.scope; place = place_of_call(place.scope)) {
        const struct region *loop = point_of(function, place, point)
                                        ? lexed_enclosing(point->lexed, point->token, REGION_LOOP)
                                        : NULL;
        if (loop)
            return loop;
    }
    return NULL;
}

/* Moves on past the accesses that the text has before the barrier, or back past those that it has
 * after. In a loop these may belong to another turn, and the row is trusted. */
static uint32_t slide(struct function *function, const struct barrier *barrier, uint32_t start)
{
    uint32_t best = start;
    struct point point;

    if (loop_around(function, barrier->written, &point))
        return start;
    for (uint32_t at = start; step_continues(function, at + 1); at++) {
        if (!step_is_anchor(&function->steps[at]))
            continue;
        if (compare_places(function->steps[at].place, barrier->written) >= 0)
            break;
        best = at + 1;
    }
    for (uint32_t at = start; best <= start && step_continues(function, at); at--) {
        if (!step_is_anchor(&function->steps[at - 1]))
            continue;
        if (compare_places(function->steps[at - 1].place, barrier->written) <= 0)
            break;
        best = at - 1;
    }
    return best;
}

/* A jump back to the head of a loop that begins after the barrier. */
static bool repeats_later_loop(struct function *function, const struct barrier *barrier,
                               const struct jump *jump)
{
    struct point point;
    const struct region *loop = loop_around(function, function->steps[jump->from].place, &point);

    return loop && region_includes(function, &point, loop->span, barrier->written) == OUTSIDE &&
           region_includes(function, &point, loop->span, function->steps[jump->to].place) ==
               INSIDE &&
           compare_places(barrier->written, function->steps[jump->from].place) < 0;
}

/* A jump past the end of a branch that ends with the barrier. */
static bool skips_branch(struct function *function, const struct barrier *barrier,
                         const struct jump *jump)
{
    struct place place = barrier->written;
    const struct region *branch = NULL;
    struct point point;

    for (; place.scope && !branch; place = place_of_call(place.scope))
        branch = point_of(function, place, &point)
                     ? lexed_enclosing(point.lexed, point.token, REGION_BRANCH)
                     : NULL;
    if (!branch ||
        region_includes(function, &point, branch->span, function->steps[jump->to].place) != OUTSIDE)
        return false;
    struct place from = function->steps[jump->from].place;
    if (region_includes(function, &point, branch->span, from) != OUTSIDE)
        return false;
    /* If the barrier is all that the branch holds, a jump may also be the way into it. */
    return jump->from + 1 == jump->to ||
           region_includes(function, &point, branch->span, function->steps[jump->to - 1].place) ==
               INSIDE;
}

static bool stands_before_label(struct function *function, const struct barrier *barrier,
                                uint32_t step)
{
    size_t count;
    const struct jump *jumps = jumps_to(function, step, &count);

    if (!count || !step)
        return false;
    const struct source_instruction *previous = function->steps[step - 1].instruction;
    if (previous->flags & (SOURCE_STOPS | SOURCE_PADDING) ||
        previous->address + previous->length != previous[1].address)
        return false;
    for (size_t i = 0; i < count; i++)
        if (!repeats_later_loop(function, barrier, &jumps[i]) &&
            !skips_branch(function, barrier, &jumps[i]))
            return false;
    return true;
}

void barrier_mark_near(struct function *function, const struct barrier *barrier, uint32_t step)
{
    bool after = stands_before_label(function, barrier, step);

    barrier_mark(function, barrier, after ? step - 1 : slide(function, barrier, step), after);
}

/* Whether no anchor lies between two markers of one straight run. A gap is the space before a step.
 */
static bool are_together(const struct function *function, struct source_marker a,
                         struct source_marker b)
{
    uint32_t first = MIN(a.instruction + a.after, b.instruction + b.after);
    uint32_t last = MAX(a.instruction + a.after, b.instruction + b.after);

    if (first == last)
        return a.after == b.after || step_continues(function, first);
    for (uint32_t at = first; at < last; at++)
        if (step_is_anchor(&function->steps[at]) || !step_continues(function, at + 1))
            return false;
    return a.after == b.after || step_continues(function, first);
}

void barrier_mark(struct function *function, const struct barrier *barrier, uint32_t step,
                  bool after)
{
    struct marker marker = {
        .at = { step, after },
        .fact = { .address = function->steps[step].instruction->address,
                  .place = barrier->innermost,
                  .ordering = barrier->ordering },
    };

    for (guint i = 0; i < function->markers->len; i++) {
        const struct marker *other = &g_array_index(function->markers, struct marker, i);
        if (other->fact.ordering.fence == barrier->ordering.fence && !other->fact.flags &&
            are_together(function, other->at, marker.at))
            return;
    }
    g_array_append_val(function->markers, marker);
}
