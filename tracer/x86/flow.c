#include "tracer/elf/search.h"
#include "tracer/x86/walk.h"

struct link {
    uint32_t from, to;
};

bool flow_falls_through(const struct flow_graph *graph, uint32_t index)
{
    const struct step *step = &graph->steps[index];
    bool goes_on = step->flow == FLOW_NEXT || step->flow == FLOW_BRANCH ||
                   (step->flow == FLOW_CALL && !step->never_returns);

    return goes_on && index + 1 < graph->step_count &&
           step[1].address == step->address + step->length;
}

static bool starts_block(const struct flow_graph *graph, uint32_t step)
{
    return step == 0 || graph->steps[step].entered & ~ENTERED_BY_RETURN ||
           graph->steps[step - 1].flow == FLOW_BRANCH || !flow_falls_through(graph, step - 1);
}

static void cut_blocks(struct flow_graph *graph)
{
    GArray *blocks = g_array_new(false, false, sizeof(struct block));

    for (uint32_t i = 0; i < graph->step_count; i++) {
        if (starts_block(graph, i))
            g_array_append_vals(blocks, &(struct block){ .first = i }, 1);
        graph->steps[i].block = blocks->len - 1;
        g_array_index(blocks, struct block, blocks->len - 1).count++;
    }
    graph->block_count = blocks->len;
    graph->blocks = (struct block *)g_array_free(blocks, false);
}

static uint32_t block_at(const struct flow_graph *graph, uint64_t address)
{
    uint32_t step = flow_step_at(graph, address);

    return step == NO_STEP ? NO_BLOCK : graph->steps[step].block;
}

static GArray *list_links(struct flow_graph *graph, const GArray *table_edges)
{
    GArray *links = g_array_new(false, false, sizeof(struct link));
    g_autoptr(GArray) targets = g_array_new(false, false, sizeof(uint64_t));

    for (uint32_t from = 0; from < graph->block_count; from++) {
        uint32_t last = graph->blocks[from].first + graph->blocks[from].count - 1;
        const struct step *step = &graph->steps[last];

        g_array_set_size(targets, 0);
        for (size_t i = first_from(table_edges, step->address);
             i < first_from(table_edges, step->address + 1); i++)
            g_array_append_val(targets, g_array_index(table_edges, struct table_edge, i).to);
        sort_unique(targets);
        if (flow_falls_through(graph, last))
            g_array_append_val(targets, step[1].address);
        if (step->target && step->flow != FLOW_CALL)
            g_array_append_val(targets, step->target);
        for (guint i = 0; i < targets->len; i++) {
            struct link link = { from, block_at(graph, g_array_index(targets, uint64_t, i)) };

            if (link.to == NO_BLOCK)
                continue;
            g_array_append_val(links, link);
            graph->blocks[from].successor_count++;
            graph->blocks[link.to].predecessor_count++;
        }
    }
    return links;
}

static void link_blocks(struct flow_graph *graph, const GArray *table_edges)
{
    g_autoptr(GArray) links = list_links(graph, table_edges);
    uint32_t *next = graph->edges = g_new(uint32_t, 2 * links->len + 1);

    for (uint32_t i = 0; i < graph->block_count; i++) {
        struct block *block = &graph->blocks[i];

        block->successors = next;
        block->predecessors = next + block->successor_count;
        next = block->predecessors + block->predecessor_count;
        block->successor_count = block->predecessor_count = 0;
    }
    for (guint i = 0; i < links->len; i++) {
        struct link link = g_array_index(links, struct link, i);
        struct block *from = &graph->blocks[link.from], *to = &graph->blocks[link.to];

        from->successors[from->successor_count++] = link.to;
        to->predecessors[to->predecessor_count++] = link.from;
    }
}

struct flow_graph *flow_build(const struct code *code, const struct function *function)
{
    struct flow_graph *graph = g_new0(struct flow_graph, 1);

    graph->code = code;
    graph->function = function;
    graph->landings = g_array_new(false, false, sizeof(struct landing));
    g_autoptr(GArray) table_edges = walk_function(graph);
    g_array_sort(graph->landings, compare_addresses);
    cut_blocks(graph);
    link_blocks(graph, table_edges);
    graph->entry_block = block_at(graph, function->entry);
    return graph;
}

void flow_free(struct flow_graph *graph)
{
    if (!graph)
        return;
    g_array_unref(graph->landings);
    g_free(graph->steps);
    g_free(graph->blocks);
    g_free(graph->edges);
    g_free(graph);
}

uint32_t flow_step_at(const struct flow_graph *graph, uint64_t address)
{
    size_t count = count_up_to(graph->steps, graph->step_count, sizeof *graph->steps, address);

    return count && graph->steps[count - 1].address == address ? count - 1 : NO_STEP;
}

void flow_decode(const struct flow_graph *graph, uint32_t step, struct instruction *out)
{
    instruction_at(code_file(graph->code), graph->steps[step].address, out);
}

struct callee flow_callee_of(const struct code *code, const struct instruction *instruction)
{
    if (instruction->target)
        return code_callee_at(code, instruction->target);
    if (instruction->memory.rip_relative)
        return code_callee_in_slot(code, instruction->memory.displacement);
    return (struct callee){ 0 };
}
