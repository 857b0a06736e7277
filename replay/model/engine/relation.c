#include "replay/model/engine/relation.h"

#include <glib.h>

/* Per thread, since several analyses may compile rules at once. */
static _Thread_local GSList *made;

static rel make(struct relation relation)
{
    made = g_slist_prepend(made, g_memdup2(&relation, sizeof(relation)));
    return made->data;
}

void relations_free_all(void)
{
    g_slist_free_full(g_steal_pointer(&made), g_free);
}

rel step(unsigned step)
{
    return make((struct relation){ .kind = RELATION_STEP, .step = step });
}

rel is(role_set roles)
{
    return make((struct relation){ .kind = RELATION_FILTER, .roles = roles });
}

rel plus(rel relation)
{
    return make((struct relation){ .kind = RELATION_PLUS, .left = relation });
}

rel star(rel relation)
{
    return maybe(plus(relation));
}

rel maybe(rel relation)
{
    return alt(is(ANY_ROLE), relation);
}

rel relation_fold(enum relation_kind kind, const rel *parts)
{
    if (!parts[1])
        return parts[0];
    return make((struct relation){
        .kind = kind, .left = parts[0], .right = relation_fold(kind, parts + 1) });
}

rel same_thread(rel relation)
{
    return seq(step(STEP_BIND_THREAD), relation, step(STEP_MATCH_THREAD));
}

rel same_location(rel relation)
{
    return seq(is(ALL_ACCESSES), step(STEP_BIND_CELL), relation, step(STEP_MATCH_CELL));
}

rel from_to(role_set from, rel relation, role_set to)
{
    return seq(is(from), relation, is(to));
}

rel po(void)
{
    return plus(step(STEP_NEXT));
}

rel po_loc(void)
{
    return seq(step(STEP_NEXT_HERE), star(step(STEP_NEXT_HERE | STEP_STAY)));
}

rel fenced(role_set before, role_set fences, role_set after)
{
    return seq(is(before), po(), is(fences), po(), is(after));
}

rel rmw(void)
{
    return from_to(RMW | LOCKS, step(STEP_RMW), ALL_WRITES);
}

rel addr(void)
{
    return step(STEP_ADDRESS);
}

rel data(void)
{
    return step(STEP_DATA);
}

rel ctrl(void)
{
    return step(STEP_CONTROL);
}

rel declared(void)
{
    return step(STEP_DECLARED);
}

rel rf(role_set among)
{
    return from_to(among, step(STEP_RF), among);
}

rel rfe(role_set among)
{
    return from_to(among, step(STEP_RFE), among);
}

rel rfi(role_set among)
{
    return from_to(among, step(STEP_RFI), among);
}

static rel and_later(rel first)
{
    return seq(first, star(step(STEP_LATER | STEP_STAY)));
}

rel overwrite(role_set among)
{
    return from_to(among, and_later(alt(step(STEP_CO), step(STEP_FR))), among);
}

rel cell_rf(void)
{
    return step(STEP_RF | STEP_STAY);
}

rel cell_co(void)
{
    return and_later(step(STEP_CO | STEP_STAY));
}

rel cell_fr(void)
{
    return and_later(step(STEP_FR | STEP_STAY));
}
