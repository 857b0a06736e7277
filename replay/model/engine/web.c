#include "replay/model/engine/web.h"

void web_clear(struct web *web)
{
    g_free(web->first_node);
    g_free(web->nodes);
    g_free(web->cells);
    g_free(web->links);
}

void web_link(struct web *web, uint32_t from, uint32_t to, enum tie tie)
{
    if (web->link_count == web->link_capacity) {
        web->link_capacity = MAX(web->link_capacity * 2, 32);
        web->links = g_renew(struct link, web->links, web->link_capacity);
    }
    web->links[web->link_count] = (struct link){ to, web->nodes[from].links, tie };
    web->nodes[from].links = web->link_count++;
}

void web_unlink(struct web *web, uint32_t from)
{
    web->nodes[from].links = web->links[--web->link_count].next;
}

void web_read_from(struct web *web, uint32_t read, uint32_t write)
{
    web->nodes[read].source = write;
    web->nodes[read].readers = web->nodes[write].readers;
    web->nodes[write].readers = read;
}

void web_unread(struct web *web, uint32_t read)
{
    web->nodes[web->nodes[read].source].readers = web->nodes[read].readers;
    web->nodes[read].source = web->nodes[read].readers = NO_NODE;
}

uint32_t web_other_half(const struct web *web, uint32_t node)
{
    const struct node *half = &web->nodes[node];

    if (half->event == NO_EVENT || half->cell == NO_NODE)
        return NO_NODE;
    if (node_is(half, ALL_READS)) {
        uint32_t write = half->next_here;
        return write != NO_NODE && web->nodes[write].event == half->event ? write : NO_NODE;
    }
    if (!half->head || web->nodes[half->head - 1].event != half->event)
        return NO_NODE;
    const struct node *before = &web->nodes[half->head - 1];
    return node_is(before, ALL_READS) ? before->head + (node - half->head) : NO_NODE;
}

void web_tie_events(struct web *web, uint32_t first, uint32_t second, enum tie tie)
{
    role_set sources = tie == TIE_DECLARED ? ALL_ACCESSES : ALL_READS;
    role_set targets = tie == TIE_DATA ? ALL_WRITES : tie == TIE_BRANCH ? ANY_ROLE : ALL_ACCESSES;

    for (uint32_t a = web->first_node[first]; a < web->first_node[first + 1];
         a = web_end_of(web, a))
        for (uint32_t b = web->first_node[second]; b < web->first_node[second + 1];
             b = web_end_of(web, b))
            if (node_is(&web->nodes[a], sources) && node_is(&web->nodes[b], targets))
                web_link(web, a, b, tie);
}

void web_link_in_order(struct web *web, const uint32_t *order)
{
    g_autofree uint32_t *latest = g_new(uint32_t, web->cell_count + 1);

    for (uint32_t cell = 0; cell < web->cell_count; cell++)
        latest[cell] = web_initial(web, cell);
    for (uint32_t i = 0; i < web->event_count; i++) {
        for (uint32_t n = web->first_node[order[i]]; n < web->first_node[order[i] + 1]; n++) {
            const struct node *node = &web->nodes[n];

            if (node_is(node, ALL_READS)) {
                web_read_from(web, n, latest[node->cell]);
            } else if (node_is(node, ALL_WRITES)) {
                web_link(web, latest[node->cell], n, TIE_COHERENCE);
                latest[node->cell] = n;
            }
        }
    }
}

static void copy_nodes(struct web *part, const struct web *whole, const struct list *origin,
                       const struct index_map *copy)
{
    for (uint32_t n = 0; n < part->node_count; n++) {
        const struct node *old = &whole->nodes[origin->at[n]];
        struct node *node = &part->nodes[n];

        *node = blank_node(index_map_get(copy, old->head), old->event, old->role);
        node->thread = old->thread;
        if (old->cell != NO_NODE)
            node->cell = index_map_get(copy, web_initial(whole, old->cell)) - web_initial(part, 0);
    }
    for (uint32_t n = 0; n < part->node_count; n++) {
        for (uint32_t i = whole->nodes[origin->at[n]].links; i != NO_NODE;
             i = whole->links[i].next) {
            uint32_t to = index_map_get(copy, whole->links[i].to);

            if (whole->links[i].tie != TIE_COHERENCE && to != NO_INDEX)
                web_link(part, n, to, whole->links[i].tie);
        }
    }
}

void web_init_part(struct web *part, const struct web *whole, const struct list *events,
                   struct list *origin, struct index_map *copy)
{
    g_auto(scoped_list) cells = { 0 };

    for (size_t i = 0; i < events->count; i++) {
        for (uint32_t n = whole->first_node[events->at[i]];
             n < whole->first_node[events->at[i] + 1]; n++) {
            list_push(origin, n);
            if (whole->nodes[n].cell != NO_NODE)
                list_push(&cells, whole->nodes[n].cell);
        }
    }
    list_make_set(&cells);
    for (size_t i = 0; i < cells.count; i++)
        list_push(origin, web_initial(whole, cells.at[i]));
    for (size_t n = 0; n < origin->count; n++)
        *index_map_entry(copy, origin->at[n]) = n;
    *part = (struct web){ .events = whole->events,
                          .nodes = g_new(struct node, origin->count + 1),
                          .node_count = origin->count,
                          .cell_count = cells.count };
    copy_nodes(part, whole, origin, copy);
    web_chain(part);
}

void web_chain(struct web *web)
{
    g_auto(scoped_list) following = { 0 }; /* by thread: the head seen last, going backwards */
    g_autofree uint32_t *last = indices_new(web->cell_count, NO_NODE);
    struct node *nodes = web->nodes;

    for (uint32_t n = web_initial(web, 0); n--;) {
        uint32_t *next = list_entry(&following, nodes[n].thread, NO_NODE);

        nodes[n].next = *next;
        if (nodes[n].head == n)
            *next = n;
    }
    for (size_t thread = 0; thread < following.count; thread++) {
        for (uint32_t n = following.at[thread]; n != NO_NODE; n = web_after(web, n)) {
            if (nodes[n].cell == NO_NODE)
                continue;
            uint32_t *previous = &last[nodes[n].cell];
            if (*previous != NO_NODE && nodes[*previous].thread == thread)
                nodes[*previous].next_here = n;
            *previous = n;
        }
    }
}
