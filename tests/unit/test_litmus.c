/* Every verdict of the litmus corpus: see tests/litmus/README.md. */
#include "tests/unit/judged.h"
#include "tests/unit/unit.h"

#include <jansson.h>

#define PUBLIC_CORPUS TESTS_DIR "/../../shared/litmus/public.jsonl"

enum { PADDING = 130 };

static bool is_explained(const struct judged *judged, enum model model)
{
    for (guint i = 0; i < judged->findings->len; i++) {
        const struct finding *finding = judged->findings->pdata[i];

        if (finding->models & MODEL_BIT(model) && finding->shape && finding->explanation)
            return true;
    }
    return false;
}

/* Loads of a location that nobody stores change no verdict, but make a trace long enough to be
 * searched by windows. Around a thread's own events they also tie the case to the rest. */
static char *padded(const char *trace, unsigned padding, bool tied)
{
    GString *text = g_string_new(tied ? "P0 load padding 0\n" : "");

    g_string_append(text, trace);
    for (unsigned i = 0; i < padding; i++)
        g_string_append(text, "P0 load padding 0\n");
    return g_string_free(text, FALSE);
}

static unsigned count_mismatches(json_t *test, unsigned padding, bool tied)
{
    g_autofree char *text =
        padded(json_string_value(json_object_get(test, "trace")), padding, tied);
    struct judged judged = judged_read(text);
    unsigned mismatches = 0;

    for (enum model model = 0; model < MODEL_COUNT; model++) {
        const char *expected = json_string_value(
            json_object_get(json_object_get(test, "verdicts"), model_name(model)));
        if (!expected)
            continue;
        enum verdict verdict = judged_under(&judged, model);
        if (!g_str_equal(verdict_name(verdict), expected) ||
            is_explained(&judged, model) != (verdict == VERDICT_FORBIDDEN) ||
            !(verdict_models_for_text(judged.trace) & MODEL_BIT(model))) {
            print_error("%s under %s: %s, should be %s\n",
                        json_string_value(json_object_get(test, "name")), model_name(model),
                        verdict_name(verdict), expected);
            mismatches++;
        }
    }
    judged_clear(&judged);
    return mismatches;
}

/* Returns the number of cases. */
static unsigned match_corpus(const char *path)
{
    g_autofree char *contents = NULL;
    unsigned cases = 0, mismatches = 0;

    assert_true(g_file_get_contents(path, &contents, NULL, NULL));
    for (char *rest = contents, *line; (line = strsep(&rest, "\n")) && *line; cases++) {
        json_t *test = json_loads(line, 0, NULL);

        assert_non_null(test);
        mismatches += count_mismatches(test, 0, false) + count_mismatches(test, PADDING, cases % 2);
        json_decref(test);
    }
    assert_int_equal(mismatches, 0);
    return cases;
}

static void generated_cases_get_herds_verdicts(void **state G_GNUC_UNUSED)
{
    assert_int_equal(match_corpus(TESTS_DIR "/litmus/generated.jsonl"), 2096);
}

static void worked_examples_get_their_verdicts(void **state G_GNUC_UNUSED)
{
    assert_int_equal(match_corpus(TESTS_DIR "/litmus/classic.jsonl"), 33);
}

static void public_kernel_tests_get_herds_verdicts(void **state G_GNUC_UNUSED)
{
    assert_true(match_corpus(PUBLIC_CORPUS) > 0);
}

int main(void)
{
    const struct CMUnitTest own[] = {
        cmocka_unit_test(generated_cases_get_herds_verdicts),
        cmocka_unit_test(worked_examples_get_their_verdicts),
    };
    const struct CMUnitTest outside[] = { cmocka_unit_test(
        public_kernel_tests_get_herds_verdicts) };
    int failed = cmocka_run_group_tests(own, NULL, NULL);

    if (g_file_test(PUBLIC_CORPUS, G_FILE_TEST_EXISTS))
        failed += cmocka_run_group_tests(outside, NULL, NULL);
    return failed;
}
