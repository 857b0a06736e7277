#include "tests/unit/sample_traces.h"
#include "tests/unit/unit.h"
#include "trace/binary/chunk.h"
#include "trace/binary/records.h"
#include "trace/limits.h"
#include "trace/writer.h"

#include <unistd.h>
#include <zlib.h>

static const char run[] =
    "A store x 1 at=a.c:1\nB load x 1 acquire at=b.c:2\nA store y 2 at=a.c:3\n"
    "B load y 2 at=b.c:4\nA fence wmb at=a.c:5\nB rmw y 2 3 at=b.c:6\n";
enum { RUN_EVENTS = 6, THREADS = 3 };

static char path[PATH_MAX];

static struct trace_writer *open_writer(unsigned threads)
{
    struct trace_writer *writer =
        trace_writer_open(path, &(struct trace_command){ .engine = ENGINE_UPROBE }, NULL);

    while (threads--)
        trace_writer_add_thread(writer, &(struct trace_thread){ .name = "t" });
    return writer;
}

static struct trace *close_and_load(struct trace_writer *writer)
{
    assert_true(trace_writer_close(writer, (struct trace_ending){ ENDING_EXITED, 0 }, NULL));
    struct trace *trace = trace_load(path, NULL);
    assert_non_null(trace);
    return trace;
}

static GByteArray *sample_file(void)
{
    char *bytes;
    size_t size;

    record_typed_trace(run, path, 2);
    assert_true(g_file_get_contents(path, &bytes, &size, NULL));
    return g_byte_array_new_take((uint8_t *)bytes, size);
}

static struct trace *load_array(const GByteArray *file, size_t size, GError **error)
{
    g_autoptr(GBytes) bytes = g_bytes_new(file->data, size);

    return trace_load_bytes(bytes, "t", error);
}

static bool is_cut_off(const struct trace *trace)
{
    return trace->caveats->len == 1 &&
           g_array_index(trace->caveats, struct trace_caveat, 0).kind == CAVEAT_CUT_OFF;
}

static uint64_t random_number(GRand *random)
{
    return ((uint64_t)g_rand_int(random) << 32 | g_rand_int(random)) >>
           g_rand_int_range(random, 1, 64);
}

static struct event random_event(GRand *random, uint64_t time)
{
    struct event event = {
        .time = time,
        .kind = g_rand_int_range(random, EVENT_LOAD, EVENT_RMW + 1),
        .order = g_rand_int_range(random, 0, ORDER_COUNT),
        .size = g_rand_int_range(random, 1, MAX_ACCESS_BYTES + 1),
        .thread = g_rand_int_range(random, 0, THREADS),
        .cpu = g_rand_int_range(random, 0, 2) * 300,
        .address = random_number(random),
        .site = NO_SITE,
    };

    event.value = ~random_number(random) & value_mask_of(event.size);
    event.stored = event.kind == EVENT_RMW ? random_number(random) & value_mask_of(event.size) : 0;
    return event;
}

static void test_events_come_back_in_order_of_time(void **state G_GNUC_UNUSED)
{
    enum { COUNT = 150000, HEAD = 1000 };
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autofree struct event *events = g_new(struct event, COUNT);
    struct trace_writer *writer = open_writer(THREADS);

    for (uint32_t i = 0; i < COUNT; i++) {
        events[i] = random_event(random, 7 * (uint64_t)i);
        trace_writer_add_events(writer, &events[i], 1);
    }
    struct trace *trace = close_and_load(writer), *head = trace_load_head(path, HEAD, NULL);
    assert_int_equal(trace->event_count, COUNT);
    assert_int_equal(memcmp(trace->events, events, COUNT * sizeof(*events)), 0);
    assert_int_equal(head->event_count, HEAD);
    assert_int_equal(memcmp(head->events, events, HEAD * sizeof(*events)), 0);
    assert_int_equal(trace->caveats->len + head->caveats->len, 0);
    trace_free(trace);
    trace_free(head);
}

static void test_tables_come_back(void **state G_GNUC_UNUSED)
{
    record_typed_trace(run, path, 2);
    struct trace *trace = trace_load(path, NULL);
    const struct site *site = trace_site_of(trace, &trace->events[1]);

    assert_string_equal(trace->command.argv[1], "an argument");
    assert_string_equal(trace->command.environment[0], "A=b");
    assert_int_equal(trace->ending.code, 3);
    assert_true(trace->from_run);
    assert_string_equal(g_array_index(trace->modules, struct trace_module, 0).build_id, "0123abcd");
    assert_string_equal(g_array_index(trace->stacks, struct trace_stack, 0).frames->function,
                        "main");
    assert_string_equal(site->frames->file, "b.c");
    assert_int_equal(site->frames->line, 2);
    assert_int_equal(site->flags, SITE_FEEDS_DATA | SITE_FEEDS_BRANCH);
    trace_free(trace);
}

