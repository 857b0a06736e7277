#include "tracer/x86/mischief.h"

enum { LARGEST_LOOP = 16 };

/* A loop of nothing but its own test, as in `1: test %eax,%eax; je 1b`. */
static bool only_tests(const struct flow_graph *graph, const struct block *block)
{
    struct instruction instruction;

    for (uint32_t step = block->first; step + 1 < block->first + block->count; step++) {
        flow_decode(graph, step, &instruction);
        ZydisMnemonic mnemonic = instruction.zydis.mnemonic;
        if (instruction.accesses_memory ||
            (mnemonic != ZYDIS_MNEMONIC_TEST && mnemonic != ZYDIS_MNEMONIC_CMP &&
             mnemonic != ZYDIS_MNEMONIC_PAUSE && mnemonic != ZYDIS_MNEMONIC_NOP))
            return false;
    }
    return true;
}

static bool does_work(const struct block *block, const struct usage *usages)
{
    for (uint32_t step = block->first; step < block->first + block->count; step++)
        if (usages[step].calls || usages[step].shared || usages[step].system_call)
            return true;
    return false;
}

static enum endless_loop loop_from(const struct flow_graph *graph, const struct usage *usages,
                                   uint32_t start, uint32_t avoided)
{
    uint32_t reached[LARGEST_LOOP] = { start }, count = 1;
    bool busy = false;

    for (uint32_t next = 0; next < count; next++) {
        const struct block *block = &graph->blocks[reached[next]];

        if (reached[next] == avoided || block->successor_count == 0 ||
            graph->steps[block->first + block->count - 1].leaves)
            return ENDLESS_NONE;
        busy |= does_work(block, usages);
        for (uint32_t i = 0; i < block->successor_count; i++) {
            uint32_t known = 0;

            while (known < count && reached[known] != block->successors[i])
                known++;
            if (known == LARGEST_LOOP)
                return ENDLESS_NONE;
            reached[known] = block->successors[i];
            count += known == count;
        }
    }
    return busy ? ENDLESS_BUSY : ENDLESS_IDLE;
}

enum endless_loop load_decides_endless_loop(const struct flow_graph *graph,
                                            const struct usage *usages, uint32_t load,
                                            const struct step_flow *flow)
{
    if (!flow->tested || graph->blocks[flow->test_block].successor_count != 2)
        return ENDLESS_NONE;
    const struct block *test = &graph->blocks[flow->test_block];
    uint32_t home = graph->steps[load].block;
    if (test->successors[1] == flow->test_block && only_tests(graph, test))
        return ENDLESS_IDLE;
    enum endless_loop on = loop_from(graph, usages, test->successors[0], home);
    enum endless_loop away = loop_from(graph, usages, test->successors[1], home);
    return on && away ? ENDLESS_NONE : MAX(on, away);
}

bool accesses_adjoin(const struct flow_graph *graph, uint32_t a, uint32_t b)
{
    struct instruction first, second;

    flow_decode(graph, a, &first);
    flow_decode(graph, b, &second);
    const struct memory_operand *left = &first.memory, *right = &second.memory;
    uint64_t distance = (uint64_t)right->displacement - left->displacement;
    return left->base == right->base && left->index == right->index &&
           left->segment == right->segment &&
           (distance == left->size || distance + right->size == 0);
}

static bool masks_bits(const struct flow_graph *graph, uint32_t step)
{
    struct instruction instruction;

    flow_decode(graph, step, &instruction);
    return instruction.zydis.mnemonic == ZYDIS_MNEMONIC_AND ||
           instruction.zydis.mnemonic == ZYDIS_MNEMONIC_OR ||
           instruction.zydis.mnemonic == ZYDIS_MNEMONIC_XOR;
}

bool store_merges_bits(const struct flow_graph *graph, uint32_t store, const struct step_flow *flow)
{
    uint32_t earliest = store;

    for (uint32_t i = 0; i < flow->dependency_count; i++) {
        uint32_t load = flow_step_at(graph, flow->dependencies[i].address);

        if (flow->dependencies[i].kind == DEPENDENCY_DATA &&
            graph->steps[load].block == graph->steps[store].block)
            earliest = MIN(earliest, load);
    }
    for (uint32_t step = earliest; step < store; step++)
        if (masks_bits(graph, step))
            return true;
    return false;
}
