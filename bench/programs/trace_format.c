/* trace_format TRACE SCRATCH: prints the events, then the CPU seconds to load the head, to load it
 * all, to copy the events to new memory, and to write them again. */
#include "trace/writer.h"

#include <stdio.h>
#include <time.h>

enum { HEAD_EVENTS = 50000, BATCH_EVENTS = 256 };

static double lap(void)
{
    static clock_t last;
    clock_t start = last;

    last = clock();
    return (double)(last - start) / CLOCKS_PER_SEC;
}

/* An engine hands over each thread's events in batches. */
static void write_again(const struct trace *trace, const char *path)
{
    struct trace_writer *writer = trace_writer_open(path, &trace->command, NULL);
    g_autofree struct event *batches = g_new(struct event, trace->threads->len * BATCH_EVENTS);
    g_autofree size_t *held = g_new0(size_t, trace->threads->len);

    for (guint i = 0; i < trace->threads->len; i++)
        trace_writer_add_thread(writer, &g_array_index(trace->threads, struct trace_thread, i));
    for (uint32_t i = 0; i < trace->event_count; i++) {
        size_t thread = trace->events[i].thread;

        batches[thread * BATCH_EVENTS + held[thread]++] = trace->events[i];
        if (held[thread] == BATCH_EVENTS) {
            trace_writer_add_events(writer, &batches[thread * BATCH_EVENTS], BATCH_EVENTS);
            held[thread] = 0;
        }
    }
    trace_writer_close(writer, trace->ending, NULL);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    lap();
    trace_free(trace_load_head(argv[1], HEAD_EVENTS, NULL));
    double head = lap();
    struct trace *trace = trace_load(argv[1], NULL);
    double load = lap();
    if (!trace)
        return 2;
    g_autofree void *copy = g_memdup2(trace->events, trace->event_count * sizeof(struct event));
    double copying = lap();
    write_again(trace, argv[2]);
    printf("%u %f %f %f %f\n", trace->event_count, head, load, copying, lap());
    trace_free(trace);
    return copy ? 0 : 2;
}
