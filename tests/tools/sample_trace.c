/* Writes recordings that are the same every time, for saved screens and for timing the viewer.
 *
 *     sample_trace wakeup|rounds|hostile|empty FILE
 *     sample_trace crowd|long FILE COUNT
 */
#include "trace/writer.h"

#include <stdio.h>
#include <stdlib.h>

enum { TAIL = 0x4000, ASLEEP = 0x4040, REQUEST = 0x4080, SLOTS = 0x10000, SLOT_COUNT = 1024 };
enum {
    STEP_NS = 200,
    SPINS = 40,
    BATCH = 4096,
    MOST_THREADS = 256,
    CODE = 0x1100,
    INSTRUCTION_BYTES = 8
};

static const char source[] =
    "static void submit(unsigned pos)\n"
    "{\n"
    "    request = pos * 100;\n"
    "    smp_wmb();\n"
    "    WRITE_ONCE(tail, pos);\n"
    "    if (READ_ONCE(asleep))\n"
    "        wake_poller();\n"
    "}\n"
    "\n"
    "static void poll(unsigned head)\n"
    "{\n"
    "    for (int idle = 0; READ_ONCE(tail) == head && idle < 40; idle++)\n"
    "        cpu_relax();\n"
    "    WRITE_ONCE(asleep, 1);\n"
    "    smp_mb();\n"
    "    if (READ_ONCE(tail) == head)\n"
    "        wait_for_client();\n"
    "    WRITE_ONCE(asleep, 0);\n"
    "    smp_rmb();\n"
    "    serve(request);\n"
    "}\n";

enum step { FILL, WMB, PUBLISH, PEEK, SPIN, DOZE, MB, RECHECK, WAKE, RMB, SERVE, STEP_COUNT };

static const struct {
    enum site_kind kind;
    uint32_t line;
    uint64_t address; /* of what it touches, or its enum fence */
    const char *instruction, *spelling;
} steps[STEP_COUNT] = {
    [FILL] = { SITE_STORE, 3, REQUEST, "mov %eax, request(%rip)", "" },
    [WMB] = { SITE_MARKER, 4, FENCE_WMB, "", "smp_wmb" },
    [PUBLISH] = { SITE_STORE, 5, TAIL, "mov %edi, tail(%rip)", "WRITE_ONCE" },
    [PEEK] = { SITE_LOAD, 6, ASLEEP, "mov asleep(%rip), %eax", "READ_ONCE" },
    [SPIN] = { SITE_LOAD, 12, TAIL, "mov tail(%rip), %edx", "READ_ONCE" },
    [DOZE] = { SITE_STORE, 14, ASLEEP, "movl $1, asleep(%rip)", "WRITE_ONCE" },
    [MB] = { SITE_FENCE, 15, FENCE_MB, "mfence", "smp_mb" },
    [RECHECK] = { SITE_LOAD, 16, TAIL, "mov tail(%rip), %eax", "READ_ONCE" },
    [WAKE] = { SITE_STORE, 18, ASLEEP, "movl $0, asleep(%rip)", "WRITE_ONCE" },
    [RMB] = { SITE_MARKER, 19, FENCE_RMB, "", "smp_rmb" },
    [SERVE] = { SITE_LOAD, 20, REQUEST, "mov request(%rip), %edi", "" },
};

struct sample {
    struct trace_writer *writer;
    GArray *pending[MOST_THREADS];
    uint16_t cpus[MOST_THREADS];
    uint32_t threads;
    uint64_t time;
};

static void add_program(struct sample *sample, const char *file, const char *text, const char *tail)
{
    const struct trace_symbol symbols[] = { { tail, TAIL, sizeof(int), NO_TYPE },
                                            { "asleep", ASLEEP, sizeof(int), NO_TYPE },
                                            { "request", REQUEST, sizeof(int), NO_TYPE },
                                            { "slots", SLOTS, SLOT_COUNT * sizeof(int), NO_TYPE } };

    trace_writer_add_module(sample->writer, &(struct trace_module){ "/opt/ring", "" });
    trace_writer_add_source(sample->writer, &(struct trace_source){ file, text });
    for (size_t i = 0; i < G_N_ELEMENTS(symbols); i++)
        trace_writer_add_symbol(sample->writer, &symbols[i]);
    for (int step = 0; step < STEP_COUNT; step++) {
        struct frame frames[] = { { step < SPIN ? "submit" : "poll", file, steps[step].line, 5,
                                    false },
                                  { "run", "main.c", 30, 5, false } };

        trace_writer_add_site(
            sample->writer,
            &(struct site){ .address = CODE + step * INSTRUCTION_BYTES,
                            .flags = steps[step].kind == SITE_LOAD ? SITE_FEEDS_BRANCH : 0,
                            .kind = steps[step].kind,
                            .order = *steps[step].spelling ? ORDER_RELAXED : ORDER_PLAIN,
                            .fence = steps[step].kind < SITE_FENCE ? 0 : steps[step].address,
                            .origin = ORIGIN_SOURCE,
                            .dialect = DIALECT_KERNEL,
                            .instruction = steps[step].instruction,
                            .spelling = steps[step].spelling,
                            .expression = "",
                            .frames = frames,
                            .frame_count = G_N_ELEMENTS(frames) });
    }
}

static uint16_t add_thread(struct sample *sample, const char *name)
{
    const uint32_t pid = 100;

    sample->pending[sample->threads] = g_array_new(FALSE, FALSE, sizeof(struct event));
    sample->cpus[sample->threads] = sample->threads % 2;
    return trace_writer_add_thread(
        sample->writer, &(struct trace_thread){ name, pid, pid + sample->threads++, false });
}

