/* Every step of every rule follows program order or communication, or stays within one event. So
 * a cycle of a rule lies inside one strongly connected component of those links, a region, and a
 * sequentially consistent execution has no region at all. */
#include "replay/model/engine/check.h"

#include "replay/model/engine/components.h"
#include "replay/model/engine/moves.h"

struct checker {
    const struct web *web;
    struct check *check;
    struct list place;
    enum verdict verdict;
};

static void successors(void *context, uint32_t node, struct list *out)
{
    web_all_moves(((struct checker *)context)->web, node, out);
}

static bool within_one_event(const struct web *web, const uint32_t *nodes, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (web->nodes[nodes[i]].event != web->nodes[nodes[0]].event)
            return false;
    return true;
}

static struct region survey(struct checker *checker, const uint32_t *nodes, size_t count)
{
    const struct web *web = checker->web;
    struct region region = { web, nodes, count, NULL, 0, UINT32_MAX << STEP_NEXT };

    list_entry(&checker->place, web->node_count, NO_NODE);
    region.place = checker->place.at;
    for (size_t i = 0; i < count; i++) {
        const struct node *node = &web->nodes[nodes[i]];

        checker->place.at[nodes[i]] = i;
        region.roles |= ROLE(node->role) | (node->head == nodes[i] ? 0 : ROLE(ROLE_WIDE));
        for (uint32_t link = node->links; link != NO_NODE; link = web->links[link].next)
            region.steps |= 1U << web->links[link].tie;
    }
    return region;
}

/* Returns whether to go on to the next region. */
static bool apply_rules(struct checker *checker, const struct region *region)
{
    struct check *check = checker->check;

    for (struct rule *const *rule = check->model->rules; *rule; rule++) {
        if ((*rule)->needs && !((*rule)->needs & region->roles))
            continue;
        enum verdict verdict = product_search(region, *rule, check);

        if (verdict == VERDICT_FORBIDDEN) {
            checker->verdict = verdict;
            return !check->satisfied;
        }
        if (checker->verdict == VERDICT_ALLOWED)
            checker->verdict = verdict;
    }
    return true;
}

static bool found_region(void *context, const uint32_t *nodes, size_t count)
{
    struct checker *checker = context;

    if (within_one_event(checker->web, nodes, count))
        return true;
    /* In the order of the events, a search stays within memory that it has just touched. */
    g_autofree uint32_t *sorted = g_memdup2(nodes, count * sizeof(*nodes));
    qsort(sorted, count, sizeof(*sorted), compare_indices);

    struct region region = survey(checker, sorted, count);
    bool go_on = apply_rules(checker, &region);
    for (size_t i = 0; i < count; i++)
        checker->place.at[nodes[i]] = NO_NODE;
    return go_on;
}

enum verdict web_check(const struct web *web, struct check *check)
{
    struct checker checker = { .web = web, .check = check };
    struct components regions = { .context = &checker,
                                  .successors = successors,
                                  .found = found_region };

    check->satisfied = false;
    check->work += web->node_count;
    for (uint32_t node = web->node_count - web->cell_count; node--;)
        if (!components_explore(&regions, node))
            break;
    components_clear(&regions);
    list_clear(&checker.place);
    return checker.verdict;
}
