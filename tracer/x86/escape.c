#include "tracer/x86/escape.h"

#include "tracer/source/dwarf/stack.h"

enum {
    DWARF_RBP = 6,
    DWARF_RSP = 7,
    /* A pointer to a member leads back to the members before it, as container_of() does. */
    LONGEST_WAY_BACK = 64,
};

struct span {
    int64_t start, end;
};

static GArray *place_objects(const struct frame_facts *frame)
{
    GArray *spans = g_array_new(false, false, sizeof(struct span));

    for (guint i = 0; i < frame->objects->len; i++) {
        const struct source_stack_object *object =
            &g_array_index(frame->objects, struct source_stack_object, i);
        struct value base = { WORD_BYTES,
                              object->base == BASE_IS_FRAME_ADDRESS ? VALUE_STACK : VALUE_UNKNOWN };

        if (object->base == DWARF_RBP || object->base == DWARF_RSP)
            base = object->base == DWARF_RBP ? frame->frame_pointer : frame->stack_pointer;
        if (base.kind != VALUE_STACK || !object->size || object->size > INT32_MAX ||
            object->offset != (int32_t)object->offset || base.number != (int32_t)base.number)
            continue;
        struct span span = { base.number + object->offset, 0 };
        span.end = span.start + (int64_t)object->size;
        g_array_append_val(spans, span);
    }
    return spans;
}

/* The variables that hold `offset`; failing those, the room between its known neighbours. */
static struct span span_around(const GArray *objects, int64_t offset)
{
    struct span inside = { offset, offset };
    struct span between = { offset - (objects->len ? 0 : LONGEST_WAY_BACK),
                            offset < 0 ? 0 : INT64_MAX };

    for (guint i = 0; i < objects->len; i++) {
        struct span object = g_array_index(objects, struct span, i);

        if (object.start > offset)
            between.end = MIN(between.end, object.start);
        else if (object.end > offset)
            inside = (struct span){ MIN(inside.start, object.start), MAX(inside.end, object.end) };
    }
    return inside.end > offset ? inside : between;
}

static void expose(GArray *exposed, const GArray *objects, const GArray *addresses)
{
    for (guint i = 0; i < addresses->len; i++) {
        struct value address = g_array_index(addresses, struct value, i);

        if (address.kind != VALUE_STACK || address.number != (int32_t)address.number)
            continue;
        struct span span = span_around(objects, address.number);
        g_array_append_val(exposed, span);
    }
}

static bool lost_unplaced_address(const struct frame_facts *frame)
{
    for (guint i = 0; i < frame->lost->len; i++)
        if (g_array_index(frame->lost, struct value, i).kind == VALUE_IN_FRAME)
            return true;
    return false;
}

static bool touches(const GArray *exposed, const struct usage *usage)
{
    for (guint i = 0; i < exposed->len; i++) {
        struct span span = g_array_index(exposed, struct span, i);

        if (usage->where < span.end && usage->where > span.start - usage->size)
            return true;
    }
    return false;
}

void keep_frame_private(const struct frame_facts *frame, struct usage *usages, size_t count)
{
    g_autoptr(GArray) objects = place_objects(frame);
    g_autoptr(GArray) exposed = g_array_new(false, false, sizeof(struct span));

    expose(exposed, objects, frame->lost);
    if (lost_unplaced_address(frame))
        expose(exposed, objects, frame->taken);
    for (struct usage *usage = usages; usage < usages + count; usage++) {
        /* A locked instruction is a barrier wherever it points. */
        if (usage->kind == SITE_RMW || usage->kind == SITE_CAS)
            continue;
        if (usage->place == PLACE_FRAME)
            usage->shared = frame->lost->len > 0;
        else if (usage->place == PLACE_SLOT)
            usage->shared = usage->where != frame->canary && touches(exposed, usage);
    }
}
