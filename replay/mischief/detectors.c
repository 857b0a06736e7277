#include "replay/mischief/hunt.h"

#include "trace/names.h"

#include <limits.h>

enum {
    WORD_BYTES = 8,
    CACHE_LINE = 64,
    WRITER_REACH = 8,  /* events from a store to the one that it overtook */
    READER_REACH = 24, /* events from the load of a flag to the load of its data */
    MOST_MERGES = 4096,
};

/* In the texts, {0} is the place of a finding's first event and {0=} its location. */
struct wording {
    const char *shape, *headline, *explanation, *fix;
};

static char *fill_in(const struct trace *trace, const char *text, const uint32_t *events)
{
    GString *result = g_string_new("");

    for (; *text; text++) {
        if (*text != '{') {
            g_string_append_c(result, *text);
            continue;
        }
        uint32_t event = events[text[1] - '0'];
        g_autofree char *name =
            text[2] == '=' ? trace_location_name(trace, event) : trace_event_place(trace, event);
        g_string_append(result, name);
        text = strchr(text, '}');
    }
    return g_string_free(result, false);
}

static void report(struct hunt *hunt, const struct wording *wording, const uint32_t *events,
                   size_t count)
{
    struct finding *finding = observe_events(&hunt->observer, FINDING_COMPILER, events, count);

    if (!finding)
        return;
    finding->shape = g_strdup(wording->shape);
    finding->headline = g_strdup(wording->headline);
    finding->explanation = fill_in(hunt->trace, wording->explanation, events);
    finding->fix = fill_in(hunt->trace, wording->fix, events);
}

static const struct event *event_at(const struct hunt *hunt, uint32_t index)
{
    return &hunt->trace->events[index];
}

static const struct site *site_at(const struct hunt *hunt, uint32_t index)
{
    return trace_site_of(hunt->trace, event_at(hunt, index));
}

void hunt_hoisted_load(struct hunt *hunt, uint32_t index)
{
    static const struct wording wording = {
        "hoisted",
        "the compiler moved a load out of a wait loop",
        "The loop at {0} reads {0=} once and never again, so it cannot see the store at {1}.",
        "make {0=} atomic, or read it with READ_ONCE at {0}",
    };
    const struct event *event = event_at(hunt, index);
    uint32_t load = index, store = hunt->graph->source[index];

    if (event_writes(event)) {
        load = hunt->hoisted.count ? index_map_get(&hunt->hoisted, event->address) : NO_INDEX;
        if (load != NO_INDEX && run_apart(hunt, load, index) &&
            event_written_value(event) != event_at(hunt, load)->value)
            report(hunt, &wording, (uint32_t[]){ load, index }, 2);
    } else if (has_site_flag(hunt, load, SITE_HOISTED)) {
        *index_map_entry(&hunt->hoisted, event->address) = load;
        if (store != NO_EVENT && is_unordered(hunt, store, load))
            report(hunt, &wording, (uint32_t[]){ load, store }, 2);
    }
}

/* The load of `data` that follows the load of a flag, with no other wait before it. */
static uint32_t find_data_load(const struct hunt *hunt, uint32_t flag, uint32_t data)
{
    uint32_t next = flag;

    for (int i = 0; i < READER_REACH && (next = hunt->trace->next[next]) != NO_EVENT; i++) {
        const struct event *event = event_at(hunt, next);

        if (run_apart(hunt, flag, next) || event_acquires_object(event) || event->kind == EVENT_GAP)
            break;
        if (!event_reads(event) || accesses_overlap(event, event_at(hunt, flag)))
            continue;
        if (accesses_overlap(event, event_at(hunt, data)))
            return has_site_flag(hunt, next, SITE_WAITS) ? NO_EVENT : next;
        if (event->order != ORDER_PLAIN || has_site_flag(hunt, next, SITE_WAITS))
            break;
    }
    return NO_EVENT;
}

static bool is_used_as_flag(const struct hunt *hunt, uint32_t store, uint32_t load)
{
    return has_site_flag(hunt, load, SITE_WAITS) ||
           (has_site_flag(hunt, load, SITE_FEEDS_BRANCH | SITE_FEEDS_DATA) &&
            (event_at(hunt, store)->order != ORDER_PLAIN ||
             event_at(hunt, load)->order != ORDER_PLAIN));
}

