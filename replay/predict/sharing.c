#include "replay/predict/sharing.h"

#include "replay/predict/access.h"

enum { FEWEST_BITS = 12, MOST_BITS = 22 };

static uint16_t claim_of(const struct event *event)
{
    return MIN(event->thread + 1, SHARED_LINE);
}

static void add_claim(uint16_t *owner, uint16_t claim)
{
    *owner = *owner == 0 || *owner == claim ? claim : SHARED_LINE;
}

static uint16_t *word_reader(const struct sharing *sharing, uint64_t word)
{
    return &sharing->readers[sharing_slot(sharing, ~word)];
}

static uint16_t *byte_reader(const struct sharing *sharing, uint64_t byte)
{
    return &sharing->readers[sharing_slot(sharing, byte)];
}

static void note_load(struct sharing *sharing, const struct event *event)
{
    uint64_t first = access_first_word(event);

    if (event_bytes(event) < WORD_BYTES)
        for (uint64_t i = 0; i < event_bytes(event); i++)
            add_claim(byte_reader(sharing, event->address + i), claim_of(event));
    else
        for (uint64_t at = first; at >= first && at < access_end(event); at += WORD_BYTES)
            add_claim(word_reader(sharing, at), claim_of(event));
}

static void note_access(struct sharing *sharing, const struct event *event)
{
    uint64_t end = access_end(event);

    for (uint64_t at = event->address; at >= event->address && at < end;
         at = ((at >> LINE_SHIFT) + 1) << LINE_SHIFT)
        add_claim(sharing_owner(sharing, at), claim_of(event));
    if (event_reads(event))
        note_load(sharing, event);
}

static bool is_anothers(const uint16_t *reader, const struct event *store)
{
    return *reader == SHARED_LINE || (*reader && *reader != claim_of(store));
}

bool others_read(const struct sharing *sharing, const struct event *store)
{
    if (!address_is_shared(sharing, store->address))
        return false;
    if (event_bytes(store) > WORD_BYTES ||
        is_anothers(word_reader(sharing, access_first_word(store)), store))
        return true;
    for (uint64_t i = 0; i < event_bytes(store); i++)
        if (is_anothers(byte_reader(sharing, store->address + i), store))
            return true;
    return false;
}

void sharing_init(struct sharing *sharing, const struct trace *trace)
{
    unsigned bits = CLAMP(g_bit_storage(trace->event_count), FEWEST_BITS, MOST_BITS);

    sharing->owners = g_new0(uint16_t, (size_t)1 << bits);
    sharing->readers = g_new0(uint16_t, (size_t)1 << bits);
    sharing->shift = 64 - bits;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (event_is_access(&trace->events[i]))
            note_access(sharing, &trace->events[i]);
}

void sharing_clear(struct sharing *sharing)
{
    g_free(sharing->owners);
    g_free(sharing->readers);
}
