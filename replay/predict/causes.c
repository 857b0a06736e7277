#include "replay/predict/causes.h"

/* Each fix is tried on each window. */
enum { MOST_SYMPTOMS = 64, MOST_WINDOWS = 8 };

/* One window can hold the changed line by chance, so the fix must do for all of them. */
static bool fix_closes(const struct fix *fix, const struct symptom *symptom)
{
    for (guint i = 0, tried = 0; i < symptom->candidates->len && tried < MOST_WINDOWS; i++) {
        const struct candidate *candidate = symptom->candidates->pdata[i];
        model_set models = candidate->models & symptom->finding->models;

        tried += models != 0;
        if (models && !fix_forbids(fix, &candidate->window, models))
            return false;
    }
    return true;
}

static uint64_t closed_by_fix(const struct symptom *symptoms, size_t count, size_t cause,
                              const struct fix *fix)
{
    uint64_t closed = 1ULL << cause;

    for (size_t i = 0; i < count; i++)
        if (i != cause && fix_closes(fix, &symptoms[i]))
            closed |= 1ULL << i;
    return closed;
}

/* A sequence lock wants one barrier, not a release for each field. Returns what the fix closes. */
static uint64_t choose_fix(const struct symptom *symptoms, size_t count, size_t cause)
{
    const struct symptom *symptom = &symptoms[cause];
    uint64_t closed = closed_by_fix(symptoms, count, cause, &symptom->fix);
    struct fix barriers = { 0 };

    if ((size_t)__builtin_popcountll(closed) == count)
        return closed;
    g_autofree char *words = fix_find_barriers(symptom->finding, symptom->outcome, &barriers);
    if (!words || g_str_equal(words, symptom->finding->fix))
        return closed;
    uint64_t closed_by_barriers = closed_by_fix(symptoms, count, cause, &barriers);
    if (closed_by_barriers == closed || closed & ~closed_by_barriers)
        return closed;
    g_free(symptom->finding->fix);
    symptom->finding->fix = g_steal_pointer(&words);
    return closed_by_barriers;
}

/* A rare cycle through two gaps closes the common ones through each, but is not their cause. */
static uint64_t more_telling_than(const struct symptom *symptoms, size_t count, size_t cause)
{
    const struct finding *own = symptoms[cause].finding;
    uint64_t others = 0;

    for (size_t i = 0; i < count; i++)
        if (symptoms[i].finding->pairs->len < own->pairs->len &&
            symptoms[i].finding->count > 2 * own->count)
            others |= 1ULL << i;
    return others;
}

/* The more it closes, the better; then the fewer changes it asks for; then the earlier. */
static int merit(const struct symptom *symptom, uint64_t closed)
{
    return __builtin_popcountll(closed) * MOST_LEGS - (int)symptom->finding->pairs->len;
}

void symptoms_trace_to_causes(const struct symptom *symptoms, size_t count)
{
    uint64_t closes[MOST_SYMPTOMS], open = 0;

    count = MIN(count, MOST_SYMPTOMS);
    for (size_t i = 0; i < count; i++) {
        closes[i] = choose_fix(symptoms, count, i) & ~more_telling_than(symptoms, count, i);
        open |= 1ULL << i;
    }
    while (open) {
        size_t best = __builtin_ctzll(open);

        for (size_t i = best + 1; i < count; i++)
            if (open >> i & 1 &&
                merit(&symptoms[i], closes[i] & open) > merit(&symptoms[best], closes[best] & open))
                best = i;
        for (size_t i = 0; i < count; i++)
            if (i != best && (closes[best] & open) >> i & 1)
                symptoms[i].finding->closed_by = symptoms[best].finding->id;
        open &= ~closes[best];
    }
}
