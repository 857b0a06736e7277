/* Seeded properties of the models, and of the search on long traces and on recordings. */
#include "tests/unit/judged.h"
#include "tests/unit/simulated.h"
#include "tests/unit/unit.h"

#define SC MODEL_BIT(MODEL_SC)

enum { SEEDS = 400, LONG_TRACE = 100000, MEDIUM_TRACE = 10000 };

static enum verdict verdict_under(enum model model, const char *text)
{
    struct judged judged = judged_read(text);
    enum verdict verdict = judged_under(&judged, model);

    judged_clear(&judged);
    return verdict;
}

static void what_store_buffers_do_tso_allows(void **state G_GNUC_UNUSED)
{
    unsigned not_sequential = 0;

    for (guint32 seed = 0; seed < SEEDS; seed++) {
        g_autofree char *text = simulate(&(struct simulation){ .seed = seed,
                                                               .events = 40,
                                                               .threads = 2 + seed % 3,
                                                               .locations = 3,
                                                               .values = seed % 2 * 6,
                                                               .buffers = true,
                                                               .grouped = true });

        assert_int_equal(verdict_under(MODEL_TSO, text), VERDICT_ALLOWED);
        not_sequential += verdict_under(MODEL_SC, text) == VERDICT_FORBIDDEN;
    }
    assert_true(not_sequential > SEEDS / 50);
}

static void long_runs_of_store_buffers_are_allowed_too(void **state G_GNUC_UNUSED)
{
    struct simulation run = {
        .events = LONG_TRACE, .threads = 4, .locations = 4, .buffers = true, .grouped = true
    };
    g_autofree char *text = simulate(&run);
    assert_int_equal(models_that_say(VERDICT_ALLOWED, text), ALL_MODELS & ~SC);

    run.events = MEDIUM_TRACE;
    run.threads = run.locations = 64;
    g_autofree char *wide = simulate(&run);
    assert_int_equal(verdict_under(MODEL_TSO, wide), VERDICT_ALLOWED);

    run.threads = run.locations = 4;
    run.values = 50;
    run.events = MEDIUM_TRACE / 10;
    run.grouped = false;
    g_autofree char *repeating = simulate(&run);
    assert_int_equal(verdict_under(MODEL_TSO, repeating), VERDICT_ALLOWED);
}

static void long_interleavings_of_many_threads_are_found(void **state G_GNUC_UNUSED)
{
    g_autofree char *text = simulate(&(struct simulation){
        .events = LONG_TRACE / 2, .threads = 16, .locations = 8, .grouped = true });

    assert_int_equal(verdict_under(MODEL_SC, text), VERDICT_ALLOWED);
}

static void one_violation_in_a_long_run_is_found(void **state G_GNUC_UNUSED)
{
    g_autofree char *run = simulate(&(struct simulation){
        .events = MEDIUM_TRACE, .threads = 4, .locations = 4, .buffers = true, .grouped = true });
    g_autofree char *text = g_strconcat(
        "P0 store d 1\nP0 fence wmb\nP0 store f 1\nP1 load f 1 id=f\nP1 load d 0 addr=f\n", run,
        NULL);

    assert_int_equal(models_that_say(VERDICT_ALLOWED, text),
                     MODEL_BIT(MODEL_C11) | MODEL_BIT(MODEL_ALPHA));
}

/* Two or three threads, whose loads return any value that is stored. */
static GPtrArray *random_lines(GRand *random)
{
    static const char *const loads[] = { "", "", "acquire", "seq_cst" };
    static const char *const stores[] = { "", "", "release", "seq_cst" };
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);
    int threads = g_rand_int_range(random, 2, 4);

    for (int thread = 0; thread < threads; thread++) {
        int own = g_rand_int_range(random, 0, 2);

        for (int i = 0; i < 2; i++) {
            int order = g_rand_int_range(random, 0, G_N_ELEMENTS(loads));
            int location = (thread + i) % threads;

            g_ptr_array_add(
                lines, i == own || !g_rand_int_range(random, 0, 4)
                           ? g_strdup_printf("P%d store x%d 1 %s", thread, location, stores[order])
                           : g_strdup_printf("P%d load x%d %d %s", thread, location,
                                             g_rand_int_range(random, 0, 2), loads[order]));
        }
    }
    return lines;
}