static void write_pending(struct sample *sample)
{
    for (uint32_t thread = 0; thread < sample->threads; thread++) {
        GArray *pending = sample->pending[thread];

        trace_writer_add_events(sample->writer, (struct event *)pending->data, pending->len);
        g_array_set_size(pending, 0);
    }
}

static void add_event(struct sample *sample, struct event event)
{
    event.time = sample->time += STEP_NS;
    event.cpu = sample->cpus[event.thread];
    g_array_append_val(sample->pending[event.thread], event);
    if (sample->pending[event.thread]->len == BATCH)
        write_pending(sample);
}

static void take_at(struct sample *sample, uint16_t thread, enum step step, uint64_t address,
                    uint64_t value)
{
    struct event event = { .thread = thread, .site = step, .kind = EVENT_FENCE };

    if (steps[step].kind < SITE_FENCE) {
        event.kind = steps[step].kind == SITE_LOAD ? EVENT_LOAD : EVENT_STORE;
        event.address = address;
        event.value = value;
        event.size = sizeof(int);
    }
    add_event(sample, event);
}

static void take(struct sample *sample, uint16_t thread, enum step step, uint64_t value)
{
    take_at(sample, thread, step, steps[step].address, value);
}

/* One request, in the order that leaves the lost wake-up to be predicted. */
static void hand_over(struct sample *sample, uint16_t client, uint16_t poller, uint64_t round,
                      int spins, uint64_t slot)
{
    for (int turn = 0; turn < spins; turn++)
        take(sample, poller, SPIN, round - 1);
    take_at(sample, client, FILL, slot, round * 100);
    take(sample, client, WMB, 0);
    take(sample, client, PUBLISH, round);
    take(sample, client, PEEK, 0);
    take(sample, poller, DOZE, 1);
    take(sample, poller, MB, 0);
    take(sample, poller, RECHECK, round);
    take(sample, poller, WAKE, 0);
    take(sample, poller, RMB, 0);
    take_at(sample, poller, SERVE, slot, round * 100);
}

static void write_wakeup(struct sample *sample, const char *client_name)
{
    uint16_t client = add_thread(sample, client_name), poller = add_thread(sample, "poller");

    hand_over(sample, client, poller, 1, SPINS, REQUEST);
}

/* With a migration, and lost events at the end. */
static void write_rounds(struct sample *sample)
{
    enum { ROUNDS = 6, LOST = 1200 };
    uint16_t client = add_thread(sample, "client"), poller = add_thread(sample, "poller");

    for (uint64_t round = 1; round <= ROUNDS; round++) {
        sample->cpus[client] = round < ROUNDS ? 0 : 2;
        hand_over(sample, client, poller, round, SPINS, REQUEST);
    }
    add_event(sample, (struct event){
                          .thread = client, .site = NO_SITE, .kind = EVENT_GAP, .length = LOST });
}

static void write_crowd(struct sample *sample, uint64_t threads, uint64_t events)
{
    const uint64_t events_per_round = 11;

    while (sample->threads < MIN(threads, MOST_THREADS)) {
        g_autofree char *name = g_strdup_printf("worker-%u", sample->threads);

        add_thread(sample, name);
    }
    for (uint64_t round = 1; (round - 1) * events_per_round < events; round++)
        hand_over(sample, (round - 1) % sample->threads, round % sample->threads, round, 1,
                  SLOTS + round % SLOT_COUNT * sizeof(int));
}

static void write_sample(struct sample *sample, const char *name, uint64_t count)
{
    enum { LONG_THREADS = 4, CROWD_EVENTS_EACH = 22 };

    if (g_str_equal(name, "hostile")) {
        add_program(sample, "-c\033]0;owned\a$(touch pwned).c", "\n\n\033[2Jrequest\xff\n\n\n",
                    "ta\033[31mil");
        write_wakeup(sample, "cli\033[?1049l\nent");
        return;
    }
    add_program(sample, "ring.c", source, "tail");
    if (g_str_equal(name, "wakeup"))
        write_wakeup(sample, "client");
    else if (g_str_equal(name, "rounds"))
        write_rounds(sample);
    else if (g_str_equal(name, "crowd"))
        write_crowd(sample, MAX(count, 2), count * CROWD_EVENTS_EACH);
    else if (g_str_equal(name, "long"))
        write_crowd(sample, LONG_THREADS, count);
}

int main(int argc, char **argv)
{
    const struct trace_command command = { .argv = (char *[]){ "./ring", NULL },
                                           .environment = (char *[]){ NULL },
                                           .executable = "/opt/ring",
                                           .directory = "/opt",
                                           .host = "sample",
                                           .cpu_count = 4,
                                           .engine = ENGINE_UPROBE };
    g_autoptr(GError) error = NULL;
    struct sample sample = { .writer =
                                 argc > 2 ? trace_writer_open(argv[2], &command, &error) : NULL };

    if (sample.writer) {
        write_sample(&sample, argv[1], argc > 3 ? strtoull(argv[3], NULL, 0) : 0);
        write_pending(&sample);
        for (uint32_t thread = 0; thread < sample.threads; thread++)
            g_array_unref(sample.pending[thread]);
        if (trace_writer_close(sample.writer, (struct trace_ending){ ENDING_EXITED, 0 }, &error))
            return EXIT_SUCCESS;
    }
    fprintf(stderr, "%s\n", error ? error->message : "usage: sample_trace NAME FILE [COUNT]");
    return EXIT_FAILURE;
}
