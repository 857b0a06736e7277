#include "replay/force/plans.h"

#include "replay/predict/access.h"
#include "trace/names.h"

enum { ATTEMPTS_PER_TRIAL = 96, LATEST_SKIP = 1024 };

struct site_name site_name_of(const struct trace *trace, const struct site *site)
{
    if (site->module >= trace->modules->len)
        return (struct site_name){ "", site->address };
    const struct trace_module *module =
        &g_array_index(trace->modules, struct trace_module, site->module);

    return (struct site_name){ *module->build_id ? module->build_id : module->path, site->address };
}

static uint32_t add_site(struct target *target, const struct trace *trace, const struct site *site)
{
    struct site_name name = site_name_of(trace, site);

    g_array_append_val(target->sites, name);
    return target->sites->len - 1;
}

/* A steered run may well take another copy of a loop than the recording did. */
static void fill_set(struct target *target, const struct trace *trace, const struct site *model,
                     struct site_set *set)
{
    set->sites[set->count++] = add_site(target, trace, model);
    for (guint i = 0; i < trace->sites->len && set->count < MAX_PAIR_SITES; i++) {
        const struct site *site = &g_array_index(trace->sites, struct site, i);

        if (site->address != model->address && sites_are_copies(site, model))
            set->sites[set->count++] = add_site(target, trace, site);
    }
}

static const struct site *site_at_step(const struct trace *trace, const struct cycle *cycle,
                                       guint index)
{
    return trace_site_of(trace, &trace->events[cycle_step_at(cycle, index)->event]);
}

/* The other threads' legs, in the order in which the cycle runs from the pair's second access. */
static void add_gates(struct target *target, const struct trace *trace, const struct cycle *cycle,
                      guint first)
{
    struct plan *plan = &target->base;

    for (guint at = first + 2; at < first + cycle->steps->len && plan->gate_count < MAX_GATES;
         at++) {
        const struct site *enter = site_at_step(trace, cycle, at);

        at += cycle_step_at(cycle, at)->edge == EDGE_PO;
        const struct site *leave = site_at_step(trace, cycle, at);
        if (enter && leave)
            plan->gates[plan->gate_count++] =
                (struct gate){ add_site(target, trace, enter), add_site(target, trace, leave) };
    }
}

static enum steering_mode mode_for(const struct trace *trace, const struct cycle *cycle,
                                   guint first)
{
    const struct event *earlier = &trace->events[cycle_step_at(cycle, first)->event];
    const struct event *later = &trace->events[cycle_step_at(cycle, first + 1)->event];
    bool read_in = cycle_step_at(cycle, first + cycle->steps->len - 1)->edge == EDGE_RF;

    if (later->kind == EVENT_LOAD && event_reads(earlier) && (read_in || !event_writes(earlier)))
        return STEER_STALE_LOAD;
    return event_writes(earlier) ? STEER_LATE_STORE : STEER_LATE_LOAD;
}

bool target_init(struct target *target, const struct trace *trace, const struct finding *finding,
                 const struct pair *pair)
{
    const struct event *first = &trace->events[pair->first], *second = &trace->events[pair->second];
    guint step = cycle_step_of(&finding->cycle, pair->first);

    if (!trace_site_of(trace, first) || !trace_site_of(trace, second))
        return false;
    *target = (struct target){ .base = schedule_plan(0),
                               .sites = g_array_new(FALSE, FALSE, sizeof(struct site_name)) };
    target->base.mode = mode_for(trace, &finding->cycle, step);
    target->may_hold_later_stores = !event_writes(second);
    target->base.holds_later_stores =
        pair->models & MODEL_BIT(MODEL_TSO) && target->may_hold_later_stores;
    target->base.first_only_stores = first->kind == EVENT_STORE;
    if (finding->pairs->len > 1) {
        guint partner =
            step + (target->base.mode == STEER_STALE_LOAD ? 2 : finding->cycle.steps->len - 1);

        target->partner = trace_event_place(trace, cycle_step_at(&finding->cycle, partner)->event);
    }
    fill_set(target, trace, trace_site_of(trace, first), &target->base.first);
    fill_set(target, trace, trace_site_of(trace, second), &target->base.second);
    add_gates(target, trace, &finding->cycle, step);
    for (uint32_t i = 0; i < trace->event_count; i++)
        target->occurrences += trace->events[i].site == first->site;
    return true;
}

void target_clear(struct target *target)
{
    g_free(target->partner);
    g_array_unref(target->sites);
}

/* Each choice gets dice of its own, so that adding one changes none of the others. */
static uint32_t roll(unsigned number, uint64_t choice, uint32_t sides)
{
    return mix(mix(number + 1, choice), choice) % sides;
}

#define PICK(number, choice, options) (options)[roll(number, choice, G_N_ELEMENTS(options))]

enum choice {
    SEED,
    ODDS,
    PATIENCE,
    SKIP,
    SKIP_SCALE,
    AHEAD,
    LINGER,
    LATEST,
    GATES,
    STAYS,
    SHUFFLES
};

struct plan schedule_plan(unsigned number)
{
    static const uint32_t odds[] = { 0, 0, 2, 2, 3, 4, 6, 16, 64 };
    static const uint32_t patiences[] = { 48, 48, 48, 48, 12, 400, 3000 };

    return (struct plan){
        .mode = STEER_SCHEDULE,
        .seed = roll(number, SEED, UINT32_MAX),
        .switch_odds = number ? PICK(number, ODDS, odds) : 0,
        .stays_after_calls = number && roll(number, STAYS, 3),
        .patience = number ? PICK(number, PATIENCE, patiences) : patiences[0],
        .horizon = USUAL_HORIZON,
        .attempts = ATTEMPTS_PER_TRIAL,
        .occurrence = NO_OCCURRENCE,
    };
}

static uint32_t skip_for(const struct target *target, unsigned number)
{
    uint32_t most = MIN(target->occurrences, LATEST_SKIP);
    uint32_t scale = most >> roll(number, SKIP_SCALE, g_bit_storage(most) + 1);

    return scale ? roll(number, SKIP, scale) : 0;
}

struct plan target_plan(const struct target *target, unsigned number)
{
    static const uint32_t aheads[] = { 0, 0, 0, 1, 2, 3, 5, 8, 16 };
    static const uint32_t lingers[] = { 0, 1, 2, 4, 8, 24, 100, 1000, 1000, 1000 };
    struct plan plan = target->base, shuffled = schedule_plan(number);

    plan.seed = shuffled.seed;
    /* With many occurrences there is always a next; a single one must fit the schedule. */
    plan.switch_odds =
        target->occurrences <= 1 || roll(number, SHUFFLES, 2) ? shuffled.switch_odds : 0;
    plan.patience = shuffled.patience;
    plan.stays_after_calls = shuffled.stays_after_calls;
    /* A weaker machine than x86 may keep its stores in order, or not. */
    plan.holds_later_stores |= target->may_hold_later_stores && number % 2;
    /* A stale load is likeliest when the reader is close behind the writer. */
    plan.linger =
        (plan.mode == STEER_STALE_LOAD) == (number == 0) ? 0 : lingers[G_N_ELEMENTS(lingers) - 1];
    if (number < 2)
        return plan;
    plan.skip = skip_for(target, number);
    plan.ahead = PICK(number, AHEAD, aheads);
    plan.linger = PICK(number, LINGER, lingers);
    plan.takes_latest = roll(number, LATEST, 3) == 0;
    plan.gate_count = roll(number, GATES, 4) ? plan.gate_count : 0;
    return plan;
}
