/* The question is NP-hard, so the cheap answers come first. The graph's order is usually an
 * execution that the model allows. If not, the links that the values force usually have a cycle.
 * If not, each cycle of the guess is searched within a window of nearby events, which either
 * proves it unavoidable or mends the guess there. Only then comes a search of the whole. */
#include "replay/verdict/decide.h"

#include "replay/verdict/evidence.h"
#include "replay/verdict/search/forced.h"
#include "replay/verdict/search/window.h"

/* The budget counts vertices visited, so that a verdict does not depend on the machine. */
enum {
    BUDGET_OF_THE_WHOLE = 15000000,
    BUDGET_OF_ALL_WINDOWS = 5000000, /* and so much more for each node: */
    BUDGET_PER_NODE = 100,
    BUDGET_OF_A_WINDOW = 300000,
    MOST_ROUNDS = 12,
    MOST_WINDOWS_UNDECIDED = 8,
    SMALL_TRACE = 48, /* events; a window would be most of it */
};

static const unsigned radii[] = { 0, 4, 16 };

struct decider {
    struct observer *observer;
    struct puzzle *puzzle;
    struct guess *guess;
    const struct definition *model;
    struct landscape landscape;
    GArray *blind; /* of a recording */
    int64_t budget;
    unsigned mended, unsolved; /* windows, in this round */
    bool forbidden, undecided;
};

static enum verdict run_check(struct decider *decider,
                              bool (*found)(void *, const char *, const GArray *))
{
    struct check check = { .model = decider->model, .found = found, .context = decider };
    enum verdict verdict = web_check(&decider->puzzle->web, &check);

    decider->budget -= (int64_t)check.work;
    return verdict;
}

/* A write that is wrongly last is passed to `found` as a cycle of its own. */
static enum verdict check_guess(struct decider *decider,
                                bool (*found)(void *, const char *, const GArray *))
{
    struct completion completion = guess_apply(decider->guess, decider->puzzle);
    enum verdict verdict = run_check(decider, found);

    for (size_t i = 0; i < completion.wrongly_last.count; i++) {
        g_autoptr(GArray) moves = g_array_new(FALSE, FALSE, sizeof(struct move));

        verdict = VERDICT_FORBIDDEN;
        g_array_append_vals(moves, &(struct move){ .node = completion.wrongly_last.at[i] }, 1);
        if (!found || !found(decider, NULL, moves))
            break;
    }
    completion_take_back(&completion, &decider->puzzle->web);
    return verdict;
}

static bool report_forced(void *context, const char *rule, const GArray *moves)
{
    struct decider *decider = context;
    struct cycle cycle = cycle_of_moves(&decider->puzzle->web, decider->model, rule, moves);

    observe_cycle(decider->observer, &cycle, false);
    return observer_has_room(decider->observer);
}

static void report_search(struct decider *decider, struct search *search)
{
    if (decider->blind && !cycle_is_credible(decider->puzzle, decider->blind, &search->cycle)) {
        cycle_clear(&search->cycle);
        return;
    }
    decider->forbidden = true;
    observe_cycle(decider->observer, &search->cycle, search->by_cases);
}

static bool try_windows(void *context, const char *rule G_GNUC_UNUSED, const GArray *moves)
{
    struct decider *decider = context;
    enum verdict verdict = VERDICT_ALLOWED;
    size_t tries = window_is_island(&decider->landscape, moves) ? 1 : G_N_ELEMENTS(radii);

    for (size_t i = 0; i < tries && verdict == VERDICT_ALLOWED; i++) {
        struct search search = { .model = decider->model, .budget = BUDGET_OF_A_WINDOW };
        bool adopt = !decider->blind && i == tries - 1;

        verdict = window_solve(&decider->landscape, moves, radii[i], adopt, &search);
        decider->budget -= BUDGET_OF_A_WINDOW - search.budget;
        decider->mended += adopt && verdict == VERDICT_ALLOWED;
        decider->unsolved += !decider->blind && verdict == VERDICT_UNKNOWN;
        decider->undecided |= i == 0 && verdict == VERDICT_UNKNOWN;
        if (verdict == VERDICT_FORBIDDEN)
            report_search(decider, &search);
    }
    decider->undecided |= decider->budget < 0;
    return decider->budget >= 0 && decider->unsolved < MOST_WINDOWS_UNDECIDED &&
           observer_has_room(decider->observer);
}

static enum verdict search_windows(struct decider *decider)
{
    decider->mended = decider->unsolved = 0;
    landscape_init(&decider->landscape, decider->puzzle, decider->guess);
    enum verdict verdict = check_guess(decider, try_windows);
    landscape_clear(&decider->landscape);
    return verdict;
}

/* Times keep a recording's doubts local, so a cycle that its window can avoid is no evidence. */
static enum verdict decide_recording(struct decider *decider)
{
    g_autoptr(GArray) blind = blind_spells(decider->puzzle);

    decider->blind = blind;
    enum verdict verdict = search_windows(decider);
    decider->blind = NULL;
    if (decider->forbidden)
        return VERDICT_FORBIDDEN;
    return decider->undecided || verdict == VERDICT_UNKNOWN ? VERDICT_UNKNOWN : VERDICT_ALLOWED;
}

static enum verdict search_whole(struct decider *decider)
{
    struct search search = { .puzzle = decider->puzzle,
                             .guess = decider->guess,
                             .model = decider->model,
                             .budget = BUDGET_OF_THE_WHOLE };
    enum verdict verdict = solve(&search);

    if (verdict == VERDICT_FORBIDDEN)
        report_search(decider, &search);
    return verdict;
}

static enum verdict decide_text(struct decider *decider)
{
    if (link_forced(decider->puzzle, decider->guess) &&
        check_guess(decider, NULL) == VERDICT_ALLOWED)
        return VERDICT_ALLOWED;
    if (run_check(decider, report_forced) == VERDICT_FORBIDDEN)
        return VERDICT_FORBIDDEN;
    unsigned rounds = decider->puzzle->web.event_count > SMALL_TRACE ? MOST_ROUNDS : 0;
    for (unsigned round = 0; round < rounds && decider->budget > 0; round++) {
        guess_fit(decider->guess, &decider->puzzle->web);
        if (search_windows(decider) == VERDICT_ALLOWED)
            return VERDICT_ALLOWED;
        if (decider->forbidden)
            return VERDICT_FORBIDDEN;
        if (!decider->mended || decider->unsolved == MOST_WINDOWS_UNDECIDED)
            break;
    }
    return search_whole(decider);
}

enum verdict decide(struct observer *observer, struct puzzle *puzzle, struct guess *guess)
{
    struct decider decider = {
        .observer = observer,
        .puzzle = puzzle,
        .guess = guess,
        .model = model_definition(observer->model),
        .budget = BUDGET_OF_ALL_WINDOWS + (int64_t)BUDGET_PER_NODE * puzzle->web.node_count,
    };

    return puzzle->not_before ? decide_recording(&decider) : decide_text(&decider);
}
