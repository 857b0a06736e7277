/* What the litmus corpus has no words for: sizes, synchronisation calls, devices, races, and how a
 * verdict is told. */
#include "tests/unit/judged.h"
#include "tests/unit/unit.h"

#include <string.h>

#define SC     MODEL_BIT(MODEL_SC)
#define TSO    MODEL_BIT(MODEL_TSO)
#define ARM64  MODEL_BIT(MODEL_ARM64)
#define LKMM   MODEL_BIT(MODEL_LKMM)
#define C11    MODEL_BIT(MODEL_C11)
#define ALPHA  MODEL_BIT(MODEL_ALPHA)
#define KERNEL (LKMM | ALPHA)

/* The tests write a trace on one line, with semicolons. */
static struct judged read_line(const char *line)
{
    g_autofree char *text = g_strdelimit(g_strdup(line), ";", '\n');

    return judged_read(text);
}

static model_set forbidding(const char *line)
{
    g_autofree char *text = g_strdelimit(g_strdup(line), ";", '\n');

    assert_int_equal(models_that_say(VERDICT_UNKNOWN, text), 0);
    return models_that_say(VERDICT_FORBIDDEN, text);
}

/* The models under which the trace has a finding of that kind. */
static model_set finding_models(enum finding_kind kind, const char *line)
{
    struct judged judged = read_line(line);
    model_set models = 0;

    for (enum model model = 0; model < MODEL_COUNT; model++)
        judged_under(&judged, model);
    for (guint i = 0; i < judged.findings->len; i++) {
        const struct finding *finding = judged.findings->pdata[i];

        assert_non_null(finding->explanation);
        models |= finding->kind == kind ? finding->models : 0;
    }
    judged_clear(&judged);
    return models;
}

static void synchronising_calls_order_under_every_model(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("A store d 1;A post s;B await s;B load d 0"), ALL_MODELS);
    assert_int_equal(forbidding("A store d 1;A spawn B;B start;B load d 0"), ALL_MODELS);
    assert_int_equal(forbidding("B store d 1;B exit;A join B;A load d 0"), ALL_MODELS);
    assert_int_equal(forbidding("A post s;A store d 1;B await s;B load d 0"), 0);
}

static void readers_exclude_writers_but_not_each_other(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("W lock l;W store a 1;W store b 1;W unlock l;"
                                "R read_lock l;R load a 0;R load b 1;R unlock l;"
                                "S read_lock l;S unlock l"),
                     ALL_MODELS);
    assert_int_equal(forbidding("R read_lock l;R store a 1;R load b 1;R unlock l;"
                                "S read_lock l;S store b 1;S load a 1;S unlock l"),
                     0);
}

static void membarrier_stands_in_for_the_other_threads_barrier(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("A store x 1;A membarrier;A load y 0;B store y 1;B load x 0"),
                     ALL_MODELS);
    assert_int_equal(forbidding("A store x 1;A fence mb;A load y 0;B store y 1;B load x 0"), SC);
}

static void streaming_stores_need_sfence(void **state G_GNUC_UNUSED)
{
    assert_int_equal(
        forbidding("A store d 1 nontemporal;A fence wmb;A store f 1;B load f 1;B load d 0"), SC);
    assert_int_equal(
        forbidding("A store d 1 nontemporal;A fence sfence;A store f 1;B load f 1;B load d 0"),
        SC | TSO);
}

static void foreign_words_take_their_nearest_meaning(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("A store d 1;A fence release;A store f 1;"
                                "B load f 1;B fence rmb;B load d 0"),
                     ALL_MODELS);
    assert_int_equal(forbidding("A store x 1 seq_cst;A load y 0 seq_cst;"
                                "B store y 1 seq_cst;B load x 0 seq_cst"),
                     ALL_MODELS);
    assert_int_equal(forbidding("A store d 1;A store p 1 release;"
                                "B load p 1 consume id=p;B load d 0 addr=p"),
                     ALL_MODELS);
}

static void plain_accesses_stay_between_kernel_barriers(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("A store d 1 plain;A fence wmb;A store f 1;"
                                "B load f 1;B fence rmb;B load d 0 plain"),
                     ALL_MODELS);
    assert_int_equal(forbidding("A store d 1;A store p 1 release;"
                                "B load p 1 plain id=p;B load d 0 addr=p"),
                     SC | TSO | ARM64);
}

