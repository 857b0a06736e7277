#include "replay/model/definitions.h"
#include "replay/verdict/races.h"

static bool is_bounded(struct web *web, uint32_t first, uint32_t second, enum kernel_bound bound)
{
    struct definition question = { .rules = (struct rule *const[]){ &kernel_bounds[bound], NULL } };
    uint32_t from = web->nodes[second].head;

    web_link(web, from, web->nodes[first].head, TIE_ASKED);
    enum verdict verdict = web_check(web, &(struct check){ .model = &question });
    web_unlink(web, from);
    return verdict != VERDICT_ALLOWED;
}

/* `first` comes first in coherence order, reads-from or from-reads. */
static bool races(struct web *web, uint32_t first, uint32_t second)
{
    const struct node *a = &web->nodes[first], *b = &web->nodes[second];

    if (node_is(a, READS))
        return !is_bounded(web, first, second, READ_BEFORE_WRITE);
    if (node_is(b, READS))
        return !is_bounded(web, first, second, WRITE_BEFORE_READ);
    return !is_bounded(web, first, second, WRITE_BEFORE_WRITE) ||
           (node_is(a, PLAIN) && !is_bounded(web, first, second, READ_BEFORE_WRITE)) ||
           (node_is(b, PLAIN) && !is_bounded(web, first, second, WRITE_BEFORE_READ));
}

static bool conflict(const struct node *a, const struct node *b)
{
    role_set roles = ROLE(a->role) | ROLE(b->role);

    return a->cell == b->cell && a->thread != b->thread && !(roles & ~MEMORY) && roles & WRITES &&
           roles & PLAIN;
}

void observe_kernel_races(struct observer *observer, struct puzzle *puzzle,
                          const struct guess *guess)
{
    struct web *web = &puzzle->web;
    g_autofree uint32_t *place = indices_new(web->node_count, NO_INDEX);

    for (size_t i = 0; i < guess->writes.count; i++)
        place[guess->writes.at[i]] = 2 * i;
    for (uint32_t n = 0; n < web->node_count; n++)
        if (web->nodes[n].source != NO_NODE)
            place[n] = place[web->nodes[n].source] + 1;
    for (uint32_t a = 0; a < web_initial(web, 0); a++)
        for (uint32_t b = 0; b < web_initial(web, 0); b++)
            if (place[a] < place[b] && place[b] != NO_INDEX &&
                conflict(&web->nodes[a], &web->nodes[b]) && races(web, a, b))
                observe_race(observer, web->nodes[a].event, web->nodes[b].event);
}
