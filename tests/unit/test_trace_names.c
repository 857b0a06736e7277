#include "tests/unit/sample_traces.h"
#include "tests/unit/unit.h"
#include "trace/blocks.h"
#include "trace/dependency.h"
#include "trace/names.h"

static struct trace *recorded(const char *text)
{
    g_autofree char *path = g_build_filename(scratch_folder(), "names.trace", NULL);

    record_typed_trace(text, path, UINT32_MAX);
    return trace_load(path, NULL);
}

static void assert_name(char *got, const char *wanted)
{
    assert_string_equal(got, wanted);
    g_free(got);
}

static struct site *site_of(struct trace *trace, uint32_t event)
{
    return (struct site *)trace_site_of(trace, &trace->events[event]);
}

static void test_events_are_told(void **state G_GNUC_UNUSED)
{
    static const char *const lines[][2] = {
        { "store ring 8", "store ring.head = 8" },
        { "load ring+24 &ring+16", "load  ring.slots[2] -> &ring.slots[1]" },
        { "load ring+28:4 -1 unsure", "load  ring.slots[2]+4 -> -1?" },
        { "store ring+8:32 range", "store ring.slots (32 bytes)" },
        { "rmw plain+4:1 255 0", "rmw   plain+4 -> 255, = 0" },
        { "store plain &ring", "store plain = &ring" },
        { "alloc @0x7000:64 at=src/ring.c:71", "alloc 0x7000 (64 bytes)" },
        { "store @0x7008 0x7f3a2c001b20", "store block from ring.c:71 + 8 = 0x7f3a2c001b20" },
        { "store @0x7040 1", "store 0x7040 = 1" },
        { "fence release", "fence release" },
        { "lock guard", "lock guard" },
        { "gap 4", "gap: 4 events lost" },
    };
    g_autoptr(GString) text =
        g_string_new("location ring at=0x4000 size=40\nlocation plain at=0x5000 size=8\n");

    for (size_t i = 0; i < G_N_ELEMENTS(lines); i++)
        g_string_append_printf(text, "T %s\n", lines[i][0]);
    struct trace *trace = recorded(text->str);
    for (size_t i = 0; i < G_N_ELEMENTS(lines); i++)
        assert_name(trace_event_text(trace, i), lines[i][1]);
    assert_name(trace_event_text_reading(trace, 1, 0), "load  ring.slots[2] -> 0");
    trace_free(trace);
}

static void test_places_threads_and_source(void **state G_GNUC_UNUSED)
{
    struct trace *trace = recorded("thread A name=\"w\\x1b\"\nthread B name=\"w\\x1b\"\n"
                                   "A load @0x10 0 at=src/ring.c:25\nC load @0x10 0 at=\"\"\n");

    site_of(trace, 0)->expression = "r->tail";
    assert_name(trace_location_name(trace, 0), "r->tail");
    assert_name(trace_event_place(trace, 0), "ring.c:25");
    assert_name(trace_event_place(trace, 1), "sample+0x1");
    assert_name(trace_thread_name(trace, 1), "w\\x1b#2");
    assert_name(trace_thread_name(trace, 2), "C");
    assert_name(trace_source_line(trace, "sample.c", 2), "        publish();");
    assert_name(trace_source_line(trace, "sample.c", 4), "last");
    assert_null(trace_source_line(trace, "sample.c", 5));
    assert_null(trace_source_line(trace, "other.c", 1));
    trace_free(trace);
}

static void test_reused_memory_belongs_to_the_latest_block(void **state G_GNUC_UNUSED)
{
    struct trace *trace = typed_trace("T fence mb\nT alloc @0x1000:32\nT alloc @0x1020:32\n"
                                      "T alloc @0x1000:32\nT alloc @0x800:4096\n");

    assert_int_equal(trace_block_at(trace, 0, 0x1008), NO_EVENT);
    assert_int_equal(trace_block_at(trace, 2, 0x1008), 1);
    assert_int_equal(trace_block_at(trace, 3, 0x1008), 3);
    assert_int_equal(trace_block_at(trace, 3, 0x103f), 2);
    assert_int_equal(trace_block_at(trace, 3, 0x1040), NO_EVENT);
    assert_int_equal(trace_block_at(trace, 4, 0x1008), 4);
    trace_free(trace);
}

static void assert_depends(const struct trace *trace, uint32_t event, uint32_t on, uint8_t kind)
{
    struct dependency found[MAX_DEPENDENCIES];

    assert_int_equal(trace_dependencies_of(trace, event, found), on != NO_EVENT);
    assert_true(on == NO_EVENT ||
                (found->event == event && found->on == on && found->kind == kind));
}

static void test_dependencies_of_a_recording(void **state G_GNUC_UNUSED)
{
    struct trace *trace = recorded("A load p 0x70000 at=f:1 id=a\n"
                                   "A load p 0x90003 at=f:1\n"
                                   "B load p 0xa0000 at=f:1\n"
                                   "A store x 1 ctrl=a at=f:2\n"
                                   "A load @0x90010 5 at=f:3\n"
                                   "A load @0xa0010 6 at=f:3\n"
                                   "A store y 5 at=f:4\n"
                                   "A gap\n"
                                   "A store x 2 at=f:2\n");

    assert_depends(trace, 3, 1, DEPENDENCY_CONTROL);
    assert_depends(trace, 8, NO_EVENT, 0);
    assert_depends(trace, 4, NO_EVENT, 0);
    site_of(trace, 4)->flags |= SITE_ADDRESS_UNTRACKED;
    site_of(trace, 6)->flags |= SITE_DATA_UNTRACKED;
    assert_depends(trace, 4, 1, DEPENDENCY_ADDRESS);
    assert_depends(trace, 5, NO_EVENT, 0);
    assert_depends(trace, 6, NO_EVENT, 0);
    site_of(trace, 4)->flags |= SITE_VALUE_ESCAPES;
    assert_depends(trace, 6, 4, DEPENDENCY_DATA);
    trace_free(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_events_are_told),
        cmocka_unit_test(test_places_threads_and_source),
        cmocka_unit_test(test_reused_memory_belongs_to_the_latest_block),
        cmocka_unit_test(test_dependencies_of_a_recording),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
