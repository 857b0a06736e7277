#include "tests/unit/sample_traces.h"

#include "trace/text/write.h"
#include "trace/writer.h"

struct trace *typed_trace(const char *text)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));
    GError *error = NULL;
    struct trace *trace = trace_load_bytes(bytes, "typed", &error);

    g_assert_no_error(error);
    return trace;
}

static void move_dependencies_to_sites(struct trace *trace)
{
    for (guint i = 0; i < trace->dependencies->len; i++) {
        const struct dependency *stated = &g_array_index(trace->dependencies, struct dependency, i);
        struct site *site = (struct site *)trace_site_of(trace, &trace->events[stated->event]);
        const struct site *load = trace_site_of(trace, &trace->events[stated->on]);

        if (!site || !load)
            continue;
        site->dependencies =
            g_renew(struct site_dependency, site->dependencies, site->dependency_count + 1);
        site->dependencies[site->dependency_count++] =
            (struct site_dependency){ load->address, stated->kind };
    }
}

static void add_tables(struct trace_writer *writer, const struct trace *trace)
{
    struct frame frame = { "main", "sample.c", 3, 5, false };
    uint32_t word = trace_writer_add_type(writer, &(struct trace_type){ 8, NO_TYPE, 0, NULL });
    uint32_t words = trace_writer_add_type(writer, &(struct trace_type){ 32, word, 0, NULL });
    struct trace_field fields[] = { { "head", 0, word }, { "slots", 8, words } };
    uint32_t ring = trace_writer_add_type(writer, &(struct trace_type){ 40, NO_TYPE, 2, fields });

    trace_writer_add_module(writer, &(struct trace_module){ "/bin/sample", "0123abcd" });
    trace_writer_add_source(
        writer, &(struct trace_source){ "sample.c", "int x;\n\tpublish();\r\nsmp_wmb();\nlast" });
    trace_writer_add_stack(writer, &(struct trace_stack){ 7, STACK_AT_ATTACH, 1, &frame });
    for (guint i = 0; i < trace->threads->len; i++)
        trace_writer_add_thread(writer, &g_array_index(trace->threads, struct trace_thread, i));
    for (guint i = 0; i < trace->sites->len; i++) {
        struct site site = g_array_index(trace->sites, struct site, i);

        site.flags = site.kind == SITE_LOAD ? SITE_FEEDS_DATA | SITE_FEEDS_BRANCH : 0;
        trace_writer_add_site(writer, &site);
    }
    for (guint i = 0; i < trace->symbols->len; i++) {
        struct trace_symbol symbol = g_array_index(trace->symbols, struct trace_symbol, i);

        symbol.type = g_str_equal(symbol.name, "ring") ? ring : NO_TYPE;
        trace_writer_add_symbol(writer, &symbol);
    }
    for (guint i = 0; i < trace->caveats->len; i++)
        trace_writer_add_caveat(writer, &g_array_index(trace->caveats, struct trace_caveat, i));
}

/* As the inline engine counts, if all locations lie in one stripe, which named ones do. */
static void give_versions(struct trace *trace)
{
    uint32_t stores = 0, tickets = 0;

    for (uint32_t i = 0; i < trace->event_count; i++) {
        struct event *event = &trace->events[i];

        event->version = 0;
        if (!trace->exact_order || event->kind == EVENT_FENCE || event->kind == EVENT_GAP)
            continue;
        stores += event_writes(event);
        event->version = event_is_access(event) ? stores : ++tickets;
        event->flags |= EVENT_VERSIONED;
    }
}

void record_typed_trace(const char *text, const char *path, uint32_t flush_every)
{
    struct trace *trace = typed_trace(text);
    struct trace_command command = {
        .argv = (char *[]){ "sample", "an argument", NULL },
        .environment = (char *[]){ "A=b", NULL },
        .executable = "/bin/sample",
        .directory = "/",
        .host = "host",
        .cpu_count = 2,
        .engine = trace->exact_order ? ENGINE_INLINE : ENGINE_UPROBE,
    };
    GError *error = NULL;
    struct trace_writer *writer = trace_writer_open(path, &command, &error);

    g_assert_no_error(error);
    move_dependencies_to_sites(trace);
    give_versions(trace);
    add_tables(writer, trace);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        struct event event = trace->events[i];

        event.time = 100 * (uint64_t)i;
        trace_writer_add_events(writer, &event, 1);
        if ((i + 1) % flush_every == 0)
            trace_writer_flush(writer, NULL);
    }
    trace_writer_close(writer, (struct trace_ending){ ENDING_EXITED, 3 }, &error);
    g_assert_no_error(error);
    trace_free(trace);
}

char *text_of_trace(const struct trace *trace)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    text_trace_write(trace, out);
    fclose(out);
    return text;
}
