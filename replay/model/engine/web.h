/* An execution as the models see it: reads, writes and fences, and the links between them.
 *
 * Memory is cut into cells wherever an access begins or ends, so that two accesses share whole
 * cells or nothing. A read or write has one node for each of its cells, side by side; the first
 * is its head. Reads-from and coherence may be given in part, and taken back, which is how a
 * search tries its choices: a cycle in the part is a cycle in every completion. */
#pragma once

#include "replay/model/engine/execution.h"
#include "replay/model/engine/list.h"
#include "replay/model/engine/role.h"
#include "trace/index_map.h"

#define NO_NODE UINT32_MAX

enum tie {
    TIE_ADDRESS = DEPENDENCY_ADDRESS,
    TIE_DATA = DEPENDENCY_DATA,
    TIE_CONTROL = DEPENDENCY_CONTROL,
    TIE_BRANCH,         /* a control dependency that is known to be a branch in the code */
    TIE_FENCED_ADDRESS, /* an address dependency across a data dependency barrier */
    TIE_DECLARED,       /* an order that the programmer declares */
    TIE_ASKED,          /* closes the path that a question is about into a cycle */
    TIE_COHERENCE,
};

struct link {
    uint32_t to, next;
    uint8_t tie;
};

struct node {
    uint32_t event; /* NO_EVENT for a cell's initial value */
    uint32_t head;
    uint32_t next;      /* the head that follows in program order */
    uint32_t cell;      /* NO_NODE for a fence */
    uint32_t next_here; /* the thread's next node on this cell */
    uint32_t source;    /* of a read, if it is known */
    uint32_t readers;   /* a write's first reader; a read's next fellow reader */
    uint32_t links;     /* the first of the links that leave it */
    uint16_t thread;
    uint8_t role;
};

struct cell {
    uint64_t address, size; /* size 0: a synchronisation object */
    bool allocated;         /* an allocation began it, so its initial value is not the trace's */
};

struct web {
    const struct event *events;
    uint32_t event_count;
    uint32_t *first_node; /* by event, and one more: its nodes end where the next one's begin */
    struct node *nodes;   /* the events' nodes, then one initial write for each cell */
    uint32_t node_count, cell_count;
    struct cell *cells;
    struct link *links;
    uint32_t link_count, link_capacity;
};

/* Makes the nodes and ties of `execution`. `order` lists its events as they happened, which
 * matters only to allocations. Lost events may have been barriers: `gaps_order` says whether to
 * take them for that. */
void web_init(struct web *web, const struct execution *execution, const uint32_t *order,
              bool gaps_order);
void web_clear(struct web *web);

/* The web of some events (ascending) of `whole`, without reads-from or coherence. It has no
 * `first_node`. `origin` gets each of its nodes' index in `whole`, and `copy` the reverse. */
void web_init_part(struct web *part, const struct web *whole, const struct list *events,
                   struct list *origin, struct index_map *copy);

/* Links reads-from and coherence as if the events took effect in `order`. */
void web_link_in_order(struct web *web, const uint32_t *order);

/* Ties two events, each read and write of the one to each of the other. */
void web_tie_events(struct web *web, uint32_t first, uint32_t second, enum tie tie);

/* The `un` functions take back the latest link that was made. */
void web_link(struct web *web, uint32_t from, uint32_t to, enum tie tie);
void web_unlink(struct web *web, uint32_t from);
void web_read_from(struct web *web, uint32_t read, uint32_t write);
void web_unread(struct web *web, uint32_t read);

/* For a node of an rmw, the node of its other half on the same cell; else NO_NODE. */
uint32_t web_other_half(const struct web *web, uint32_t node);

/* Sets `next` and `next_here` of every node. */
void web_chain(struct web *web);

static inline struct node blank_node(uint32_t head, uint32_t event, uint8_t role)
{
    return (struct node){ .event = event,
                          .head = head,
                          .next = NO_NODE,
                          .cell = NO_NODE,
                          .next_here = NO_NODE,
                          .source = NO_NODE,
                          .readers = NO_NODE,
                          .links = NO_NODE,
                          .role = role };
}

static inline uint32_t web_initial(const struct web *web, uint32_t cell)
{
    return web->node_count - web->cell_count + cell;
}

static inline bool node_is(const struct node *node, role_set roles)
{
    return ROLE(node->role) & roles;
}

/* One past the last node of the read, write or fence that `node` belongs to. */
static inline uint32_t web_end_of(const struct web *web, uint32_t node)
{
    uint32_t head = web->nodes[node].head;

    while (node < web->node_count && web->nodes[node].head == head)
        node++;
    return node;
}

/* The thread's next node, of the same access or of what follows it. */
static inline uint32_t web_after(const struct web *web, uint32_t node)
{
    bool more = node + 1 < web->node_count && web->nodes[node + 1].head == web->nodes[node].head;

    return more ? node + 1 : web->nodes[node].next;
}