static void sizes_are_handled_by_the_byte(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding("A store x:4 1;B store x+4:4 2;C load x 0x200000001"), 0);
    assert_int_equal(forbidding("A store x 0x200000001;B load x:4 1;B fence mb;B load x+4:4 0"),
                     ALL_MODELS & ~C11);
    assert_int_equal(forbidding("A store x:4 1;A load x+4:4 0;B store x+4:4 1;B load x:4 0"), SC);
}

static void a_value_made_of_two_stores_is_torn(void **state G_GNUC_UNUSED)
{
    const char *whole = "A store x 0x1111;B store x 0x2222;C load x 0x1122";
    const char *cut = "A store x:2 0x1111;B store x:2 0x2222;C load x:2 0x1122;D load x:1 0";
    const char *halves = "A store x:4 1;A store x+4:4 1;B load x 1";

    assert_int_equal(finding_models(FINDING_TORN, whole), ALL_MODELS);
    assert_int_equal(forbidding(whole), ALL_MODELS);
    assert_int_equal(finding_models(FINDING_TORN, cut), ALL_MODELS);
    assert_int_equal(forbidding(cut), ALL_MODELS);
    assert_int_equal(finding_models(FINDING_TORN, halves), ALL_MODELS);
    assert_int_equal(forbidding(halves), 0);
    assert_int_equal(finding_models(FINDING_TORN, "A store x:4 1;A store x+4:4 1;B load x 0"), 0);
}

static void a_value_that_nobody_stored_is_named(void **state G_GNUC_UNUSED)
{
    const char *lines[] = { "A store x 1;B load x 5", "A rmw x 1 1", "A store x 1;final x=0",
                            "A load x 0;final y=1" };

    for (size_t i = 0; i < G_N_ELEMENTS(lines); i++) {
        assert_int_equal(finding_models(FINDING_UNSTORED, lines[i]), ALL_MODELS);
        assert_int_equal(forbidding(lines[i]), ALL_MODELS);
    }
    assert_int_equal(forbidding("A store x ?;B load x 5"), 0);
}

static model_set racing(const char *publish, const char *consume)
{
    g_autofree char *line =
        g_strdup_printf("A store d 1 plain;%s;%s;B load d 1 plain", publish, consume);

    return finding_models(FINDING_RACE, line);
}

static void unordered_plain_accesses_race(void **state G_GNUC_UNUSED)
{
    assert_int_equal(racing("A store f 1", "B load f 1"), C11 | LKMM);
    assert_int_equal(racing("A store f 1 release", "B load f 1"), C11 | LKMM);
    assert_int_equal(racing("A store f 1;A fence release", "B load f 1 acquire"), C11 | LKMM);
    assert_int_equal(racing("A store f 1 release", "B load f 1 acquire"), 0);
    assert_int_equal(racing("A fence release;A store f 1", "B load f 1;B fence acquire"), 0);
    assert_int_equal(racing("A fence wmb;A store f 1", "B load f 1;B fence rmb"), 0);
    assert_int_equal(racing("A store f 1 release;C rmw f 1 2", "B load f 2 acquire"), 0);
    assert_int_equal(racing("A store f 1 release;C load f 1;C store f 2", "B load f 2 acquire"),
                     C11 | LKMM);
    assert_int_equal(racing("A store f 1 release;A store f 2", "B load f 2 acquire"), LKMM);
    assert_int_equal(finding_models(FINDING_RACE, "A store d 1 plain;A store p 1 release;"
                                                  "B load p 1 id=p;B load d 1 plain addr=p"),
                     C11);
    assert_int_equal(finding_models(FINDING_RACE, "B lock l;B load d 1 plain;B unlock l;"
                                                  "A lock l;A store d 1 plain;A unlock l"),
                     0);
}

static void a_recording_races_only_where_all_was_seen(void **state G_GNUC_UNUSED)
{
    const char *betweens[] = { "A gap;A load z 0", "B gap", "A store d:8 range;B alloc d:8",
                               "A membarrier" };

#define RECORDED "assume recorded;assume exact_order;B load z 0;A store d 1 plain;"
    assert_int_equal(finding_models(FINDING_RACE, RECORDED "B load d 1 plain"), C11 | LKMM);
    for (size_t i = 0; i < G_N_ELEMENTS(betweens); i++) {
        g_autofree char *line = g_strdup_printf(RECORDED "%s;B load d 1 plain", betweens[i]);
        assert_int_equal(finding_models(FINDING_RACE, line), 0);
    }
}

