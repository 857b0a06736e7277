/* Blocks are sorted by size class, address and time. A block that covers an address starts less
 * than its class's size below it, so each class has few places to look, however often the
 * allocator has reused them. */
#include "trace/blocks.h"

enum { SIZE_CLASSES = 64, MOST_STARTS = 256 };

struct block {
    uint64_t address;
    uint32_t event;
    uint32_t size_class; /* the block is smaller than 2 to this power */
};

static int compare_blocks(const void *left, const void *right)
{
    const struct block *a = left, *b = right;

    if (a->size_class != b->size_class)
        return a->size_class < b->size_class ? -1 : 1;
    if (a->address != b->address)
        return a->address < b->address ? -1 : 1;
    return (a->event > b->event) - (a->event < b->event);
}

static GArray *index_blocks(const struct trace *trace)
{
    GArray *blocks = g_array_new(FALSE, FALSE, sizeof(struct block));

    for (uint32_t i = 0; i < trace->event_count; i++) {
        const struct event *event = &trace->events[i];

        if (event->kind == EVENT_ALLOC)
            g_array_append_vals(
                blocks, &(struct block){ event->address, i, g_bit_storage(event->length) }, 1);
    }
    g_array_sort(blocks, compare_blocks);
    return blocks;
}

/* The last block of the key's class that is not above the key, or NULL. */
static const struct block *last_up_to(const GArray *blocks, struct block key)
{
    const struct block *all = (const struct block *)blocks->data;
    size_t low = 0, high = blocks->len;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (compare_blocks(&all[middle], &key) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low && all[low - 1].size_class == key.size_class ? &all[low - 1] : NULL;
}

static uint32_t later_of(uint32_t a, uint32_t b)
{
    return a == NO_EVENT || (b != NO_EVENT && b > a) ? b : a;
}

static uint32_t search_class(const struct trace *trace, struct block key)
{
    uint64_t address = key.address;
    uint32_t found = NO_EVENT;

    for (int tried = 0; tried < MOST_STARTS; tried++) {
        const struct block *block = last_up_to(trace->blocks, key);

        if (!block || (address - block->address) >> key.size_class)
            break;
        key.address = block->address;
        if (block->event > key.event)
            continue;
        if (address - block->address < trace->events[block->event].length)
            found = later_of(found, block->event);
        if (key.address-- == 0)
            break;
    }
    return found;
}

uint32_t trace_block_at(const struct trace *trace, uint32_t event, uint64_t address)
{
    static GMutex lock;
    uint32_t found = NO_EVENT;

    g_mutex_lock(&lock);
    if (!trace->blocks)
        ((struct trace *)trace)->blocks = index_blocks(trace);
    g_mutex_unlock(&lock);
    for (uint32_t size_class = 1; size_class < SIZE_CLASSES; size_class++)
        found = later_of(found, search_class(trace, (struct block){ address, event, size_class }));
    return found;
}
