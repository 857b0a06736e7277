#include "tests/unit/sample_traces.h"
#include "tests/unit/unit.h"
#include "trace/dependency.h"
#include "trace/limits.h"
#include "trace/text/words.h"

static const char sample[] = "# Grüße\n"
                             "init data=0 flag=0\n"
                             "P0 store data 1\n"
                             "P0 fence wmb\n"
                             "P0 store flag 0x1 release\n"
                             "P1 load flag 1 once id=a\n"
                             "P1 load data 0 ctrl=a\n";

static char *text_of_bytes(const void *data, size_t size)
{
    g_autoptr(GBytes) bytes = g_bytes_new(data, size);
    g_autoptr(GError) error = NULL;
    struct trace *trace = trace_load_bytes(bytes, "t", &error);
    char *text = trace ? text_of_trace(trace) : g_strdup(error->message);

    trace_free(trace);
    return text;
}

static void assert_reads_as_sample(const void *data, size_t size)
{
    g_autofree char *wanted = text_of_bytes(sample, strlen(sample));
    g_autofree char *got = text_of_bytes(data, size);

    assert_string_equal(got, wanted);
}

static void test_events_are_read(void **state G_GNUC_UNUSED)
{
    struct trace *trace = typed_trace(sample);
    struct dependency dependencies[MAX_DEPENDENCIES];

    assert_int_equal(trace->event_count, 5);
    assert_false(trace->from_run);
    assert_int_equal(trace->events[1].fence, FENCE_WMB);
    assert_int_equal(trace->events[2].order, ORDER_RELEASE);
    assert_int_equal(trace->events[3].order, ORDER_RELAXED);
    assert_int_equal(trace->events[3].address, trace->events[2].address);
    assert_int_equal(trace->events[3].thread, 1);
    assert_int_equal(trace->events[3].line, 6);
    assert_int_equal(trace_dependencies_of(trace, 3, dependencies), 0);
    assert_int_equal(trace_dependencies_of(trace, 4, dependencies), 1);
    assert_int_equal(dependencies[0].on, 3);
    assert_int_equal(dependencies[0].kind, DEPENDENCY_CONTROL);
    trace_free(trace);
}

static void test_encodings_change_nothing(void **state G_GNUC_UNUSED)
{
    static const char *const encodings[] = { "UTF-8",    "UTF-16LE", "UTF-16BE",
                                             "UTF-32LE", "UTF-32BE", "ISO-8859-1" };
    g_autofree char *marked = g_strconcat("\xef\xbb\xbf", sample, NULL);

    for (size_t i = 0; i < G_N_ELEMENTS(encodings); i++)
        for (int mark = 0; mark <= g_str_has_prefix(encodings[i], "UTF"); mark++) {
            size_t size;
            g_autofree char *bytes =
                g_convert(mark ? marked : sample, -1, encodings[i], "UTF-8", NULL, &size, NULL);

            assert_reads_as_sample(bytes, size);
        }
}

