#include "replay/predict/sharing.h"

#include "replay/predict/access.h"

enum { FEWEST_BITS = 12, MOST_BITS = 23 };

static void note_access(struct sharing *sharing, const struct event *event)
{
    uint16_t thread = MIN(event->thread + 1, SHARED_LINE);
    uint64_t end = access_end(event);

    for (uint64_t at = event->address; at >= event->address && at < end;
         at = ((at >> LINE_SHIFT) + 1) << LINE_SHIFT) {
        uint16_t *owner = sharing_owner(sharing, at);

        *owner = *owner == 0 || *owner == thread ? thread : SHARED_LINE;
    }
}

void sharing_init(struct sharing *sharing, const struct trace *trace)
{
    unsigned bits = CLAMP(g_bit_storage(trace->event_count), FEWEST_BITS, MOST_BITS);

    sharing->owners = g_new0(uint16_t, (size_t)1 << bits);
    sharing->shift = 64 - bits;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (event_is_access(&trace->events[i]))
            note_access(sharing, &trace->events[i]);
}

void sharing_clear(struct sharing *sharing)
{
    g_free(sharing->owners);
}
