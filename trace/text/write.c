#include "trace/text/write.h"

#include "trace/dependency.h"
#include "trace/limits.h"
#include "trace/names.h"
#include "trace/text/vocabulary.h"

#include <inttypes.h>

struct text_writer {
    const struct trace *trace;
    FILE *out;
    char **thread_names, **symbol_names, **places; /* the last two are filled when first used */
    GHashTable *taken_threads, *taken_symbols;
    uint8_t *depended_on; /* by event */
    bool names_objects, has_times;
    GString *line;
};

static void append_quoted(GString *line, const char *text)
{
    g_string_append_c(line, '"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            g_string_append_c(line, '\\');
        if (g_ascii_isprint(*text))
            g_string_append_c(line, *text);
        else
            g_string_append_printf(line, "\\x%02x", (uint8_t)*text);
    }
    g_string_append_c(line, '"');
}

/* Cut so that a line stays within the reader's limit, however it is escaped. */
static void append_text(GString *line, const char *lead, const char *text)
{
    enum { MOST_BYTES = 1 << 14 };
    g_autofree char *cut = g_strndup(text, strnlen(text, MOST_BYTES));

    append_quoted(g_string_append(line, lead), cut);
}

/* printf would take most of an export's time. */
static void append_number(GString *line, const char *lead, uint64_t number, unsigned base)
{
    char digits[sizeof("18446744073709551615")], *end = digits + sizeof(digits), *at = end;

    do
        *--at = "0123456789abcdef"[base == 16 ? number % 16 : number % 10];
    while ((number = base == 16 ? number / 16 : number / 10));
    g_string_append_len(g_string_append(line, lead), at, end - at);
}

static void append_word(GString *line, const char *word)
{
    g_string_append(g_string_append_c(line, ' '), word);
}

static void end_line(struct text_writer *writer, GString *line)
{
    g_string_append_c(line, '\n');
    fwrite(line->str, 1, line->len, writer->out);
    g_string_truncate(line, 0);
}

/* `taken` owns the result. */
static char *identifier_for(GHashTable *taken, const char *name, uint32_t index)
{
    enum { MOST_BYTES = 128 };
    GString *word = g_string_new(*name ? NULL : "_");

    for (; *name && word->len < MOST_BYTES; name++)
        g_string_append_c(word, is_name_character(*name) ? *name : '_');
    while (g_hash_table_contains(taken, word->str))
        g_string_append_printf(word, ".%u", index);
    char *identifier = g_string_free(word, FALSE);
    g_hash_table_add(taken, identifier);
    return identifier;
}

/* A location is declared just before the first line that uses it. */
static const char *name_of_symbol(struct text_writer *writer, const struct trace_symbol *symbol)
{
    uint32_t index = symbol - (const struct trace_symbol *)writer->trace->symbols->data;

    if (writer->symbol_names[index])
        return writer->symbol_names[index];
    char *name = identifier_for(writer->taken_symbols, symbol->name, index);
    g_autoptr(GString) keys = g_string_new(NULL);
    if (!is_made_up_address(symbol->address) || symbol->size > LOCATION_ROOM)
        append_number(keys, " at=0x", symbol->address, 16);
    if (keys->len || symbol->size > MAX_ACCESS_BYTES)
        append_number(keys, " size=", symbol->size, 10);
    if (!g_str_equal(name, symbol->name))
        append_text(keys, " name=", symbol->name);
    if (keys->len)
        fprintf(writer->out, "location %s%s\n", name, keys->str);
    return writer->symbol_names[index] = name;
}

static bool append_symbol(struct text_writer *writer, const char *lead, uint64_t address,
                          uint64_t size)
{
    const struct trace_symbol *symbol = trace_symbol_at(writer->trace, address);

    if (!symbol || address - symbol->address + size > MAX_RANGE_BYTES)
        return false;
    g_string_append(g_string_append(writer->line, lead), name_of_symbol(writer, symbol));
    if (address != symbol->address)
        append_number(writer->line, "+", address - symbol->address, 10);
    return true;
}