static model_set allowing(GPtrArray *lines)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (guint i = 0; i < lines->len; i++)
        g_string_append_printf(text, "%s\n", (const char *)lines->pdata[i]);
    return models_that_say(VERDICT_ALLOWED, text->str);
}

static void a_barrier_never_allows_more(void **state G_GNUC_UNUSED)
{
    unsigned tightened = 0;

    for (guint32 seed = 0; seed < SEEDS * 2; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        g_autoptr(GPtrArray) lines = random_lines(random);
        model_set before = allowing(lines);

        assert_true(!(before & SC) || before == ALL_MODELS);
        for (int at = (int)lines->len - 1; at > 0; at -= 2) {
            const char *fence = fence_name(g_rand_int_range(random, 0, FENCE_SFENCE));

            g_ptr_array_insert(lines, at, g_strdup_printf("P%d fence %s", at / 2, fence));
            model_set after = allowing(lines);
            assert_int_equal(after & ~before, 0);
            tightened += after != before;
            before = after;
        }
    }
    assert_true(tightened > 0);
}

/* The shortcut for sequentially consistent runs must agree with each model's own rules. */
static void what_sc_allows_every_rule_allows(void **state G_GNUC_UNUSED)
{
    for (guint32 seed = 0; seed < SEEDS / 4; seed++) {
        g_autofree char *text = simulate(&(struct simulation){ .seed = seed,
                                                               .events = 60,
                                                               .threads = 4,
                                                               .locations = 3,
                                                               .values = 3,
                                                               .grouped = true });
        struct judged judged = judged_read(text);

        assert_true(judged.graph->sequential);
        judged.graph->sequential = false;
        for (enum model model = 0; model < MODEL_COUNT; model++)
            assert_int_equal(judged_under(&judged, model), VERDICT_ALLOWED);
        judged_clear(&judged);
    }
}

/* Each thread's lines together; `lapse` is the turn whose load is one behind, or 0. */
static char *taking_turns(const char *enter, const char *leave, unsigned threads, unsigned lapse)
{
    GString *text = g_string_new(NULL);

    for (unsigned thread = 0; thread < threads; thread++)
        for (unsigned turn = 0; turn < MEDIUM_TRACE / 4; turn++)
            if (turn * turn / 7 % threads == thread)
                g_string_append_printf(text, "P%u %s\nP%u load n %u\nP%u store n %u\nP%u %s\n",
                                       thread, enter, thread, turn - (lapse && turn == lapse),
                                       thread, turn + 1, thread, leave);
    return g_string_free(text, FALSE);
}

static void long_traces_of_locks_get_verdicts(void **state G_GNUC_UNUSED)
{
    g_autofree char *mutex = taking_turns("lock m", "unlock m", 8, 0);
    g_autofree char *spin = taking_turns("rmw m 0 1 acquire", "store m 0 release", 8, 0);
    g_autofree char *lost_update = taking_turns("lock m", "unlock m", 8, 1234);

    assert_int_equal(models_that_say(VERDICT_ALLOWED, mutex), ALL_MODELS);
    assert_int_equal(models_that_say(VERDICT_ALLOWED, spin), ALL_MODELS);
    assert_int_equal(models_that_say(VERDICT_FORBIDDEN, lost_update), ALL_MODELS);
}

