#include "replay/perceived/perceived.h"
#include "replay/perceived/visible.h"
#include "tests/unit/unit.h"

struct subject {
    struct trace *trace;
    struct graph *graph;
    struct history *history;
    struct perception *perception;
};

static struct subject perceive(const char *text)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, strlen(text));
    struct subject subject = { .trace = trace_load_bytes(bytes, "test", NULL) };

    assert_non_null(subject.trace);
    subject.graph = graph_build(subject.trace);
    subject.history = history_build(subject.graph);
    subject.perception =
        perception_of_span(subject.history, 0, subject.trace->event_count, OBSERVE_THREADS);
    return subject;
}

static void subject_clear(struct subject *subject)
{
    perception_free(subject->perception);
    history_free(subject->history);
    graph_free(subject->graph);
    trace_free(subject->trace);
}

static const GArray *steps_of(const struct subject *subject, guint observer)
{
    return g_array_index(subject->perception->orders, struct perceived_order, observer).steps;
}

/* Events by their index; "+" is a proved arrival, "~" a possible one, "x" and "!" are marks. */
static void assert_order(const char *text, guint observer, const char *expected)
{
    struct subject subject = perceive(text);
    const GArray *steps = steps_of(&subject, observer);
    g_autoptr(GString) got = g_string_new(NULL);

    for (guint i = 0; i < steps->len; i++) {
        const struct perceived_step *step = &g_array_index(steps, struct perceived_step, i);

        g_string_append_printf(got, "%s%s%u%s", i ? " " : "",
                               !step->arrival                ? ""
                               : perceived_step_proved(step) ? "+"
                                                             : "~",
                               step->event, (const char *[]){ "", "x", "!" }[step->mark]);
    }
    assert_string_equal(got->str, expected);
    subject_clear(&subject);
}

#define WRITER "P0 store a 1\nP0 fence wmb\nP0 store b 2\n"

static void a_stale_load_after_a_fresh_one_is_a_crossing(void **state G_GNUC_UNUSED)
{
    assert_order(WRITER "P1 load b 2\nP1 load a 0\n", 1, "+2x 3 4 +0x");
    assert_order(WRITER "P1 load b 2\nP1 fence rmb\nP1 load a 1\n", 1, "+0 +2 3 4 5");
}

static void a_store_that_no_load_places_is_only_possible(void **state G_GNUC_UNUSED)
{
    assert_order(WRITER "P1 load b 2\n", 1, "~0 +2 3");
}

static void a_value_that_two_stores_gave_proves_nothing(void **state G_GNUC_UNUSED)
{
    struct subject subject = perceive(WRITER "P2 store b 2\nP1 load b 2\nP1 load a 0\n");

    assert_int_equal(subject.perception->conflicts->len, 0);
    subject_clear(&subject);
}

static void observers_that_disagree_are_both_marked(void **state G_GNUC_UNUSED)
{
    const char *iriw = "P0 store x 1\nP1 store y 1\n"
                       "P2 load x 1\nP2 load y 0\nP3 load y 1\nP3 load x 0\n";
    const char *sb = "P0 store x 1\nP0 load y 0\nP1 store y 1\nP1 load x 0\n";

    assert_order(iriw, 2, "+0! 2 3 +1!");
    assert_order(iriw, 3, "+1! 4 5 +0!");
    assert_order(sb, 0, "0! 1 +2!");
    assert_order(sb, 1, "2! 3 +0!");
}

static size_t values_visible(const char *text, enum model model, uint32_t thread, uint32_t access)
{
    struct subject subject = perceive(text);
    struct visible_value values[MOST_VISIBLE];
    struct moment moment;

    moment_init(&moment, subject.history, subject.trace->event_count - 1, model);
    size_t count = moment_visible_values(&moment, thread, access, values);
    assert_int_equal(values[0].value, subject.trace->events[access].value);
    moment_clear(&moment);
    subject_clear(&subject);
    return count;
}

