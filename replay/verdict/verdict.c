#include "replay/verdict/verdict.h"

#include "replay/verdict/decide.h"
#include "replay/verdict/races.h"
#include "replay/verdict/values.h"

/* Up to this many events, races under lkmm are decided pair by pair. */
enum { MOST_EVENTS_FOR_EXACT_RACES = 64 };

static bool can_race(const struct trace *trace, enum model model)
{
    if (model != MODEL_C11 && model != MODEL_LKMM)
        return false;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (trace->events[i].kind <= EVENT_STORE && trace->events[i].order == ORDER_PLAIN)
            return true;
    return false;
}

static bool needs_exact_races(const struct trace *trace, enum model model)
{
    return model == MODEL_LKMM && !trace->from_run &&
           trace->event_count <= MOST_EVENTS_FOR_EXACT_RACES;
}

static void observe_races_in(struct observer *observer, struct puzzle *puzzle, struct guess *guess)
{
    const struct web *web = &puzzle->web;

    if (needs_exact_races(puzzle->trace, observer->model)) {
        struct completion completion = guess_apply(guess, puzzle);

        observe_kernel_races(observer, puzzle, guess);
        completion_take_back(&completion, &puzzle->web);
        return;
    }
    g_autofree uint32_t *source = indices_new(web->event_count, NO_EVENT);
    for (uint32_t n = web->node_count; n--;)
        if (guess->source[n] != NO_NODE)
            source[web->nodes[n].event] = web->nodes[guess->source[n]].event;
    observe_races(observer, source);
}

static enum verdict search_executions(struct observer *observer, const GArray *declared,
                                      bool with_races)
{
    const struct graph *graph = observer->graph;
    enum verdict verdict = VERDICT_FORBIDDEN;
    struct puzzle puzzle;
    struct guess guess;

    puzzle_init(&puzzle, graph->trace);
    for (guint i = 0; declared && i < declared->len; i++)
        web_tie_events(&puzzle.web, g_array_index(declared, struct pair, i).first,
                       g_array_index(declared, struct pair, i).second, TIE_DECLARED);
    if (graph->trace->from_run || !observe_unstored(observer, &puzzle)) {
        guess_init(&guess, &puzzle, graph->order);
        verdict = decide(observer, &puzzle, &guess);
        if (with_races && verdict == VERDICT_ALLOWED)
            observe_races_in(observer, &puzzle, &guess);
        guess_clear(&guess);
    }
    puzzle_clear(&puzzle);
    return verdict;
}

enum verdict verdict_of(const struct graph *graph, enum model model, const GArray *declared,
                        GPtrArray *findings)
{
    const struct trace *trace = graph->trace;
    bool races = can_race(trace, model);
    /* Every model allows what is sequentially consistent. */
    bool searches = !graph->sequential || (races && needs_exact_races(trace, model));
    bool races_in_search = races && searches && !trace->from_run;
    enum verdict verdict = VERDICT_ALLOWED;
    struct observer observer;

    observer_init(&observer, graph, model, findings);
    if (searches)
        verdict = search_executions(&observer, declared, races_in_search);
    if (races && !races_in_search)
        observe_races(&observer, graph->source);
    observe_split_stores(&observer);
    observer_clear(&observer);
    return verdict;
}