static void long_traces_of_flags_get_verdicts(void **state G_GNUC_UNUSED)
{
    enum { ROUNDS = MEDIUM_TRACE / 6 };

    for (unsigned lapse = 0; lapse <= ROUNDS / 2; lapse += ROUNDS / 2) {
        g_autoptr(GString) text = g_string_new(NULL);

        for (unsigned i = 1; i <= ROUNDS; i++)
            g_string_append_printf(text, "A store d %u\nA store f 1 release\nA load f 0 acquire\n",
                                   i);
        for (unsigned i = 1; i <= ROUNDS; i++)
            g_string_append_printf(text, "B load f 1 acquire\nB load d %u\nB store f 0 release\n",
                                   i - (i == lapse));
        assert_int_equal(models_that_say(lapse ? VERDICT_FORBIDDEN : VERDICT_ALLOWED, text->str),
                         ALL_MODELS);
    }
}

/* Thirteen threads each take a token, of which there are twelve: no search shows that quickly. */
static void a_hopeless_search_ends_in_unknown(void **state G_GNUC_UNUSED)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < 13; i++) {
        g_string_append_printf(text, "T%u rmw token 1 0\n", i);
        if (i)
            g_string_append_printf(text, "G%u store token 1\n", i);
    }
    assert_int_equal(verdict_under(MODEL_SC, text->str), VERDICT_UNKNOWN);
}

static struct judged recorded(guint32 seed, bool buffers, unsigned mishaps)
{
    g_autofree char *text = simulate(&(struct simulation){ .seed = seed,
                                                           .events = 2000,
                                                           .threads = 2 + seed % 3,
                                                           .locations = 3,
                                                           .values = seed % 2 * 8,
                                                           .buffers = buffers,
                                                           .traps = true,
                                                           .mishaps = mishaps });
    return judged_read(text);
}

static void a_recording_shows_real_reorderings_under_sc_alone(void **state G_GNUC_UNUSED)
{
    for (guint32 seed = 0; seed < 12; seed++) {
        struct judged judged = recorded(seed, true, 0);

        for (enum model model = MODEL_TSO; model < MODEL_COUNT; model++)
            assert_int_equal(judged_under(&judged, model), VERDICT_ALLOWED);
        assert_int_equal(judged.findings->len, 0);
        if (seed % 2 == 0)
            assert_int_equal(judged_under(&judged, MODEL_SC), VERDICT_FORBIDDEN);
        judged_clear(&judged);
    }
}

static void a_sequential_recording_gets_a_sequential_order(void **state G_GNUC_UNUSED)
{
    for (guint32 seed = 0; seed < 12; seed += 2) {
        struct judged judged = recorded(seed, false, 0);

        assert_true(judged.graph->sequential);
        for (uint32_t i = 0; i < judged.trace->event_count; i++) {
            const struct event *event = &judged.trace->events[i];

            if (judged.trace->next[i] != NO_EVENT)
                assert_true(judged.graph->rank[i] < judged.graph->rank[judged.trace->next[i]]);
            if (event_reads(event))
                assert_int_equal(judged.graph->source[i] == NO_EVENT, event->value == 0);
        }
        judged_clear(&judged);
    }
}

static void what_a_recording_missed_is_never_a_finding(void **state G_GNUC_UNUSED)
{
    for (guint32 seed = 0; seed < 60; seed++) {
        struct judged judged = recorded(seed, false, seed % 5 * 2);

        assert_int_equal(judged_under(&judged, MODEL_SC), VERDICT_ALLOWED);
        judged_clear(&judged);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_store_buffers_do_tso_allows),
        cmocka_unit_test(long_runs_of_store_buffers_are_allowed_too),
        cmocka_unit_test(long_interleavings_of_many_threads_are_found),
        cmocka_unit_test(one_violation_in_a_long_run_is_found),
        cmocka_unit_test(a_barrier_never_allows_more),
        cmocka_unit_test(what_sc_allows_every_rule_allows),
        cmocka_unit_test(long_traces_of_locks_get_verdicts),
        cmocka_unit_test(long_traces_of_flags_get_verdicts),
        cmocka_unit_test(a_hopeless_search_ends_in_unknown),
        cmocka_unit_test(a_recording_shows_real_reorderings_under_sc_alone),
        cmocka_unit_test(a_sequential_recording_gets_a_sequential_order),
        cmocka_unit_test(what_a_recording_missed_is_never_a_finding),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