void hunt_early_store(struct hunt *hunt, uint32_t load)
{
    static const char headline[] = "the compiler emitted two stores against the source's order";
    static const struct wording between_threads = {
        "store-order",
        headline,
        "The source stores {0=} at {0} and then {1=} at {1}, but the machine code does it the "
        "other way round. The thread that sees {1=} change at {2} can read the old {0=} at {3}.",
        "a release store at {1}, or a write barrier before it",
    };
    static const struct wording with_handler = {
        "store-order",
        headline,
        "The source stores {0=} at {0} and then {1=} at {1}, but the machine code does it the "
        "other way round. A signal can arrive between the two: its handler sees {1=} change at {2} "
        "and reads the old {0=} at {3}.",
        "a compiler barrier, such as atomic_signal_fence, before {1}",
    };
    uint32_t flag = hunt->graph->source[load], data = flag;
    bool same_thread = event_at(hunt, flag)->thread == event_at(hunt, load)->thread;

    if (!has_site_flag(hunt, flag, SITE_STORED_EARLY) || !is_used_as_flag(hunt, flag, load) ||
        (same_thread && event_at(hunt, flag)->flags & EVENT_IN_SIGNAL))
        return;
    for (int i = 0; i < WRITER_REACH && (data = hunt->trace->next[data]) != NO_EVENT; i++) {
        const struct site *site = site_at(hunt, data);

        if (!site || site->address <= site_at(hunt, flag)->address)
            return;
        if (site->kind != SITE_STORE || site->order != ORDER_PLAIN ||
            !site_earlier_in_source(site, site_at(hunt, flag)))
            continue;
        uint32_t use = find_data_load(hunt, load, data);
        if (use != NO_EVENT && (same_thread || !is_validated(hunt, use, data)))
            report(hunt, same_thread ? &with_handler : &between_threads,
                   (uint32_t[]){ data, flag, load, use }, 4);
    }
}

/* The event next to `index` that belongs to the same access of the source and touches the bytes of
 * `like`; or, with no `like`, that lies end to end with `index`. */
static uint32_t find_other_piece(const struct hunt *hunt, uint32_t index, const struct event *like)
{
    const struct event *event = event_at(hunt, index);
    const uint32_t *directions[] = { hunt->trace->next, hunt->trace->previous };

    for (size_t way = 0; way < G_N_ELEMENTS(directions); way++) {
        uint32_t other = index;

        for (int i = 0; i < 2 && (other = directions[way][other]) != NO_EVENT; i++) {
            const struct event *piece = event_at(hunt, other);
            bool adjoins = piece->address == event->address + event->size ||
                           piece->address + piece->size == event->address;

            /* Going back in the code means that another execution of the access has begun. */
            if (!site_at(hunt, other) ||
                (way == 0 ? site_at(hunt, other)->address < site_at(hunt, index)->address
                          : site_at(hunt, other)->address > site_at(hunt, index)->address))
                break;
            if (piece->kind == event->kind && adjoins &&
                (like ? accesses_overlap(piece, like) : piece->site != event->site) &&
                site_same_place_in_source(site_at(hunt, other), site_at(hunt, index)))
                return other;
        }
    }
    return NO_EVENT;
}

static uint32_t lower_of(const struct hunt *hunt, uint32_t a, uint32_t b)
{
    return event_at(hunt, b)->address < event_at(hunt, a)->address ? b : a;
}

/* Reports it if `split` is made in pieces and `whole` wants more than one of them. */
static void check_pieces(struct hunt *hunt, uint32_t split, uint32_t whole)
{
    static const struct wording wording = {
        "torn",
        "the compiler split an access that another thread races with",
        "The access to {0=} at {0} takes more than one instruction, so the one at {2} can come "
        "between them, and a value can be half old and half new.",
        "give {0=} an atomic type, or guard it with a lock or a sequence count",
    };
    uint32_t piece = find_other_piece(hunt, split, NULL);

    if (piece == NO_EVENT)
        return;
    uint32_t rest = accesses_overlap(event_at(hunt, whole), event_at(hunt, piece))
                        ? whole
                        : find_other_piece(hunt, whole, event_at(hunt, piece));
    uint32_t low = lower_of(hunt, split, piece);
    if (rest != NO_EVENT)
        report(hunt, &wording,
               (uint32_t[]){ low, low == split ? piece : split, lower_of(hunt, whole, rest) }, 3);
}

