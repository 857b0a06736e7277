/* A thread mostly goes round loops: a site is followed by the site that followed it last time,
 * and its address, value and version move by the step that they moved by last time. So the writer
 * and the reader keep the same table of guesses, and an event is one byte that says which guesses
 * hold, its time if that has moved, and the differences where they fail. The three go to separate
 * streams, because the first repeats and the second is noise, and zstd does best on each alone. */
#include "trace/binary/codec.h"

enum { SLOT_BITS = 10, MOST_FIELDS = 7 };

enum guess {
    GUESS_STEP,      /* the site's last, plus its last step */
    GUESS_SAME,      /* the site's last */
    GUESS_NEIGHBOUR, /* as far from the previous event's as last time */
    GUESS_NONE,      /* the difference from the site's last follows */
    GUESS_COUNT
};

enum head_bit {
    HEAD_ADDRESS_SHIFT = 0,
    HEAD_VALUE_SHIFT = 2,
    HEAD_KEY = 1 << 4,
    HEAD_EXTRA = 1 << 5,
    HEAD_VERSION = 1 << 6,
    HEAD_CLOCK = 1 << 7, /* the time or the CPU differs from the previous event's */
};

/* A key holds what seldom changes at a site: its number, above the event's last four bytes, which
 * are the flags, the size, the kind and the order. */
enum { KEY_SITE = 32, TRAITS_OFFSET = sizeof(struct event) - sizeof(uint32_t) };

_Static_assert(offsetof(struct event, cpu) + sizeof(uint16_t) == TRAITS_OFFSET, "see key_of");

struct series {
    uint64_t last, step, from_neighbour;
};

struct slot {
    uint64_t next_key;
    struct series address, value;
    uint64_t extra;
    uint32_t version, version_step;
};

struct codec {
    struct slot slots[1 << SLOT_BITS];
    uint8_t out[MAX_VARINT_BYTES + MAX_RUN_EVENTS * (1 + (1 + MOST_FIELDS) * MAX_VARINT_BYTES)];
    uint8_t differences[MAX_RUN_EVENTS * MOST_FIELDS * MAX_VARINT_BYTES];
};

struct codec *codec_new(void)
{
    return g_new(struct codec, 1);
}

static inline uint64_t key_of(const struct event *event)
{
    uint32_t traits;

    memcpy(&traits, (const char *)event + TRAITS_OFFSET, sizeof(traits));
    return (uint64_t)(uint32_t)(event->site + 1) << KEY_SITE | traits;
}

static inline struct slot *slot_of(struct codec *codec, uint64_t key)
{
    return &codec->slots[key * 0x9e3779b97f4a7c15ULL >> (64 - SLOT_BITS)];
}

static inline void series_learn(struct series *series, uint64_t number, uint64_t neighbour)
{
    series->step = number - series->last;
    series->from_neighbour = number - neighbour;
    series->last = number;
}

/* While the first guess holds, which is nearly always, nothing more is learnt. */
static inline unsigned series_encode(struct series *series, uint64_t number, uint64_t neighbour,
                                     uint8_t **out)
{
    if (G_LIKELY(number == series->last + series->step)) {
        series->last = number;
        return GUESS_STEP;
    }
    enum guess guess = number == series->last                         ? GUESS_SAME
                       : number == neighbour + series->from_neighbour ? GUESS_NEIGHBOUR
                                                                      : GUESS_NONE;

    if (guess == GUESS_NONE)
        *out = varint_put(*out, zigzag(number - series->last));
    series_learn(series, number, neighbour);
    return guess;
}

static inline uint64_t series_decode(struct series *series, unsigned guess, uint64_t neighbour,
                                     struct span *in)
{
    if (G_LIKELY(guess == GUESS_STEP))
        return series->last += series->step;
    uint64_t number = guess == GUESS_SAME        ? series->last
                      : guess == GUESS_NEIGHBOUR ? neighbour + series->from_neighbour
                                                 : series->last + unzigzag(varint_get(in));

    series_learn(series, number, neighbour);
    return number;
}

/* An rmw's new value is kept as what it added. */
static inline uint64_t extra_base(const struct event *event)
{
    return event->kind == EVENT_RMW ? event->value : 0;
}

