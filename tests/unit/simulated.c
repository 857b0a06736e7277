#include "tests/unit/simulated.h"

enum { BUFFER_SIZE = 8, MOST_LOCATIONS = 64 };

/* Percentages of the steps. */
enum { DRAINS = 30, TRAPS = 25, FENCES = 3, RMWS = 4, STORES = 45 };

struct cpu {
    struct {
        unsigned location, value;
    } buffer[BUFFER_SIZE];
    unsigned buffered;
    GString *lines;     /* if they are grouped */
    GPtrArray *pending; /* lines that wait for a trap */
};

struct simulator {
    const struct simulation *settings;
    GRand *random;
    struct cpu *cpus;
    unsigned memory[MOST_LOCATIONS], clock;
    GString *text;
};

static unsigned below(struct simulator *simulator, unsigned limit)
{
    return g_rand_int_range(simulator->random, 0, (gint32)limit);
}

static void drain(struct simulator *simulator, struct cpu *cpu, unsigned count)
{
    for (unsigned i = 0; i < cpu->buffered; i++) {
        if (i < count)
            simulator->memory[cpu->buffer[i].location] = cpu->buffer[i].value;
        else
            cpu->buffer[i - count] = cpu->buffer[i];
    }
    cpu->buffered -= count;
}

static void write_pending(struct simulator *simulator, unsigned thread)
{
    struct cpu *cpu = &simulator->cpus[thread];
    GString *out = simulator->settings->grouped ? cpu->lines : simulator->text;

    for (guint i = 0; cpu->pending && i < cpu->pending->len; i++) {
        g_string_append_printf(out, "P%u %s", thread, (const char *)cpu->pending->pdata[i]);
        if (simulator->settings->traps)
            g_string_append_printf(out, " time=%u%s", simulator->clock, i ? " window" : "");
        g_string_append_c(out, '\n');
    }
    g_ptr_array_set_size(cpu->pending, 0);
}

static void trap(struct simulator *simulator, unsigned thread)
{
    drain(simulator, &simulator->cpus[thread], simulator->cpus[thread].buffered);
    simulator->clock++;
    write_pending(simulator, thread);
}

static unsigned load(const struct simulator *simulator, const struct cpu *cpu, unsigned location)
{
    for (unsigned i = cpu->buffered; i--;)
        if (cpu->buffer[i].location == location)
            return cpu->buffer[i].value;
    return simulator->memory[location];
}

/* Returns the line for the step, or NULL if the recording misses it. */
static char *run_instruction(struct simulator *simulator, struct cpu *cpu, unsigned serial)
{
    const struct simulation *settings = simulator->settings;
    unsigned kind = below(simulator, 100), location = below(simulator, settings->locations);
    unsigned value = settings->values ? below(simulator, settings->values) : serial;
    bool mishap = below(simulator, 100) < settings->mishaps;

    if (kind < FENCES + RMWS || cpu->buffered == BUFFER_SIZE)
        drain(simulator, cpu, cpu->buffered);
    unsigned seen = load(simulator, cpu, location);
    if (kind < FENCES)
        return g_strdup("fence mb");
    if (kind < FENCES + RMWS) {
        simulator->memory[location] = value;
        return g_strdup_printf("rmw x%u %u %u", location, seen, value);
    }
    if (kind >= FENCES + RMWS + STORES)
        return g_strdup_printf("load x%u %u%s", location, seen + mishap, mishap ? " unsure" : "");
    cpu->buffer[cpu->buffered].location = location;
    cpu->buffer[cpu->buffered++].value = value;
    drain(simulator, cpu, !settings->buffers);
    if (mishap && below(simulator, 2))
        return NULL;
    return g_strdup_printf("store x%u %u%s", location, value + mishap, mishap ? " unsure" : "");
}

static void run(struct simulator *simulator)
{
    const struct simulation *settings = simulator->settings;

    for (unsigned serial = 1; serial <= settings->events;) {
        unsigned thread = below(simulator, settings->threads);
        struct cpu *cpu = &simulator->cpus[thread];

        if (cpu->buffered && below(simulator, 100) < DRAINS) {
            drain(simulator, cpu, 1);
            continue;
        }
        char *line = run_instruction(simulator, cpu, serial++);
        if (line)
            g_ptr_array_add(cpu->pending, line);
        if (!settings->traps)
            write_pending(simulator, thread);
        else if (below(simulator, 100) < TRAPS)
            trap(simulator, thread);
    }
}

char *simulate(const struct simulation *settings)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(settings->seed);
    g_autofree struct cpu *cpus = g_new0(struct cpu, settings->threads);
    struct simulator simulator = { .settings = settings,
                                   .random = random,
                                   .cpus = cpus,
                                   .text =
                                       g_string_new(settings->traps ? "assume recorded\n" : "") };

    g_assert(settings->threads && settings->locations <= MOST_LOCATIONS);
    for (unsigned thread = 0; thread < settings->threads; thread++)
        cpus[thread] = (struct cpu){ .lines = g_string_new(NULL),
                                     .pending = g_ptr_array_new_with_free_func(g_free) };
    run(&simulator);
    for (unsigned thread = 0; thread < settings->threads; thread++) {
        trap(&simulator, thread);
        g_string_append(simulator.text, cpus[thread].lines->str);
        g_string_free(cpus[thread].lines, TRUE);
        g_ptr_array_unref(cpus[thread].pending);
    }
    return g_string_free(simulator.text, FALSE);
}