static void test_spelling_changes_nothing(void **state G_GNUC_UNUSED)
{
    static const char *const changes[][2] = {
        { "\n", "\r\n" },      { "\n", "\r" },           { "\n", " \n\n" },
        { " ", "\t" },         { " ", "\xc2\xa0" },      { " ", "\xa0" },
        { " ", "\u202f" },     { "=", " = " },           { "store", "STORE" },
        { "init", "Init" },    { "wmb", "WMB#x" },       { "ctrl", "CTRL" },
        { "0x1", "0X01" },     { "release", "Release" }, { "0 flag", "0, flag" },
        { "ü", "\x83\x5c\"" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(changes); i++) {
        g_autoptr(GString) text = g_string_new(sample);

        assert_true(g_string_replace(text, changes[i][0], changes[i][1], 0));
        assert_reads_as_sample(text->str, text->len);
    }
    assert_reads_as_sample(sample, strlen(sample) - 1);
}

static void test_mistakes_are_placed(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][2] = {
        { "\n\r\nP0 stor x 1", "t:3:4: expected an event" },
        { "P0\u00a0\u00a0store x one", "t:1:13: expected a value" },
        { "P0 store x  # no value", "t:1:11: expected a value" },
        { "P0 store x 18446744073709551616", "t:1:12: expected a value" },
        { "P0 store x:1 256", "t:1:14: expected a value that fits 8 bits" },
        { "P0 store x:9 1", "t:1:12: expected a number from 0 to 8" },
        { "P0 store x-y 1", "t:1:11: expected a letter" },
        { "P0 store x 1 full", "t:1:14: expected an order for a load or store" },
        { "P0 store x 1 aquire", "t:1:14: expected an order" },
        { "P0 load x 1 acquire relaxed", "t:1:21: expected KEY=VALUE" },
        { "P0 fence", "t:1:9: expected a kind of fence" },
        { "P0 load x 1 id=a\nP0 load y 1 addr = a, b", "t:2:23: expected the id of an earlier" },
        { "P0 load x 1 id=a\nP1 load y 1 addr=a", "t:2:18: expected the id of an earlier" },
        { "P0 store x 1 id=a\nP0 load y 1 addr=a", "t:2:18: expected the id of an earlier" },
        { "P0 load x 1 id=a addr=a", "t:1:23: expected the id of an earlier" },
        { "P0 load x 1 colour=red", "t:1:13: expected a key" },
        { "init x", "t:1:6: expected LOCATION=VALUE" },
        { "init x=1 x=2", "t:1:10: expected one value" },
        { "thread T name=\"open", "t:1:15: expected a closing quote" },
        { "P0 store x+1048575 1", "t:1:10: this reaches past" },
        { "P0 \x1b[2J", "found '\\x1b[2J'" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *message = text_of_bytes(cases[i][0], strlen(cases[i][0]));

        if (!strstr(message, cases[i][1]))
            fail_msg("%s gave %s", cases[i][0], message);
    }
}

static void test_a_zero_byte_is_placed(void **state G_GNUC_UNUSED)
{
    static const char text[] = "P0 store data 1\nP0 sto\0re flag 1\n";
    g_autofree char *message = text_of_bytes(text, sizeof(text) - 1);

    assert_string_equal(message, "t:2:7: expected text, found a zero byte");
}

static void test_no_name_is_reserved(void **state G_GNUC_UNUSED)
{
    struct trace *trace = typed_trace("location lock size=16\ndevice device\nio io\n"
                                      "device store io 1\ninit load lock+8 0\n");

    assert_int_equal(trace->event_count, 2);
    assert_true(g_array_index(trace->threads, struct trace_thread, 0).device);
    assert_int_equal(trace->events[0].flags, EVENT_IO);
    assert_int_equal(trace->events[1].flags, 0);
    trace_free(trace);
}

static void test_limits(void **state G_GNUC_UNUSED)
{
    g_autofree char *long_line = g_strnfill(MAX_LINE_BYTES + 1, 'x');
    g_autofree char *too_long = text_of_bytes(long_line, MAX_LINE_BYTES + 1);
    g_autoptr(GString) text = g_string_new(NULL);

    assert_non_null(strstr(too_long, "t:1:1: the line is longer than the limit"));
    for (int thread = 0; thread <= MAX_THREADS; thread++)
        g_string_append_printf(text, "T%d fence mb\n", thread);
    g_autofree char *too_many = text_of_bytes(text->str, text->len);
    assert_non_null(strstr(too_many, "t:65536:1: more threads than the limit"));
}

static void assert_same_events(const struct trace *a, const struct trace *b)
{
    assert_int_equal(a->event_count, b->event_count);
    for (uint32_t i = 0; i < a->event_count; i++) {
        struct event x = a->events[i], y = b->events[i];
        struct dependency of_a[MAX_DEPENDENCIES], of_b[MAX_DEPENDENCIES];
        size_t count = trace_dependencies_of(a, i, of_a);

        x.line = y.line = x.site = y.site = 0;
        /* Named locations get their addresses in the order in which a file first uses them. */
        if (x.address != y.address) {
            assert_string_equal(trace_symbol_at(a, x.address)->name,
                                trace_symbol_at(b, y.address)->name);
            y.address = x.address;
        }
        assert_memory_equal(&x, &y, sizeof(x));
        assert_int_equal(trace_dependencies_of(b, i, of_b), count);
        for (size_t k = 0; k < count; k++)
            assert_int_equal(of_a[k].on + of_a[k].kind, of_b[k].on + of_b[k].kind);
    }
}

static void test_export_loses_nothing(void **state G_GNUC_UNUSED)
{
    struct trace *trace = trace_load(TESTS_DIR "/fuzz/seeds/text/every_word.txt", NULL);
    g_autofree char *text = text_of_trace(trace);
    struct trace *copy = typed_trace(text);
    g_autofree char *again = text_of_trace(copy);

    assert_int_equal(trace->event_count, 24);
    assert_same_events(trace, copy);
    assert_true(copy->from_run && copy->exact_order);
    assert_int_equal(copy->lost, 3);
    assert_int_equal(copy->caveats->len, 1);
    assert_string_equal(g_array_index(copy->threads, struct trace_thread, 0).name,
                        "the \"main\" thread\n");
    assert_string_equal(trace_symbol_at(copy, 0x404080)->name, "odd::name<\xff>");
    assert_string_equal(again, text);
    assert_true(g_str_is_ascii(text));
    trace_free(trace);
    trace_free(copy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_events_are_read),
        cmocka_unit_test(test_encodings_change_nothing),
        cmocka_unit_test(test_spelling_changes_nothing),
        cmocka_unit_test(test_mistakes_are_placed),
        cmocka_unit_test(test_a_zero_byte_is_placed),
        cmocka_unit_test(test_no_name_is_reserved),
        cmocka_unit_test(test_limits),
        cmocka_unit_test(test_export_loses_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