static inline unsigned encode_fields(struct slot *slot, const struct event *event,
                                     const struct event *before, uint8_t **out)
{
    unsigned head = series_encode(&slot->address, event->address, before->address, out)
                    << HEAD_ADDRESS_SHIFT;
    uint64_t extra = event->stored - extra_base(event);
    uint32_t version_step = event->version - slot->version;

    head |= series_encode(&slot->value, event->value, before->value, out) << HEAD_VALUE_SHIFT;
    if (G_UNLIKELY(extra != slot->extra)) {
        head |= HEAD_EXTRA;
        *out = varint_put(*out, zigzag(slot->extra = extra));
    }
    if (version_step != slot->version_step) {
        head |= HEAD_VERSION;
        *out = varint_put(*out, zigzag((int32_t)(slot->version_step = version_step)));
    }
    slot->version = event->version;
    return head;
}

struct span codec_encode(struct codec *codec, const struct event *events, size_t count)
{
    static const struct event nothing;
    const struct event *before = &nothing;
    struct slot *slot = codec->slots;
    uint8_t *heads = codec->out + sizeof(uint32_t), *times = heads + count;
    uint8_t *differences = codec->differences;

    memset(codec->slots, 0, sizeof(codec->slots));
    for (const struct event *event = events; event < events + count; before = event++) {
        uint64_t key = key_of(event);
        unsigned head = key == slot->next_key ? 0 : HEAD_KEY;

        if (head) {
            differences = varint_put(varint_put(differences, key >> KEY_SITE), (uint32_t)key);
            slot->next_key = key;
        }
        slot = slot_of(codec, key);
        head |= encode_fields(slot, event, before, &differences);
        if (event->time != before->time || event->cpu != before->cpu) {
            head |= HEAD_CLOCK;
            times = varint_put(times, event->time - before->time);
            differences = varint_put(differences, event->cpu);
        }
        *heads++ = head;
    }
    uint32_t time_bytes = times - heads;
    size_t difference_bytes = differences - codec->differences;
    memcpy(codec->out, &time_bytes, sizeof(time_bytes));
    memcpy(times, codec->differences, difference_bytes);
    return (struct span){ codec->out, times + difference_bytes, false };
}

static inline void decode_fields(struct slot *slot, unsigned head, struct event *event,
                                 const struct event *before, struct span *in)
{
    event->address = series_decode(&slot->address, (head >> HEAD_ADDRESS_SHIFT) % GUESS_COUNT,
                                   before->address, in);
    event->value =
        series_decode(&slot->value, (head >> HEAD_VALUE_SHIFT) % GUESS_COUNT, before->value, in);
    if (head & HEAD_EXTRA)
        slot->extra = unzigzag(varint_get(in));
    event->stored = slot->extra + extra_base(event);
    if (head & HEAD_VERSION)
        slot->version_step = unzigzag(varint_get(in));
    event->version = slot->version += slot->version_step;
    event->cpu = head & HEAD_CLOCK ? varint_get(in) : before->cpu;
}

bool codec_decode(struct codec *codec, struct span bytes, uint16_t thread, struct event *events,
                  size_t count)
{
    static const struct event nothing;
    const struct event *before = &nothing;
    struct slot *slot = codec->slots;
    const uint8_t *time_bytes_at = span_take(&bytes, sizeof(uint32_t)).at;
    const uint8_t *heads = span_take(&bytes, count).at;
    uint32_t time_bytes;

    if (bytes.broken)
        return false;
    memcpy(&time_bytes, time_bytes_at, sizeof(time_bytes));
    struct span times = span_take(&bytes, time_bytes);
    memset(codec->slots, 0, sizeof(codec->slots));
    for (struct event *event = events; event < events + count; before = event++) {
        unsigned head = *heads++;

        if (head & HEAD_KEY) {
            slot->next_key = varint_get(&bytes) << KEY_SITE;
            slot->next_key |= (uint32_t)varint_get(&bytes);
        }
        uint64_t key = slot->next_key;
        slot = slot_of(codec, key);
        event->time = before->time + (head & HEAD_CLOCK ? varint_get(&times) : 0);
        event->site = (key >> KEY_SITE) - 1;
        event->thread = thread;
        memcpy((char *)event + TRAITS_OFFSET, &(uint32_t){ key }, sizeof(uint32_t));
        decode_fields(slot, head, event, before, &bytes);
    }
    return !bytes.broken && !times.broken;
}
