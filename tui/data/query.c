/* Naming an event costs a hundred times more than looking at it. So each word is tried once on
 * each thread, kind, site and location, and an event's answer is the union of those bit masks. */
#include "tui/data/query.h"

#include "trace/names.h"

enum { MOST_WORDS = 16, CACHE_BITS = 16 };

enum field {
    FIELD_THREAD = 1 << 0,
    FIELD_LOCATION = 1 << 1,
    FIELD_KIND = 1 << 2,
    FIELD_PLACE = 1 << 3,
    FIELD_VALUE = 1 << 4,
    FIELD_CPU = 1 << 5,
    FIELD_ADDRESS = 1 << 6,
};

static const struct {
    const char *key;
    unsigned fields;
} keys[] = {
    { "thread:", FIELD_THREAD }, { "location:", FIELD_LOCATION | FIELD_ADDRESS },
    { "kind:", FIELD_KIND },     { "loc:", FIELD_LOCATION | FIELD_ADDRESS },
    { "value:", FIELD_VALUE },   { "cpu:", FIELD_CPU },
};

/* One alternative of a word. */
struct term {
    char *text; /* in lower case */
    uint64_t number;
    unsigned fields;
    uint32_t word; /* its bit */
    bool whole;    /* it is a thread's whole name, so it does not match parts of others */
};

#define KNOWN (1U << MOST_WORDS)

struct named_location {
    uint64_t address;
    uint32_t site, words;
};

struct query {
    const struct trace *trace;
    GArray *terms;
    uint32_t words, negated;
    unsigned fields;
    uint32_t *threads, *sites; /* masks of words, with KNOWN */
    uint32_t kinds[EVENT_KIND_COUNT][UINT8_MAX + 1];
    struct named_location locations[1 << CACHE_BITS];
};

static bool parse_number(const char *text, uint64_t *number)
{
    char *end = NULL;

    *number = g_ascii_strtoull(text, &end, g_str_has_prefix(text, "0x") ? 16 : 10);
    return end != text && !*end;
}

static void add_term(struct query *query, const char *text, unsigned fields, uint32_t word)
{
    const unsigned numeric = FIELD_VALUE | FIELD_CPU | FIELD_ADDRESS;
    struct term term = { .text = g_ascii_strdown(text, -1), .word = word };

    if (!parse_number(term.text, &term.number))
        term.fields = (fields ? fields : ~0U) & ~numeric;
    else if (fields & FIELD_ADDRESS)
        term.fields = FIELD_ADDRESS;
    else
        term.fields = fields ? fields : FIELD_VALUE | FIELD_ADDRESS;
    query->fields |= term.fields;
    g_array_append_val(query->terms, term);
}

static void add_word(struct query *query, const char *text)
{
    uint32_t word = query->words + 1;
    unsigned fields = 0;

    query->words |= word;
    if (*text == '!') {
        query->negated |= word;
        text++;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(keys) && !fields; i++) {
        if (g_ascii_strncasecmp(text, keys[i].key, strlen(keys[i].key)) == 0) {
            fields = keys[i].fields;
            text += strlen(keys[i].key);
        }
    }
    g_auto(GStrv) alternatives = g_strsplit(text, ",", -1);
    for (char **alternative = alternatives; *alternative; alternative++)
        if (**alternative)
            add_term(query, *alternative, fields, word);
}

/* A word holds no space and no comma, so in a name they are matched as underscores. */
static char *as_word(const char *name)
{
    return g_strdelimit(g_ascii_strdown(name, -1), " ,", '_');
}

static uint32_t words_matching(const struct query *query, enum field field, const char *name)
{
    g_autofree char *word = as_word(name);
    uint32_t words = KNOWN;

    for (guint i = 0; i < query->terms->len; i++) {
        const struct term *term = &g_array_index(query->terms, struct term, i);
        bool whole = field == FIELD_KIND || (field == FIELD_THREAD && term->whole);

        if (term->fields & field &&
            (whole ? g_str_equal(word, term->text) : strstr(word, term->text) != NULL))
            words |= term->word;
    }
    return words;
}

static void match_threads(struct query *query)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);

    for (uint32_t thread = 0; thread < query->trace->threads->len; thread++) {
        g_autofree char *name = trace_thread_name(query->trace, thread);

        g_ptr_array_add(names, as_word(name));
    }
    for (guint i = 0; i < query->terms->len; i++) {
        struct term *term = &g_array_index(query->terms, struct term, i);

        term->whole = g_ptr_array_find_with_equal_func(names, term->text, g_str_equal, NULL);
    }
    for (guint thread = 0; thread < names->len; thread++)
        query->threads[thread] = words_matching(query, FIELD_THREAD, names->pdata[thread]);
}

static void clear_term(void *term)
{
    g_free(((struct term *)term)->text);
}

struct query *query_new(const struct trace *trace, const char *text, GError **error)
{
    g_auto(GStrv) words = g_strsplit(text, " ", -1);

