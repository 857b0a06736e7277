/* Most accesses of a large program are to memory that only one thread uses, and recording them all
 * would spend the event limit in its first second. A short run is recorded whole. */
#include "tracer/inline/state.h"

enum { ACCESSES_BEFORE_RETIRING = 1 << 19, TRAPS_BEFORE_RETIRING = 1000 };

static void switch_off(struct inline_state *state, const struct hook_switch *hook)
{
    struct engine_site *site = site_table_at(&state->sites, hook->site);
    struct patch_plan *plan = site->owner->plan;
    GHashTableIter hosts;
    void *host;

    if (site->watch == WATCH_RETIRED)
        return;
    site->watch = WATCH_RETIRED;
    plan->code->data[hook->offset] = SWITCH_OFF;
    g_hash_table_iter_init(&hosts, state->hosts);
    while (g_hash_table_iter_next(&hosts, NULL, &host))
        host_update_switch(host, plan, hook->offset);
    recorder_caveat(state->recorder, CAVEAT_RETIRED_SITES, 1,
                    "Some plain accesses ran thousands of times on memory that no other thread "
                    "was using, and were not recorded from then on; record a shorter run to see "
                    "them all.");
}

void retire_private_sites(struct inline_state *state)
{
    GArray *candidates = state->sharing.candidates;

    if (state->sharing.accesses < ACCESSES_BEFORE_RETIRING)
        return;
    for (guint i = 0; i < candidates->len; i++) {
        uint32_t site = g_array_index(candidates, uint32_t, i);
        const struct engine_site *entry = site_table_at(&state->sites, site);
        const struct hook_switch *hook = patch_plan_switch_of(entry->owner->plan, site);

        if (hook && entry->watch == WATCH_PRIVATE)
            switch_off(state, hook);
    }
    g_array_set_size(candidates, 0);
}

static bool is_behind(const struct patch *patch, const struct hook_switch *hook)
{
    return hook->offset >= patch->target && hook->offset < patch->end;
}

/* A trap costs as much as thousands of hooks, so it is given less time to show its worth. */
void retire_if_trapping_in_vain(struct inline_state *state, const struct patch_plan *plan,
                                const struct patch *patch)
{
    const struct hook_switch *first = (const struct hook_switch *)plan->switches->data;
    const struct hook_switch *end = first + plan->switches->len;
    GHashTable *counts = site_table_at(&state->sites, first->site)->owner->trap_counts;
    guint count = GPOINTER_TO_UINT(g_hash_table_lookup(counts, patch));
    GHashTableIter hosts;
    void *host;

    if (count >= TRAPS_BEFORE_RETIRING)
        return;
    g_hash_table_insert(counts, (void *)patch, GUINT_TO_POINTER(++count));
    if (count < TRAPS_BEFORE_RETIRING)
        return;
    for (const struct hook_switch *hook = first; hook < end; hook++)
        if (is_behind(patch, hook) && site_table_at(&state->sites, hook->site)->watch == WATCH_KEPT)
            return;
    for (const struct hook_switch *hook = first; hook < end; hook++)
        if (is_behind(patch, hook))
            switch_off(state, hook);
    g_hash_table_insert(counts, (void *)patch, GUINT_TO_POINTER(G_MAXUINT));
    g_hash_table_iter_init(&hosts, state->hosts);
    while (g_hash_table_iter_next(&hosts, NULL, &host))
        host_remove_breakpoints(host, plan, patch);
}
