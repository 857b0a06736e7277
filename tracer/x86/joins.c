/* The iterative algorithm of Cooper, Harvey and Kennedy, on the reversed graph with one exit added.
 * A loop that never ends is given a way out at its last block. */
#include "tracer/x86/joins.h"

struct tree {
    const struct flow_graph *graph;
    uint32_t exit;    /* the added node, numbered after the blocks */
    uint32_t *parent; /* the result so far */
    uint32_t *rank;   /* in postorder */
    uint32_t *order;  /* its inverse */
    uint32_t *cursor; /* one more than the predecessors that were looked at */
    bool *leaves;
    uint32_t ranked;
};

static void rank_from(struct tree *tree, uint32_t root, uint32_t *stack)
{
    uint32_t depth = 0;

    tree->leaves[root] = true;
    tree->cursor[stack[depth++] = root] = 1;
    while (depth) {
        uint32_t top = stack[depth - 1];
        const struct block *block = &tree->graph->blocks[top];

        if (tree->cursor[top] > block->predecessor_count) {
            tree->order[tree->rank[top] = tree->ranked++] = top;
            depth--;
            continue;
        }
        uint32_t next = block->predecessors[tree->cursor[top]++ - 1];
        if (!tree->cursor[next])
            tree->cursor[stack[depth++] = next] = 1;
    }
}

static void rank_blocks(struct tree *tree)
{
    g_autofree uint32_t *stack = g_new(uint32_t, tree->exit + 1);

    for (uint32_t block = 0; block < tree->exit; block++)
        if (tree->graph->blocks[block].successor_count == 0)
            rank_from(tree, block, stack);
    for (uint32_t block = tree->exit; block-- > 0;)
        if (!tree->cursor[block])
            rank_from(tree, block, stack);
    tree->rank[tree->exit] = tree->ranked;
}

static uint32_t common_ancestor(const struct tree *tree, uint32_t a, uint32_t b)
{
    while (a != b) {
        if (tree->rank[a] < tree->rank[b])
            a = tree->parent[a];
        else
            b = tree->parent[b];
    }
    return a;
}

static bool refine(struct tree *tree, uint32_t index)
{
    const struct block *block = &tree->graph->blocks[index];
    uint32_t before = tree->parent[index];
    uint32_t join = tree->leaves[index] ? tree->exit : NO_BLOCK;

    for (uint32_t i = 0; i < block->successor_count; i++) {
        uint32_t next = block->successors[i];

        if (tree->parent[next] != NO_BLOCK)
            join = join == NO_BLOCK ? next : common_ancestor(tree, join, next);
    }
    tree->parent[index] = join;
    return join != before;
}

uint32_t *joins_find(const struct flow_graph *graph)
{
    uint32_t nodes = graph->block_count + 1;
    g_autofree uint32_t *rank = g_new0(uint32_t, nodes);
    g_autofree uint32_t *order = g_new0(uint32_t, nodes);
    g_autofree uint32_t *cursor = g_new0(uint32_t, nodes);
    g_autofree bool *leaves = g_new0(bool, nodes);
    struct tree tree = {
        graph, graph->block_count, g_new(uint32_t, nodes), rank, order, cursor, leaves, 0
    };

    for (uint32_t node = 0; node < nodes; node++)
        tree.parent[node] = node == tree.exit ? node : NO_BLOCK;
    rank_blocks(&tree);
    for (bool changed = true; changed;) {
        changed = false;
        for (uint32_t i = tree.ranked; i-- > 0;)
            changed |= refine(&tree, order[i]);
    }
    for (uint32_t node = 0; node < nodes; node++)
        if (tree.parent[node] == tree.exit)
            tree.parent[node] = NO_BLOCK;
    return tree.parent;
}
