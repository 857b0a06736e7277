/* What `run` keeps in a trace is read back with suspicion. */
#include "replay/analysis.h"
#include "replay/force/schedule.h"
#include "replay/results.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

static json_t *sound_schedule(void)
{
    return json_pack("{s:i, s:[[s,i]], s:[i], s:[i], s:[], s:[], s:[i,i]}", "mode",
                     STEER_LATE_STORE, "sites", "abcd", 4096, "first", 0, "second", 0, "gates",
                     "prophecy", "turns", 1, 7);
}

static bool reads_with(const char *key, const char *value)
{
    json_auto_t *json = sound_schedule();
    struct schedule schedule;

    json_object_set_new(json, key, json_loads(value, JSON_DECODE_ANY, NULL));
    bool read = schedule_from_json(json, &schedule);
    schedule_clear(&schedule);
    return read;
}

static void test_a_damaged_schedule_is_refused(void **state G_GNUC_UNUSED)
{
    assert_true(reads_with("seed", "5"));
    assert_false(reads_with("mode", "99"));
    assert_false(reads_with("first", "[1]"));
    assert_false(reads_with("second", "[]"));
    assert_false(reads_with("turns", "[0, \"1\"]"));
    assert_false(reads_with("gates", "3"));
    assert_false(reads_with("sites", "[[1, 2]]"));
}

static void test_damaged_results_are_named(void **state G_GNUC_UNUSED)
{
    static const char text[] = "P0 store x 1\n", cut[] = "{\"models\":";
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));
    struct trace *trace = trace_load_bytes(bytes, "text", NULL);

    g_hash_table_insert(trace->attachments, g_strdup(ATTACHMENT_RESULTS),
                        g_bytes_new_static(cut, strlen(cut)));
    struct analysis *analysis = analysis_run(trace, &(struct analysis_options){ 0 }, NULL);
    assert_int_equal(analysis->notes->len, 1);
    assert_non_null(strstr(analysis->notes->pdata[0], "damaged"));
    analysis_free(analysis);
    trace_free(trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_damaged_schedule_is_refused),
        cmocka_unit_test(test_damaged_results_are_named),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