static void recorded_volatile_accesses_may_rely_on_dependencies(void **state G_GNUC_UNUSED)
{
#define PUBLISHED RECORDED "A fence wmb;A store p 1;B load p 1 id=p;"
    assert_int_equal(finding_models(FINDING_RACE, PUBLISHED "B load d 1 plain addr=p"), 0);
    assert_int_equal(finding_models(FINDING_RACE, PUBLISHED "B store d 2 plain ctrl=p"), 0);
    assert_int_equal(finding_models(FINDING_RACE, PUBLISHED "B store p 0 plain"), 0);
    assert_int_equal(finding_models(FINDING_RACE, PUBLISHED "B load d 1 plain ctrl=p"), C11 | LKMM);
}

static model_set forbidding_example(const char *name)
{
    g_autofree char *path = g_strdup_printf("%s/../examples/%s.txt", TESTS_DIR, name);
    g_autofree char *text = NULL;

    assert_true(g_file_get_contents(path, &text, NULL, NULL));
    return models_that_say(VERDICT_FORBIDDEN, text) & KERNEL;
}

static void the_device_examples_are_told_apart(void **state G_GNUC_UNUSED)
{
    assert_int_equal(forbidding_example("doorbell"), 0);
    assert_int_equal(forbidding_example("doorbell_fixed"), KERNEL);
    assert_int_equal(forbidding_example("bridge"), 0);
    assert_int_equal(forbidding_example("bridge_fixed"), KERNEL);
}

static void devices_heed_only_their_own_barriers(void **state G_GNUC_UNUSED)
{
    static const struct {
        const char *format, *heeded[3], *ignored[3];
    } cases[] = {
        { "device D;io bell;C store d 1;C fence %s;C store bell 1;D load bell 1;D load d 0",
          { "io_wmb", "io_mb" },
          { "mb", "dma_wmb", "io_rmb" } },
        { "device D;C store d 1;C fence %s;C store own 1;D load own 1;D load d 0",
          { "dma_wmb", "io_wmb", "io_mb" },
          { "wmb", "mb", "dma_rmb" } },
        { "device D;D store d 1;D store own 1;C load own 1;C fence %s;C load d 0",
          { "dma_rmb", "io_rmb", "io_mb" },
          { "rmb", "mb", "dma_wmb" } },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        for (size_t f = 0; f < 2 * G_N_ELEMENTS(cases[i].heeded); f++) {
            const char *fence = f % 2 ? cases[i].heeded[f / 2] : cases[i].ignored[f / 2];
            g_autofree char *line = fence ? g_strdup_printf(cases[i].format, fence) : NULL;

            if (line)
                assert_int_equal(forbidding(line) & KERNEL, f % 2 ? KERNEL : 0);
        }
    }
    assert_int_equal(forbidding("device D;io a b;A lock q;A store a 1;A load b 0;A unlock q;"
                                "B lock q;B store b 1;B load a 0;B unlock q") &
                         KERNEL,
                     KERNEL);
}

static void shapes_get_their_usual_names(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][2] = {
        { "SB", "A store x 1;A load y 0;B store y 1;B load x 0" },
        { "MP", "B load y 1;B load x 0;A store x 1;A store y 1" },
        { "LB", "A load x 1;A store y 1;B load y 1;B store x 1" },
        { "S", "A store x 2;A store y 1;B load y 1;B store x 1;final x=2" },
        { "R", "A store x 1;A store y 1;B store y 2;B load x 0;final y=2" },
        { "2+2W", "A store x 2;A store y 1;B store y 2;B store x 1;final x=2 y=2" },
        { "WRC", "A store x 1;B load x 1;B store y 1;C load y 1;C load x 0" },
        { "RWC", "A store x 1;B load x 1;B load y 0;C store y 1;C load x 0" },
        { "ISA2", "A store x 1;A store y 1;B load y 1;B store z 1;C load z 1;C load x 0" },
        { "IRIW", "A store x 1;B store y 1;C load x 1;C load y 0;D load y 1;D load x 0" },
        { "CoRR", "A store x 1;A store x 2;B load x 2;B load x 1" },
        { "CoWR", "A store x 1;A load x 0" },
        { "CoRW", "A load x 1;A store x 1" },
        { "CoWW", "A store x 1;A store x 2;final x=1" },
        { "RMW", "A rmw x 0 1;B rmw x 0 2" },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct judged judged = read_line(cases[i][1]);

        assert_int_equal(judged_under(&judged, MODEL_SC), VERDICT_FORBIDDEN);
        assert_int_equal(judged.findings->len, 1);
        assert_string_equal(((struct finding *)judged.findings->pdata[0])->shape, cases[i][0]);
        judged_clear(&judged);
    }
}

