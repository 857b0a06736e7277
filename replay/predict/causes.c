#include "replay/predict/causes.h"

/* Each fix is tried on each window. */
enum { MOST_SYMPTOMS = 64 };

static uint64_t closed_by_fix(const struct symptom *symptoms, size_t count, size_t cause)
{
    uint64_t closed = 1ULL << cause;

    for (size_t i = 0; i < count; i++)
        if (i != cause &&
            fix_forbids(&symptoms[cause].fix, symptoms[i].window, symptoms[i].finding->models))
            closed |= 1ULL << i;
    return closed;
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
        closes[i] = closed_by_fix(symptoms, count, i);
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
