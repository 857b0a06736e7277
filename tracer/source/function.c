#include "tracer/source/function.h"

struct source_function *source_read_function(struct source *source,
                                             const struct source_instruction *instructions,
                                             size_t count)
{
    struct source_function *function = g_new0(struct source_function, 1);

    function->source = source;
    function->instructions = g_memdup2(instructions, count * sizeof *instructions);
    function->count = count;
    g_ptr_array_add(source->functions, function);
    return function;
}

void function_free(void *data)
{
    struct source_function *function = data;

    g_free(function->instructions);
    g_free(function);
}

bool source_mentions_ordering(struct source *source, uint64_t start, uint64_t end)
{
    return start < end && unit_at(&source->info, start);
}

/* Until the source text is read, every order is the strongest and so no barrier is missed. */
const struct source_marker *source_markers(const struct source_function *function, size_t *count)
{
    (void)function;
    *count = 0;
    return NULL;
}

bool source_is_ordered(const struct source_function *function, size_t instruction)
{
    return function->instructions[instruction].kind >= SITE_RMW;
}

void source_describe(struct source_function *function, size_t instruction, struct site *site)
{
    GArray *frames = g_array_new(false, false, sizeof(struct frame));

    site->order = site->kind == SITE_LOAD                            ? ORDER_ACQUIRE
                  : site->kind == SITE_STORE                         ? ORDER_RELEASE
                  : site->kind == SITE_RMW || site->kind == SITE_CAS ? ORDER_FULL
                                                                     : ORDER_ACQ_REL;
    site->failure_order = ORDER_SEQ_CST;
    site->origin =
        source_has_debug_info(function->source) ? ORIGIN_NO_SOURCE : ORIGIN_NO_DEBUG_INFO;
    site->spelling = site->expression = "";
    source_frames_at(function->source, function->instructions[instruction].address, frames);
    site->frame_count = frames->len;
    site->frames = (struct frame *)g_array_free(frames, false);
    g_ptr_array_add(function->source->owned, site->frames);
}

void source_describe_marker(struct source_function *function, size_t marker, struct site *site)
{
    source_describe(function, marker, site);
}