static void append_place(struct text_writer *writer, uint64_t address, uint64_t size, bool sized)
{
    if (!append_symbol(writer, " ", address, size))
        append_number(writer->line, " @0x", address, 16);
    if (sized)
        append_number(writer->line, ":", size, 10);
}

static void append_value(struct text_writer *writer, const char *lead, uint64_t value,
                         uint64_t size)
{
    g_string_append(writer->line, lead);
    if (size == sizeof(value) && append_symbol(writer, "&", value, 0))
        return;
    append_number(writer->line, value > INT32_MAX ? "0x" : "", value, value > INT32_MAX ? 16 : 10);
}

static void append_access(struct text_writer *writer, const struct event *event)
{
    bool range = event->flags & EVENT_RANGE;

    append_place(writer, event->address, event_bytes(event),
                 range || event->size != MAX_ACCESS_BYTES);
    if (range)
        append_word(writer->line, "range");
    else
        append_value(writer, " ", event->value, event->size);
    if (event->kind == EVENT_RMW)
        append_value(writer, " ", event->stored, event->size);
    if (event->order != ORDER_RELAXED)
        append_word(writer->line, order_name(event->order));
}

static void append_operands(struct text_writer *writer, const struct event *event)
{
    if (event_is_access(event)) {
        append_access(writer, event);
    } else if (event->kind == EVENT_FENCE) {
        append_word(writer->line, fence_name(event->fence));
    } else if (event->kind == EVENT_GAP) {
        append_number(writer->line, " ", event->length, 10);
    } else if (event->kind == EVENT_ALLOC || event->kind == EVENT_FREE) {
        append_place(writer, event->address, event->length, true);
    } else if (kind_has_object(event->kind)) {
        append_place(writer, event->address, 0, false);
        if (writer->names_objects)
            append_word(writer->line, sync_object_name(event->object));
        if (event->value)
            append_number(writer->line, " value=", event->value, 10);
    }
}

static void append_dependencies(struct text_writer *writer, uint32_t index)
{
    struct dependency dependencies[MAX_DEPENDENCIES];
    size_t count = trace_dependencies_of(writer->trace, index, dependencies);

    if (writer->depended_on[index])
        append_number(writer->line, " id=e", index, 10);
    for (int kind = 0; count && kind < DEPENDENCY_KIND_COUNT; kind++) {
        bool first = true;

        for (size_t i = 0; i < count; i++) {
            if (dependencies[i].kind != kind)
                continue;
            if (first)
                append_word(writer->line, dependency_keys[kind]);
            append_number(writer->line, first ? "=e" : ",e", dependencies[i].on, 10);
            first = false;
        }
    }
}

static const char *place_key(struct text_writer *writer, uint32_t index)
{
    char **place = &writer->places[writer->trace->events[index].site];

    if (!*place) {
        g_autofree char *text = trace_event_place(writer->trace, index);
        GString *key = g_string_new(NULL);

        append_text(key, " at=", text);
        *place = g_string_free(key, FALSE);
    }
    return *place;
}

static void write_event(struct text_writer *writer, uint32_t index)
{
    const struct event *event = &writer->trace->events[index];
    GString *line = writer->line;

    g_string_append(line, writer->thread_names[event->thread]);
    append_word(line, event_kind_name(event->kind));
    append_operands(writer, event);
    for (const struct flag_word *flag = flag_words; flag->word; flag++)
        if (event->flags & flag->flag && flag->kinds & 1U << event->kind)
            append_word(line, flag->word);
    append_dependencies(writer, index);
    if (event_can_repeat(event) && event->repeats)
        append_number(line, " repeats=", MIN(event->repeats, MAX_REPEATS), 10);
    if (writer->has_times || event->cpu != event->thread)
        append_number(line, " cpu=", event->cpu, 10);
    if (writer->has_times)
        append_number(line, " time=", event->time, 10);
    if (trace_site_of(writer->trace, event))
        g_string_append(line, place_key(writer, index));
    end_line(writer, line);
}