static void test_sites_stamp_their_events(void **state G_GNUC_UNUSED)
{
    const struct site sites[] = {
        { .kind = SITE_CAS, .order = ORDER_ACQ_REL, .failure_order = ORDER_ACQUIRE },
        { .kind = SITE_RMW, .order = ORDER_SEQ_CST, .flags = SITE_SOURCE_STORE },
        { .kind = SITE_FENCE, .fence = FENCE_SEQ_CST },
        { .kind = SITE_FENCE, .fence = FENCE_SFENCE },
        { .kind = SITE_CALL },
    };
    const struct event events[] = {
        { .site = 0, .kind = EVENT_LOAD, .size = 4, .flags = EVENT_FAILED_CAS },
        { .site = 1, .kind = EVENT_RMW, .size = 4, .value = 1, .stored = 2 },
        { .site = 2, .kind = EVENT_FENCE },
        { .site = 3, .kind = EVENT_FENCE },
        { .site = 4, .kind = EVENT_STORE, .size = 1, .order = ORDER_RELEASE },
        { .site = 99, .kind = EVENT_STORE, .size = 1 },
        { .site = 0, .kind = EVENT_KIND_COUNT },
    };
    struct trace_writer *writer = open_writer(1);

    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++)
        trace_writer_add_site(writer, &sites[i]);
    trace_writer_add_events(writer, events, G_N_ELEMENTS(events));
    struct trace *trace = close_and_load(writer);
    const struct event *got = trace->events;
    assert_true(got[0].order == ORDER_ACQUIRE && got[0].flags & EVENT_LOCKED);
    assert_true(got[1].kind == EVENT_STORE && got[1].value == 2 && got[1].flags == EVENT_LOCKED);
    assert_true(got[2].fence == FENCE_SEQ_CST && got[2].flags == EVENT_LOCKED);
    assert_true(got[3].fence == FENCE_SFENCE && got[3].flags == 0);
    assert_int_equal(got[4].order, ORDER_RELEASE);
    assert_int_equal(got[5].site, NO_SITE);
    assert_true(got[6].kind == EVENT_GAP && trace->lost == 1);
    trace_free(trace);
}

/* Each letter of `turn` is a load of one place. */
static void assert_spin_folds(const char *turn, uint32_t turns)
{
    struct trace_writer *writer = open_writer(1);
    uint32_t period = strlen(turn), total = period * turns;
    struct event event = { .kind = EVENT_LOAD, .size = 4, .site = NO_SITE };

    for (event.time = 0; event.time <= total; event.time++) {
        event.address = (uint8_t)turn[event.time % period];
        event.value = event.time == total;
        trace_writer_add_events(writer, &event, 1);
    }
    struct trace *trace = close_and_load(writer);
    assert_int_equal(trace->represented, total + 1);
    assert_in_range(trace->event_count, 2 * period + 1, 4 * period);
    for (uint32_t i = 0; i < period; i++) {
        assert_int_equal(trace->events[i].time, i);
        assert_int_equal(trace->events[trace->event_count - 1 - i].time, total - i);
    }
    trace_free(trace);
}

static void test_spins_fold(void **state G_GNUC_UNUSED)
{
    assert_spin_folds("a", 100000);
    assert_spin_folds("ab", 1000);
    assert_spin_folds("aab", 1000);
    assert_spin_folds("abacad", 1000);
    assert_spin_folds("abcdefghijklmnopqrstuvwxyz", 1000);
}

static void test_loads_of_different_stores_do_not_fold(void **state G_GNUC_UNUSED)
{
    struct trace_writer *writer = open_writer(1);
    struct event event = { .kind = EVENT_LOAD, .size = 4, .site = NO_SITE };

    for (; event.version < 10; event.version++)
        trace_writer_add_events(writer, &event, 1);
    struct trace *trace = close_and_load(writer);
    assert_int_equal(trace->event_count, 10);
    trace_free(trace);
}

static uint32_t whole_events(const GByteArray *file, size_t size)
{
    struct span span = { file->data + FILE_HEADER_BYTES, file->data + size, false };
    struct chunk chunk;
    uint32_t events = 0;

    while (chunk_take(&span, &chunk))
        events += chunk.events;
    return events;
}

static void test_cut_or_changed_at_any_byte(void **state G_GNUC_UNUSED)
{
    g_autoptr(GByteArray) file = sample_file();

    for (size_t at = 0; at < file->len; at++) {
        struct trace *cut = load_array(file, at, NULL);

        file->data[at] ^= 1 << at % 8;
        struct trace *changed = load_array(file, file->len, NULL);
        file->data[at] ^= 1 << at % 8;
        assert_int_equal(cut != NULL, at >= FILE_HEADER_BYTES);
        assert_int_equal(changed != NULL, at >= FILE_HEADER_BYTES);
        if (!cut || !changed)
            continue;
        assert_true(is_cut_off(cut) && is_cut_off(changed));
        assert_int_equal(cut->represented, whole_events(file, at));
        assert_int_equal(changed->represented, cut->represented);
        assert_int_equal(cut->lost, cut->represented ? 2 : 0);
        trace_free(cut);
        trace_free(changed);
    }
}

