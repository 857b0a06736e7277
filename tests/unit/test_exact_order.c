/* The merge of an inline recording, on events whose clocks say the opposite of their versions. */
#include "tests/unit/unit.h"
#include "trace/writer.h"

enum { THREADS = 3, X = 0x1000, Y = 0x1040, X_IN_ANOTHER_PAGE = 0x5000 };

static struct event step(uint16_t thread, enum event_kind kind, uint64_t address, uint32_t version)
{
    return (struct event){ .thread = thread,
                           .kind = kind,
                           .address = address,
                           .version = version,
                           .size = kind <= EVENT_RMW ? sizeof(uint64_t) : 0,
                           .flags = EVENT_VERSIONED,
                           .site = NO_SITE };
}

/* Each event's value is its place in `events`. Later threads have earlier clocks. */
static struct trace *merged(struct event *events, size_t count)
{
    g_autofree char *path = g_build_filename(scratch_folder(), "trace", NULL);
    struct trace_writer *writer =
        trace_writer_open(path, &(struct trace_command){ .engine = ENGINE_INLINE }, NULL);

    for (int i = 0; i < THREADS; i++)
        trace_writer_add_thread(writer, &(struct trace_thread){ .name = "t" });
    for (size_t i = 0; i < count; i++) {
        events[i].value = i;
        events[i].time = THREADS - events[i].thread;
        trace_writer_add_events(writer, &events[i], 1);
    }
    assert_true(trace_writer_close(writer, (struct trace_ending){ ENDING_EXITED, 0 }, NULL));

    struct trace *trace = trace_load(path, NULL);

    assert_int_equal(trace->event_count, count);
    return trace;
}

static void versions_and_tickets_outrank_the_clock(void **state G_GNUC_UNUSED)
{
    struct event events[] = {
        step(0, EVENT_LOAD, X, 0),  step(1, EVENT_STORE, X_IN_ANOTHER_PAGE, 1),
        step(0, EVENT_LOAD, X, 1),  step(2, EVENT_RMW, X, 2),
        step(2, EVENT_STORE, Y, 1), step(0, EVENT_LOAD, Y, 1),
        step(0, EVENT_POST, Y, 6),  step(1, EVENT_AWAIT, Y, 7),
        step(2, EVENT_POST, Y, 20),
    };
    struct trace *trace = merged(events, G_N_ELEMENTS(events));

    assert_true(trace->exact_order);
    for (uint32_t i = 0; i < trace->event_count; i++) {
        assert_int_equal(trace->events[i].value, i);
        assert_false(trace->events[i].flags & EVENT_UNSURE);
        assert_true(i == 0 || trace->events[i].time >= trace->events[i - 1].time);
    }
    trace_free(trace);
}

static void a_load_of_a_missing_store_is_unsure(void **state G_GNUC_UNUSED)
{
    struct event events[] = { step(0, EVENT_STORE, X, 1), step(1, EVENT_LOAD, X, 2),
                              step(0, EVENT_STORE, X, 3), step(1, EVENT_LOAD, X, 3) };
    struct trace *trace = merged(events, G_N_ELEMENTS(events));

    assert_true(trace->exact_order);
    for (uint32_t i = 0; i < trace->event_count; i++)
        assert_int_equal(trace->events[i].flags & EVENT_UNSURE, i == 1 ? EVENT_UNSURE : 0);
    trace_free(trace);
}

static void versions_that_form_a_cycle_are_not_called_exact(void **state G_GNUC_UNUSED)
{
    struct event events[] = { step(0, EVENT_LOAD, X, 1), step(0, EVENT_STORE, Y, 1),
                              step(1, EVENT_LOAD, Y, 1), step(1, EVENT_STORE, X, 1) };
    struct trace *trace = merged(events, G_N_ELEMENTS(events));

    assert_false(trace->exact_order);
    trace_free(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(versions_and_tickets_outrank_the_clock),
        cmocka_unit_test(a_load_of_a_missing_store_is_unsure),
        cmocka_unit_test(versions_that_form_a_cycle_are_not_called_exact),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