/* Every thread is declared, so that each keeps its number. */
static void write_threads(struct text_writer *writer)
{
    for (uint32_t i = 0; i < writer->trace->threads->len; i++) {
        const struct trace_thread *thread =
            &g_array_index(writer->trace->threads, struct trace_thread, i);
        bool keyword = is_declaration_word(thread->name);
        g_autofree char *wanted = g_strconcat(thread->name, keyword ? "_" : "", NULL);
        char *name = writer->thread_names[i] = identifier_for(writer->taken_threads, wanted, i);

        g_string_append_printf(writer->line, "thread %s", name);
        if (!g_str_equal(name, thread->name))
            append_text(writer->line, " name=", thread->name);
        if (thread->pid || thread->tid)
            g_string_append_printf(writer->line, " pid=%u tid=%u", thread->pid, thread->tid);
        end_line(writer, writer->line);
        if (thread->device)
            fprintf(writer->out, "device %s\n", name);
    }
}

static void write_values(struct text_writer *writer, const char *keyword, const GArray *values)
{
    for (uint32_t i = 0; i < values->len; i++) {
        const struct location_value *stated = &g_array_index(values, struct location_value, i);

        g_string_append(writer->line, keyword);
        append_place(writer, stated->address, stated->size, stated->size != MAX_ACCESS_BYTES);
        append_value(writer, "=", stated->value, stated->size);
        end_line(writer, writer->line);
    }
}

static void write_preamble(struct text_writer *writer)
{
    const struct trace *trace = writer->trace;

    fputs("# A fenceline text trace.\n", writer->out);
    if (trace->from_run || trace->exact_order)
        fprintf(writer->out, "assume%s%s\n", trace->from_run ? " recorded" : "",
                trace->exact_order ? " exact_order" : "");
    for (uint32_t i = 0; i < trace->caveats->len; i++) {
        const struct trace_caveat *caveat = &g_array_index(trace->caveats, struct trace_caveat, i);

        g_string_append_printf(writer->line, "caveat %s %" PRIu64, caveat_word(caveat->kind),
                               caveat->count);
        append_text(writer->line, " ", caveat->text);
        end_line(writer, writer->line);
    }
    write_threads(writer);
    write_values(writer, "init", trace->initial);
}

static void survey(struct text_writer *writer)
{
    for (uint32_t i = 0; i < writer->trace->event_count; i++) {
        const struct event *event = &writer->trace->events[i];
        struct dependency dependencies[MAX_DEPENDENCIES];

        for (size_t left = trace_dependencies_of(writer->trace, i, dependencies); left-- > 0;)
            writer->depended_on[dependencies[left].on] = true;
        writer->has_times |= event->time != 0;
        writer->names_objects |=
            kind_has_object(event->kind) && event->object != usual_object(event->kind);
    }
}

void text_trace_write(const struct trace *trace, FILE *out)
{
    struct text_writer writer = {
        .trace = trace,
        .out = out,
        .thread_names = g_new0(char *, trace->threads->len),
        .symbol_names = g_new0(char *, trace->symbols->len),
        .places = g_new0(char *, trace->sites->len),
        .taken_threads = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .taken_symbols = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .depended_on = g_new0(uint8_t, trace->event_count),
        .line = g_string_new(NULL),
    };

    survey(&writer);
    write_preamble(&writer);
    for (uint32_t i = 0; i < trace->event_count && !ferror(out); i++)
        write_event(&writer, i);
    write_values(&writer, "final", trace->final);
    for (uint32_t i = 0; i < trace->sites->len; i++)
        g_free(writer.places[i]);
    g_free(writer.places);
    g_free(writer.thread_names);
    g_free(writer.symbol_names);
    g_free(writer.depended_on);
    g_hash_table_unref(writer.taken_threads);
    g_hash_table_unref(writer.taken_symbols);
    g_string_free(writer.line, TRUE);
}