static void append_chunk(GByteArray *file, unsigned kind, uint32_t events, const GByteArray *plain)
{
    ZSTD_CCtx *packer = ZSTD_createCCtx();

    chunk_append(file, packer, kind, events, plain);
    ZSTD_freeCCtx(packer);
}

static void test_what_a_later_release_adds_is_skipped(void **state G_GNUC_UNUSED)
{
    static const uint8_t added[] = { 99, 2, 0,   0, 0, 1, 2, RECORD_THREAD_NAME, 6, 0, 0,
                                     0,  0, 'Z', 0, 7, 8, 9 };
    g_autoptr(GByteArray) file = sample_file(), records = g_byte_array_new();

    g_byte_array_append(records, added, sizeof(added));
    append_chunk(file, 99, 5, records);
    append_chunk(file, CHUNK_RECORDS, 0, records);
    struct trace *trace = load_array(file, file->len, NULL);
    assert_int_equal(trace->event_count, RUN_EVENTS);
    assert_int_equal(trace->caveats->len, 0);
    assert_string_equal(g_array_index(trace->threads, struct trace_thread, 0).name, "Z");
    trace_free(trace);
}

/* Sets one word of the header at `offset`, and mends the header's checksum. */
static void assert_refused(size_t offset, size_t word, uint32_t value, const char *cause)
{
    g_autoptr(GByteArray) file = sample_file();
    g_autoptr(GError) error = NULL;
    uint32_t words[6];

    memcpy(words, file->data + offset, sizeof(words));
    words[word] = value;
    if (word == 1)
        words[0] = CHUNK_EVENTS;
    words[5] = crc32(0, (const uint8_t *)words, sizeof(words) - sizeof(words[5]));
    memcpy(file->data + offset, words, sizeof(words));
    assert_null(load_array(file, file->len, &error));
    if (!strstr(error->message, cause))
        fail_msg("%s", error->message);
}

static void test_refusals(void **state G_GNUC_UNUSED)
{
    assert_refused(0, 2, FORMAT_VERSION + 1, "newer fenceline");
    assert_refused(0, 3, 1U << 31, "newer fenceline");
    assert_refused(FILE_HEADER_BYTES, 1, UINT32_MAX, "events that fit this machine's memory");
    assert_refused(FILE_HEADER_BYTES, 2, MAX_CHUNK_BYTES + 1, "the limit is 64 MiB");
    assert_refused(FILE_HEADER_BYTES, 1, 1, "malformed");
}

static void test_threads_past_the_limit_leave_a_caveat(void **state G_GNUC_UNUSED)
{
    struct trace_writer *writer = open_writer(MAX_THREADS + 5);

    trace_writer_add_events(writer, &(struct event){ .thread = MAX_THREADS, .size = 1 }, 1);
    struct trace *trace = close_and_load(writer);
    assert_int_equal(trace->threads->len, MAX_THREADS);
    assert_int_equal(trace->caveats->len, 1);
    assert_int_equal(trace->event_count, 0);
    trace_free(trace);
}

static void test_attachments(void **state G_GNUC_UNUSED)
{
    enum { LARGE = 2 * ATTACHMENT_PIECE_BYTES + 5 };
    g_autoptr(GBytes) large = g_bytes_new_take(g_strnfill(LARGE, 'x'), LARGE);
    g_autoptr(GBytes) empty = g_bytes_new("", 0);

    for (int cut = 0; cut <= 1; cut++) {
        g_autoptr(GByteArray) file = sample_file();

        assert_int_equal(truncate(path, file->len - cut), 0);
        assert_true(trace_append_attachment(path, "a", empty, NULL));
        assert_true(trace_append_attachment(path, "a", large, NULL));
        assert_true(trace_append_attachment(path, "b", empty, NULL));
        struct trace *trace = trace_load(path, NULL);
        assert_true(g_bytes_equal(g_hash_table_lookup(trace->attachments, "a"), large));
        assert_true(g_bytes_equal(g_hash_table_lookup(trace->attachments, "b"), empty));
        assert_int_equal(trace->represented, RUN_EVENTS);
        assert_int_equal(is_cut_off(trace), cut);
        trace_free(trace);
    }
    assert_true(g_file_set_contents(path, run, -1, NULL));
    assert_false(trace_append_attachment(path, "a", empty, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_events_come_back_in_order_of_time),
        cmocka_unit_test(test_tables_come_back),
        cmocka_unit_test(test_sites_stamp_their_events),
        cmocka_unit_test(test_spins_fold),
        cmocka_unit_test(test_loads_of_different_stores_do_not_fold),
        cmocka_unit_test(test_cut_or_changed_at_any_byte),
        cmocka_unit_test(test_what_a_later_release_adds_is_skipped),
        cmocka_unit_test(test_refusals),
        cmocka_unit_test(test_threads_past_the_limit_leave_a_caveat),
        cmocka_unit_test(test_attachments),
    };

    g_snprintf(path, sizeof(path), "%s/sample.trace", scratch_folder());
    return cmocka_run_group_tests(tests, NULL, NULL);
}