static void a_read_barrier_takes_the_old_value_out_of_sight(void **state G_GNUC_UNUSED)
{
    assert_int_equal(values_visible(WRITER "P1 load b 2\n", MODEL_ARM64, 1, 0), 2);
    assert_int_equal(values_visible(WRITER "P1 load b 2\n", MODEL_ARM64, 0, 0), 1);
    assert_int_equal(values_visible(WRITER "P1 load b 2\n", MODEL_TSO, 1, 0), 1);
    assert_int_equal(values_visible(WRITER "P1 load b 2\nP1 fence rmb\n", MODEL_ARM64, 1, 0), 1);
}

enum { THREADS = 3, LOCATIONS = 2, EVENTS = 14, NEVER = EVENTS };

/* Each thread has its own copy of memory, which stores reach at any time. It keeps the newest. */
struct machine {
    GString *text;
    int location[EVENTS], value[EVENTS]; /* of the stores; a value of 0 marks a load */
    int held[THREADS][LOCATIONS];        /* the event, or -1 */
    int arrival[THREADS][EVENTS]; /* the first event that ran with it, or a newer one, there */
};

static void deliver(struct machine *machine, int thread, int store, int now)
{
    int *held = &machine->held[thread][machine->location[store]];

    *held = MAX(*held, store);
    for (int older = 0; older <= store; older++)
        if (machine->location[older] == machine->location[store])
            machine->arrival[thread][older] = MIN(machine->arrival[thread][older], now);
}

static void run_machine(struct machine *machine, GRand *random, int distinct_values)
{
    memset(machine->held, -1, sizeof machine->held);
    for (int i = 0; i < THREADS * EVENTS; i++)
        machine->arrival[i / EVENTS][i % EVENTS] = NEVER;
    for (int now = 0; now < EVENTS; now++) {
        int thread = now < THREADS ? now : g_rand_int_range(random, 0, THREADS);
        int location = machine->location[now] = g_rand_int_range(random, 0, LOCATIONS);
        bool stores = g_rand_boolean(random);

        for (int store = 0; store < now; store++)
            if (machine->value[store] && g_rand_int_range(random, 0, 5) == 0)
                deliver(machine, thread, store, now);
        machine->value[now] = stores ? 1 + now % distinct_values : 0;
        if (stores)
            deliver(machine, thread, now, now);
        int held = machine->held[thread][location];
        g_string_append_printf(machine->text, "P%d %s x%d %d\n", thread, stores ? "store" : "load",
                               location, held < 0 ? 0 : machine->value[held]);
    }
}

static void proved_bounds_hold_the_true_arrival(void **state G_GNUC_UNUSED)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned bounds = 0, conflicts = 0;

    for (int round = 0; round < 2000; round++) {
        struct machine machine = { .text = g_string_new(NULL) };

        run_machine(&machine, random, round % 2 ? EVENTS : 3);
        struct subject subject = perceive(machine.text->str);
        for (guint thread = 0; thread < THREADS; thread++) {
            for (guint i = 0; i < steps_of(&subject, thread)->len; i++) {
                struct perceived_step step =
                    g_array_index(steps_of(&subject, thread), struct perceived_step, i);
                uint32_t arrival = machine.arrival[thread][step.event];

                if ((step.after != NO_EVENT && step.after >= arrival) ||
                    (step.by != NO_EVENT && step.by < arrival))
                    fail_msg("P%u, store %u:\n%s", thread, step.event, machine.text->str);
                bounds += step.arrival && perceived_step_proved(&step);
            }
        }
        conflicts += subject.perception->conflicts->len;
        subject_clear(&subject);
        g_string_free(machine.text, TRUE);
    }
    assert_in_range(bounds, 5000, UINT_MAX);
    assert_in_range(conflicts, 100, UINT_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stale_load_after_a_fresh_one_is_a_crossing),
        cmocka_unit_test(a_store_that_no_load_places_is_only_possible),
        cmocka_unit_test(a_value_that_two_stores_gave_proves_nothing),
        cmocka_unit_test(observers_that_disagree_are_both_marked),
        cmocka_unit_test(a_read_barrier_takes_the_old_value_out_of_sight),
        cmocka_unit_test(proved_bounds_hold_the_true_arrival),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
