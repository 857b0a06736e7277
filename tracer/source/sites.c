#include "tracer/source/state.h"

#include "tracer/source/reading/mentions.h"

struct source_function {
    struct source *source;
    struct fact *facts;
    GArray *markers;              /* struct marker */
    struct source_marker *places; /* of those */
};

bool source_mentions_ordering(struct source *source, uint64_t start, uint64_t end)
{
    struct context *context = &source->context;
    struct unit *unit = unit_at(&context->info, start);
    g_autoptr(GArray) rows = g_array_new(false, false, sizeof(struct row));
    Dwarf_Die function;

    if (!unit)
        return false;
    unit_rows(unit, start, end, rows);
    /* After LTO, the unit that holds the code knows none of its names. */
    if (unit->language != LANGUAGE_RUST && context_function_at(context, start, &function))
        unit = routine_of(&context->info, &function)->unit;
    return rows_mention_ordering(context, unit, rows);
}

struct source_function *source_read_function(struct source *source, const struct source_code *code)
{
    struct source_function *function = g_new0(struct source_function, 1);

    function->source = source;
    function->facts = g_new0(struct fact, code->count);
    function->markers = g_array_new(false, false, sizeof(struct marker));
    function_read(&source->context, code, function->facts, function->markers);
    function->places = g_new(struct source_marker, function->markers->len);
    for (guint i = 0; i < function->markers->len; i++)
        function->places[i] = g_array_index(function->markers, struct marker, i).at;
    g_ptr_array_add(source->functions, function);
    return function;
}

void source_function_free(void *data)
{
    struct source_function *function = data;

    g_free(function->facts);
    g_array_unref(function->markers);
    g_free(function->places);
    g_free(function);
}

const struct source_marker *source_markers(const struct source_function *function, size_t *count)
{
    *count = function->markers->len;
    return function->places;
}

bool source_is_ordered(const struct source_function *function, size_t instruction)
{
    const struct ordering *ordering = &function->facts[instruction].ordering;

    return ordering->order != ORDER_PLAIN &&
           (ordering_known(ordering) || ordering->dialect != DIALECT_NONE);
}

static void describe(struct source *source, const struct fact *fact, struct site *site)
{
    GArray *frames = g_array_new(false, false, sizeof(struct frame));

    site->order = fact->ordering.order;
    site->failure_order = fact->ordering.failure;
    site->origin = fact->ordering.origin;
    site->dialect = fact->ordering.dialect;
    site->spelling = fact->ordering.spelling ? fact->ordering.spelling : "";
    site->expression = fact->expression ? fact->expression : "";
    site->flags |= fact->flags;
    if (fact->callee)
        frame_append(source, fact->callee, fact->in_callee, frames);
    frames_append(source, fact->place, fact->address, frames);
    site->frame_count = frames->len;
    site->frames = (struct frame *)g_array_free(frames, false);
    g_ptr_array_add(source->owned, site->frames);
}

/* A fence instruction takes the source's kind, but must not lose what the processor then does: the
 * kinds that hold back only loads or only stores count for no more than that on any model. */
static enum fence fence_of(enum fence instruction, const struct ordering *written)
{
    enum fence fence = written->fence;
    bool two_way = fence_is_full(fence) || fence == FENCE_ACQUIRE || fence == FENCE_RELEASE ||
                   fence == FENCE_ACQ_REL;

    if (!written->spelling || !ordering_known(written))
        return instruction;
    if (fence_is_full(instruction))
        return two_way ? fence : instruction;
    bool same = !two_way && fence_join(fence, instruction) == fence;
    return same && (fence != FENCE_WMB) ? fence : instruction;
}

void source_describe(struct source_function *function, size_t instruction, struct site *site)
{
    const struct fact *fact = &function->facts[instruction];

    describe(function->source, fact, site);
    if (site->kind != SITE_FENCE)
        return;
    site->fence = fence_of(site->fence, &fact->ordering);
    site->order = site->failure_order = ORDER_PLAIN;
    if (!site_order_known(site) || !site->spelling[0])
        site->origin = ORIGIN_INSTRUCTION;
}

void source_describe_marker(struct source_function *function, size_t marker, struct site *site)
{
    const struct fact *fact = &g_array_index(function->markers, struct marker, marker).fact;

    describe(function->source, fact, site);
    site->fence = fact->ordering.fence;
    if (!(site->flags & SITE_LENDS))
        site->order = site->failure_order = ORDER_PLAIN;
}
