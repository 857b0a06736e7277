#include "replay/model/engine/moves.h"

static void push_node(struct list *out, uint32_t node)
{
    if (node != NO_NODE)
        list_push(out, node);
}

static void push_links(const struct web *web, uint32_t node, enum tie tie, struct list *out)
{
    for (uint32_t i = web->nodes[node].links; i != NO_NODE; i = web->links[i].next)
        if (web->links[i].tie == tie)
            list_push(out, web->links[i].to);
}

static void push_readers(const struct web *web, const struct node *write, enum step step,
                         struct list *out)
{
    if (!node_is(write, ALL_WRITES))
        return;
    for (uint32_t read = write->readers; read != NO_NODE; read = web->nodes[read].readers)
        if (step == STEP_RF || (web->nodes[read].thread == write->thread) == (step == STEP_RFI))
            list_push(out, read);
}

static void cell_moves(const struct web *web, uint32_t at, enum step step, struct list *out)
{
    const struct node *node = &web->nodes[at];

    switch (step) {
    case STEP_RMW:
    case STEP_RMW_BACK:
        if (node_is(node, step == STEP_RMW ? ALL_READS : ALL_WRITES))
            push_node(out, web_other_half(web, at));
        break;
    case STEP_NEXT_HERE:
        push_node(out, node->next_here);
        break;
    case STEP_RF:
    case STEP_RFE:
    case STEP_RFI:
        push_readers(web, node, step, out);
        break;
    case STEP_CO:
    case STEP_LATER:
        push_links(web, at, TIE_COHERENCE, out);
        break;
    case STEP_FR:
        if (node->source != NO_NODE)
            push_links(web, node->source, TIE_COHERENCE, out);
        break;
    default:
        list_push(out, at);
    }
}

static bool next_has_same_location(const struct web *web, const struct node *node)
{
    const struct event *a = &web->events[node->event];
    const struct event *b = &web->events[web->nodes[node->next].event];

    return a == b || (a->kind != EVENT_FENCE && b->kind != EVENT_FENCE && a->address == b->address);
}

void web_moves(const struct web *web, uint32_t at, unsigned step, struct list *out)
{
    const struct node *node = &web->nodes[at];

    if (step == STEP_NEXT) {
        push_node(out, node->next);
    } else if (step <= STEP_ASKED) {
        push_links(web, node->head, (enum tie)step, out);
    } else if (step <= STEP_NEXT_OTHER) {
        if (node->next != NO_NODE && next_has_same_location(web, node) == (step == STEP_NEXT_SAME))
            list_push(out, node->next);
    } else if (step < STEP_MATCH_CELL || step & STEP_STAY) {
        cell_moves(web, at, step & ~STEP_STAY, out);
    } else {
        for (uint32_t piece = node->head; web->nodes[piece].head == node->head; piece++)
            cell_moves(web, piece, step, out);
    }
}

void web_all_moves(const struct web *web, uint32_t at, struct list *out)
{
    const struct node *node = &web->nodes[at];

    push_node(out, node->next);
    if (node->cell == NO_NODE)
        return;
    push_links(web, at, TIE_ASKED, out);
    if (web->nodes[at + 1].head == node->head)
        list_push(out, at + 1);
    if (at != node->head)
        list_push(out, node->head);
    if (node_is(node, ALL_READS)) {
        cell_moves(web, at, STEP_FR, out);
        return;
    }
    push_readers(web, node, STEP_RF, out);
    push_links(web, at, TIE_COHERENCE, out);
    push_node(out, web_other_half(web, at));
}
