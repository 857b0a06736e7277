#include "replay/force/search.h"

#include "replay/predict/access.h"
#include "tracer/process/clock.h"

enum {
    MOST_TRIALS = 160,
    ENOUGH_PASSES = 64,
    TRIALS_IF_BENIGN = 8, /* it may have been excused wrongly */
    TRIALS_IF_CLOSED = 10,
    TRIALS_BESIDE_A_PROOF = 32,
    FEWEST_TRIALS = 6,
    HEAD_START = 8,
    PERSISTENCE_IF_FEW = 5,
    SHORT_TRIALS_IN_A_ROW = 3,
    TRIALS_OF_A_LEAD = 12,
    VOLLEY_PERIOD = 3,
};

/* A program that takes longer is mostly cut off soon after its reordering. */
#define QUICK_RUNTIME (150 * MILLISECOND)

void search_init(struct search *search, struct lab *lab, uint64_t budget)
{
    *search = (struct search){ .lab = lab, .began = clock_now() };
    search->deadline = search->began + budget;
    search->tried = g_hash_table_new(NULL, NULL);
}

void search_clear(struct search *search)
{
    experiment_clear(&search->in_order);
    g_hash_table_unref(search->tried);
}

void search_report_progress(const struct search *search, unsigned finding)
{
    if (search->progress)
        search->progress(search->context, (struct search_progress){
                                              finding, search->lab->runs, search->confirmed,
                                              (double)(clock_now() - search->began) / SECOND });
}

static void inquiry_clear(void *data)
{
    struct inquiry *inquiry = data;

    g_array_unref(inquiry->targets);
    experiment_clear(&inquiry->confirmed);
}

/* The same for one cycle in any trace, wherever it is entered. */
static void *signature_of(const struct trace *trace, const struct finding *finding)
{
    uint64_t signature = finding->status;

    for (guint i = 0; i < finding->cycle.steps->len; i++) {
        const struct cycle_step *step = cycle_step_at(&finding->cycle, i);
        const struct site *site = trace_site_of(trace, &trace->events[step->event]);
        const struct frame *frame = site ? site_user_frame(site) : NULL;

        if (frame)
            signature +=
                mix(mix(frame->line ? frame->line : site->address, frame->column), step->edge);
    }
    return GSIZE_TO_POINTER(signature);
}

static struct inquiry inquiry_of(const struct trace *trace, const struct finding *finding)
{
    struct inquiry inquiry = { .finding = finding,
                               .persistence =
                                   trace->event_count < FEW_EVENTS ? PERSISTENCE_IF_FEW : 1,
                               .targets = g_array_new(FALSE, FALSE, sizeof(struct target)) };

    g_array_set_clear_func(inquiry.targets, (GDestroyNotify)target_clear);
    for (guint i = 0; i < finding->pairs->len; i++) {
        struct target target;

        if (target_init(&target, trace, finding, &g_array_index(finding->pairs, struct pair, i)))
            g_array_append_val(inquiry.targets, target);
    }
    return inquiry;
}

static unsigned trials_so_far(const struct search *search, const struct inquiry *inquiry)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(search->tried, inquiry->signature));
}

/* In a short program, a cycle is worth taking up again each time that it is met. */
static unsigned trials_before_giving_up(const struct inquiry *inquiry)
{
    if (inquiry->persistence == 1)
        return 1;
    return inquiry->persistence *
           (inquiry->finding->status == STATUS_BENIGN ? TRIALS_IF_BENIGN : MOST_TRIALS);
}

GArray *search_inquiries(struct search *search, const struct analysis *analysis, unsigned only)
{
    GArray *inquiries = g_array_new(FALSE, FALSE, sizeof(struct inquiry));

    g_array_set_clear_func(inquiries, inquiry_clear);
    if (trace_has_caveat(analysis->trace, CAVEAT_UNSEEN_LOCKS))
        return inquiries;
    for (guint i = 0; i < analysis->findings->len; i++) {
        const struct finding *finding = analysis->findings->pdata[i];

        if (finding->kind != FINDING_CYCLE || (only && finding->id != only) ||
            (!only && finding->status == STATUS_OBSERVED))
            continue;
        struct inquiry inquiry = inquiry_of(analysis->trace, finding);
        inquiry.signature = signature_of(analysis->trace, finding);
        if (inquiry.targets->len &&
            trials_so_far(search, &inquiry) < trials_before_giving_up(&inquiry))
            g_array_append_val(inquiries, inquiry);
        else
            inquiry_clear(&inquiry);
    }
    return inquiries;
}

/* What a weaker model than the finding's allows is worth a few more tries. */
static bool is_settled(const struct inquiry *inquiry)
{
    const struct finding *finding = inquiry->finding;

    if (inquiry->confirmed.result == EXPERIMENT_CONFIRMED &&
        (inquiry->confirmed.models == finding->models || inquiry->trials >= TRIALS_IF_BENIGN * 2))
        return true;
    if (finding->status == STATUS_BENIGN && !inquiry->volley_failed)
        return inquiry->trials >= TRIALS_IF_BENIGN * inquiry->persistence;
    return inquiry->trials >= MOST_TRIALS * inquiry->persistence ||
           inquiry->passed >= ENOUGH_PASSES * inquiry->persistence;
}

static void keep_if_better(struct experiment *kept, struct experiment *fresh)
{
    if (kept->result == fresh->result &&
        __builtin_popcount(fresh->models) <= __builtin_popcount(kept->models))
        return;
    experiment_clear(kept);
    *kept = *fresh;
    *fresh = (struct experiment){ 0 };
}