static bool straddles_lines(const struct event *event)
{
    return !(event->flags & (EVENT_RANGE | EVENT_LOCKED)) &&
           event->address % CACHE_LINE + event->size > CACHE_LINE;
}

void hunt_torn_access(struct hunt *hunt, uint32_t load)
{
    static const struct wording misaligned = {
        "torn",
        "a racing access straddles two cache lines",
        "{0=} lies across two cache lines, so the load at {1} can see half of the store at {0}.",
        "align {0=} to its size",
    };
    uint32_t store = hunt->graph->source[load];

    if (event_at(hunt, store)->kind != EVENT_STORE || !site_at(hunt, store) ||
        !site_at(hunt, load) ||
        (event_at(hunt, load)->flags | event_at(hunt, store)->flags) & EVENT_RANGE)
        return;
    bool split_store = has_site_flag(hunt, store, SITE_PIECE);
    bool straddles = straddles_lines(event_at(hunt, load)) &&
                     straddles_lines(event_at(hunt, store)) &&
                     event_at(hunt, load)->thread != event_at(hunt, store)->thread;
    if ((!split_store && !straddles && !has_site_flag(hunt, load, SITE_PIECE)) ||
        is_validated(hunt, load, store))
        return;
    if (straddles)
        report(hunt, &misaligned, (uint32_t[]){ store, load }, 2);
    else
        check_pieces(hunt, split_store ? store : load, split_store ? load : store);
}

/* The load whose value a store writes back. */
static const struct event *find_merged_load(const struct hunt *hunt, uint32_t store)
{
    uint32_t load = store;

    for (int i = 0; i < WRITER_REACH && (load = hunt->trace->previous[load]) != NO_EVENT; i++) {
        const struct event *event = event_at(hunt, load);

        if (event->kind == EVENT_LOAD && event->address == event_at(hunt, store)->address)
            return event;
    }
    return NULL;
}

void hunt_merged_bits(struct hunt *hunt, uint32_t store)
{
    const struct event *event = event_at(hunt, store);
    const struct event *load =
        has_site_flag(hunt, store, SITE_MERGES_BITS) ? find_merged_load(hunt, store) : NULL;
    uint32_t earlier = hunt->graph->source[store];

    if (!load || (load->flags | event->flags) & (EVENT_UNSURE | EVENT_RANGE))
        return;
    uint64_t changed = load->value ^ event->value;
    if (event->size < WORD_BYTES)
        changed &= (UINT64_C(1) << event->size * CHAR_BIT) - 1;
    hunt->changed_bits[event->site] |= changed << event->address % WORD_BYTES * CHAR_BIT;
    if (earlier != NO_EVENT && has_site_flag(hunt, earlier, SITE_MERGES_BITS) &&
        event_at(hunt, earlier)->thread != event->thread && is_unordered(hunt, earlier, store) &&
        hunt->merges->len < MOST_MERGES)
        g_array_append_vals(hunt->merges, &(struct merge){ earlier, store }, 1);
}

void report_merged_bits(struct hunt *hunt)
{
    static const struct wording wording = {
        "bit-field",
        "an update of some bits rewrites their neighbours",
        "{0} and {1} change different bits of {0=} with no lock in common. Each writes the others' "
        "bits back too, and so can undo the other's update.",
        "use one lock for both, or move the bits apart (an unnamed bit-field of width 0 does that)",
    };

    for (guint i = 0; i < hunt->merges->len; i++) {
        struct merge merge = g_array_index(hunt->merges, struct merge, i);
        uint64_t first = hunt->changed_bits[event_at(hunt, merge.earlier)->site];
        uint64_t second = hunt->changed_bits[event_at(hunt, merge.later)->site];

        if (first && second && !(first & second))
            report(hunt, &wording, (uint32_t[]){ merge.earlier, merge.later }, 2);
    }
}