    if (g_strv_length(words) > MOST_WORDS) {
        (void)fail_with(error, "that is too many words; use at most %d", MOST_WORDS);
        return NULL;
    }
    struct query *query = g_new0(struct query, 1);
    query->trace = trace;
    query->terms = g_array_new(FALSE, FALSE, sizeof(struct term));
    g_array_set_clear_func(query->terms, clear_term);
    query->threads = g_new0(uint32_t, trace->threads->len + 1);
    query->sites = g_new0(uint32_t, trace->sites->len + 1);
    for (char **word = words; *word; word++)
        if (!g_strv_contains((const char *[]){ "", "=", "->", NULL }, *word))
            add_word(query, *word);
    if (query->fields & FIELD_THREAD)
        match_threads(query);
    return query;
}

void query_free(struct query *query)
{
    if (!query)
        return;
    g_array_unref(query->terms);
    g_free(query->threads);
    g_free(query->sites);
    g_free(query);
}

static uint32_t match_kind(const struct query *query, const struct event *event)
{
    uint32_t words = words_matching(query, FIELD_KIND, event_kind_name(event->kind));

    if (event_is_access(event))
        return words | words_matching(query, FIELD_KIND, order_name(event->order));
    if (event->kind == EVENT_FENCE)
        return words | words_matching(query, FIELD_KIND, fence_name(event->fence)) |
               words_matching(query, FIELD_KIND, "barrier");
    if (event->kind == EVENT_GAP)
        return words | words_matching(query, FIELD_KIND, "lost");
    if (event->kind >= EVENT_MEMBARRIER)
        return words;
    return words | words_matching(query, FIELD_KIND, sync_object_name(event->object));
}

static uint32_t match_site(const struct query *query, uint32_t event, const struct site *site)
{
    g_autofree char *place = trace_event_place(query->trace, event);

    return words_matching(query, FIELD_PLACE, place) |
           words_matching(query, FIELD_PLACE, site_user_frame(site)->function) |
           (site->kind >= SITE_FENCE ? words_matching(query, FIELD_PLACE, site->spelling) |
                                           words_matching(query, FIELD_PLACE, site->instruction)
                                     : 0);
}

static bool has_location(const struct event *event)
{
    return event->kind != EVENT_FENCE && event->kind != EVENT_GAP &&
           event->kind != EVENT_MEMBARRIER;
}

static uint32_t match_location(struct query *query, uint32_t index)
{
    const struct event *event = &query->trace->events[index];
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    uint64_t hash = (event->address * golden_ratio + event->site) * golden_ratio;
    struct named_location *known = &query->locations[hash >> (64 - CACHE_BITS)];

    if (!known->words || known->address != event->address || known->site != event->site) {
        g_autofree char *name = trace_location_name(query->trace, index);

        *known = (struct named_location){ event->address, event->site,
                                          words_matching(query, FIELD_LOCATION, name) };
    }
    return known->words;
}

static bool has_value(const struct event *event, uint64_t number)
{
    if (!event_is_access(event) || event->flags & EVENT_RANGE)
        return false;
    uint64_t mask = value_mask_of(event->size);
    bool fits = number <= mask || (number | mask) == UINT64_MAX;
    return fits &&
           (event->value == (number & mask) || event_written_value(event) == (number & mask));
}

static uint32_t match_numbers(const struct query *query, const struct event *event)
{
    uint32_t words = 0;

    for (guint i = 0; i < query->terms->len; i++) {
        const struct term *term = &g_array_index(query->terms, struct term, i);

        if ((term->fields & FIELD_VALUE && has_value(event, term->number)) ||
            (term->fields & FIELD_CPU && event->cpu == term->number) ||
            (term->fields & FIELD_ADDRESS && has_location(event) && event->address == term->number))
            words |= term->word;
    }
    return words;
}

bool query_matches(struct query *query, uint32_t index)
{
    const struct event *event = &query->trace->events[index];
    const struct site *site = trace_site_of(query->trace, event);
    uint32_t *kind = &query->kinds[event->kind][event->order];

    if (!*kind)
        *kind = match_kind(query, event);
    uint32_t words = *kind | query->threads[event->thread] | match_numbers(query, event);
    if (site && query->fields & FIELD_PLACE) {
        if (!query->sites[event->site])
            query->sites[event->site] = match_site(query, index, site);
        words |= query->sites[event->site];
    }
    if (query->fields & FIELD_LOCATION && has_location(event))
        words |= match_location(query, index);
    return ((words ^ query->negated) & query->words) == query->words;
}

char *query_word_for(const struct trace *trace, uint32_t index, enum query_aspect aspect)
{
    const struct event *event = &trace->events[index];

    if (aspect == ASPECT_KIND || (aspect == ASPECT_LOCATION && !has_location(event)))
        return g_strconcat("kind:", event_kind_name(event->kind), NULL);
    if (aspect == ASPECT_LOCATION)
        return g_strdup_printf("location:0x%" G_GINT64_MODIFIER "x", event->address);
    g_autofree char *name = trace_thread_name(trace, event->thread);
    return g_strconcat("thread:", g_strdelimit(name, " ,", '_'), NULL);
}