static void a_finding_has_the_shortest_cycle_and_its_barriers(void **state G_GNUC_UNUSED)
{
    struct judged judged =
        read_line("A store d 1;A fence wmb;A store f 1;A store g 1;"
                  "B load f 1;B fence rmb;B load d 0;"
                  "C load g 1;C fence mb;C store h 1;B load h 1;B fence rmb;B load d 0");

    judged_under(&judged, MODEL_SC);
    judged_under(&judged, MODEL_LKMM);
    assert_int_equal(judged.findings->len, 1);
    const struct finding *finding = judged.findings->pdata[0];
    const struct cycle_step *steps = (const struct cycle_step *)finding->cycle.steps->data;
    assert_int_equal(finding->models, SC | LKMM);
    assert_int_equal(finding->cycle.steps->len, 4);
    assert_string_equal(finding->cycle.rule, "happens-before");
    assert_int_equal(steps[0].barrier, 1);
    assert_string_equal(steps[0].why, "a write barrier");
    assert_string_equal(steps[2].why, "a read barrier");
    assert_int_equal(finding->pairs->len, 2);
    assert_non_null(strstr(finding->explanation, "a write barrier at line 2"));
    assert_int_equal(model_judge(MODEL_LKMM, &finding->witness, NULL), VERDICT_FORBIDDEN);
    judged_clear(&judged);
}

static void declared_order_counts_under_every_model(void **state G_GNUC_UNUSED)
{
    struct judged judged = read_line("A store x 1;A load y 0;B store y 1;B load x 0");
    g_autoptr(GArray) declared = g_array_new(FALSE, FALSE, sizeof(struct pair));

    for (uint32_t first = 0; first <= 2; first += 2) {
        g_array_append_vals(declared, &(struct pair){ .first = first, .second = first + 1 }, 1);
        for (enum model model = MODEL_TSO; model < MODEL_COUNT; model++)
            assert_int_equal(verdict_of(judged.graph, model, declared, judged.findings),
                             first ? VERDICT_FORBIDDEN : VERDICT_ALLOWED);
    }
    judged_clear(&judged);
}

static void model_lists_are_read(void **state G_GNUC_UNUSED)
{
    g_autoptr(GError) error = NULL;
    model_set models;

    assert_true(model_set_parse("x86, ARM64", &models, NULL));
    assert_int_equal(models, TSO | ARM64);
    assert_false(model_set_parse("", &models, NULL));
    assert_false(model_set_parse("tso,power", &models, &error));
    assert_non_null(strstr(error->message, "'power'"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(synchronising_calls_order_under_every_model),
        cmocka_unit_test(readers_exclude_writers_but_not_each_other),
        cmocka_unit_test(membarrier_stands_in_for_the_other_threads_barrier),
        cmocka_unit_test(streaming_stores_need_sfence),
        cmocka_unit_test(foreign_words_take_their_nearest_meaning),
        cmocka_unit_test(plain_accesses_stay_between_kernel_barriers),
        cmocka_unit_test(sizes_are_handled_by_the_byte),
        cmocka_unit_test(a_value_made_of_two_stores_is_torn),
        cmocka_unit_test(a_value_that_nobody_stored_is_named),
        cmocka_unit_test(unordered_plain_accesses_race),
        cmocka_unit_test(a_recording_races_only_where_all_was_seen),
        cmocka_unit_test(recorded_volatile_accesses_may_rely_on_dependencies),
        cmocka_unit_test(the_device_examples_are_told_apart),
        cmocka_unit_test(devices_heed_only_their_own_barriers),
        cmocka_unit_test(shapes_get_their_usual_names),
        cmocka_unit_test(a_finding_has_the_shortest_cycle_and_its_barriers),
        cmocka_unit_test(declared_order_counts_under_every_model),
        cmocka_unit_test(model_lists_are_read),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