static bool try_plan(struct search *search, struct inquiry *inquiry, const struct target *target,
                     struct plan plan, bool to_the_end, GError **error)
{
    /* Only the sequential model calls a real reordering a finding; x86 is what allowed it. */
    model_set models = inquiry->finding->models & ~MODEL_BIT(MODEL_SC);
    struct experiment experiment;
    bool ran = experiment_run(search->lab, target, plan, models ? models : MODEL_BIT(MODEL_TSO),
                              to_the_end, &experiment, error);

    inquiry->passed += experiment.result == EXPERIMENT_PASSED;
    inquiry->reorderings_passed += experiment.result == EXPERIMENT_PASSED;
    if (experiment.result == EXPERIMENT_CONFIRMED) {
        search->confirmed += inquiry->confirmed.result != EXPERIMENT_CONFIRMED;
        inquiry->lead_target = NULL;
        keep_if_better(&inquiry->confirmed, &experiment);
    } else if (experiment.result == EXPERIMENT_FAILS_IN_ORDER) {
        keep_if_better(&search->in_order, &experiment);
    }
    experiment_clear(&experiment);
    return ran;
}

static bool try_volley(struct search *search, struct inquiry *inquiry, const struct target *target,
                       struct plan plan, GError **error)
{
    struct volley volley;

    if (!volley_run(search->lab, target, plan, search->deadline, &volley, error))
        return false;
    inquiry->passed += volley.result == VOLLEY_PASSED;
    inquiry->reorderings_passed += volley.reorderings;
    if (volley.result == VOLLEY_FAILED) {
        inquiry->volley_failed = true;
        inquiry->lead = volley.lead;
        inquiry->lead_target = target;
        inquiry->lead_trials = 0;
    }
    return true;
}

static bool follow_lead(struct search *search, struct inquiry *inquiry, GError **error)
{
    const struct target *target = inquiry->lead_target;
    struct plan plan = lead_plan(&inquiry->lead, inquiry->lead_trials++);

    if (inquiry->lead_trials == TRIALS_OF_A_LEAD)
        inquiry->lead_target = NULL;
    return try_plan(search, inquiry, target, plan, inquiry->lead.shows_late, error);
}

static bool try_once(struct search *search, struct inquiry *inquiry, GError **error)
{
    unsigned earlier = trials_so_far(search, inquiry), number = earlier / inquiry->targets->len;
    const struct target *target =
        &g_array_index(inquiry->targets, struct target, earlier % inquiry->targets->len);
    bool volleys = target_suits_volley(target) && !search->confirmed;

    search_report_progress(search, inquiry->finding->id);
    if (inquiry->lead_target)
        return follow_lead(search, inquiry, error);
    inquiry->trials++;
    g_hash_table_insert(search->tried, inquiry->signature, GUINT_TO_POINTER(earlier + 1));
    if (volleys && number % VOLLEY_PERIOD == 1)
        return try_volley(search, inquiry, target, target_plan(target, number), error);
    bool is_long = search->lab->usual_runtime < QUICK_RUNTIME ||
                   (volleys ? number == 0 : number % (SHORT_TRIALS_IN_A_ROW + 1) == 0);
    return try_plan(search, inquiry, target, target_plan(target, number), is_long, error);
}

/* Once its cause is proved, a finding that the same fix closes matters little. */
static bool has_confirmed_cause(const GArray *inquiries, const struct inquiry *inquiry)
{
    for (guint i = 0; i < inquiries->len; i++) {
        const struct inquiry *cause = &g_array_index(inquiries, struct inquiry, i);

        if (cause->finding->id == inquiry->finding->closed_by)
            return cause->confirmed.result == EXPERIMENT_CONFIRMED;
    }
    return false;
}

/* The lowest is tried next. Causes get a head start on their symptoms, and those on the excused. */
static unsigned turn_of(const struct inquiry *inquiry)
{
    if (inquiry->lead_target)
        return 0;
    if (inquiry->finding->status == STATUS_BENIGN && !inquiry->volley_failed)
        return inquiry->trials + 2 * HEAD_START;
    return inquiry->trials + (inquiry->finding->closed_by ? HEAD_START : 0);
}

static struct inquiry *next_inquiry(const struct search *search, GArray *inquiries)
{
    struct inquiry *next = NULL;

    for (guint i = 0; i < inquiries->len; i++) {
        struct inquiry *inquiry = &g_array_index(inquiries, struct inquiry, i);

        if (is_settled(inquiry) ||
            (search->confirmed && inquiry->trials >= TRIALS_BESIDE_A_PROOF) ||
            (inquiry->trials >= TRIALS_IF_CLOSED && has_confirmed_cause(inquiries, inquiry)))
            continue;
        if (!next || turn_of(inquiry) < turn_of(next))
            next = inquiry;
    }
    return next;
}

bool search_pursue(struct search *search, GArray *inquiries, uint64_t until, GError **error)
{
    struct inquiry *inquiry;

    /* However short the time, there is one trial; and if there is any, a few for each cause. */
    while ((inquiry = next_inquiry(search, inquiries)) &&
           (clock_now() < until || g_hash_table_size(search->tried) == 0 ||
            (turn_of(inquiry) < FEWEST_TRIALS && clock_now() < search->deadline)))
        if (!try_once(search, inquiry, error))
            return false;
    return true;
}

bool search_is_worth_resuming(const GArray *inquiries)
{
    for (guint i = 0; i < inquiries->len; i++) {
        const struct inquiry *inquiry = &g_array_index(inquiries, struct inquiry, i);

        if (inquiry->finding->status == STATUS_PREDICTED && inquiry->persistence == 1 &&
            !is_settled(inquiry))
            return true;
    }
    return false;
}
