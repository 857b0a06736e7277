/* Every site of a recording under one number, which is what hooks log; and each file's plan. */
#pragma once

#include "tracer/recorder.h"
#include "tracer/x86/patch/plan.h"

enum site_watch {
    WATCH_KEPT,    /* essential, or seen to share memory */
    WATCH_PRIVATE, /* so far */
    WATCH_RETIRED,
};

struct planned_file {
    struct recorded_module *file;
    struct patch_plan *plan;
    uint32_t first_site;
    GHashTable *trap_counts; /* by const struct patch *; G_MAXUINT once it is removed */
};

struct engine_site {
    struct planned_file *owner;
    uint32_t number; /* in the trace, or NO_SITE */
    uint32_t private_hits;
    uint8_t call;
    uint8_t watch;

    /* Most calls mean one event on their only argument. 0 until one has been seen to. */
    uint8_t sole_kind, sole_object;
};

struct site_table {
    struct recorder *recorder;
    GArray *sites;     /* struct engine_site */
    GHashTable *files; /* struct planned_file, by struct recorded_module * */
    bool steered;
};

void site_table_init(struct site_table *table, bool steered);
void site_table_clear(struct site_table *table);

/* Plans a file on first use, and says in the trace what the plan leaves out. */
struct planned_file *site_table_plan(struct site_table *table, struct recorded_module *file);

static inline struct engine_site *site_table_at(const struct site_table *table, uint32_t site)
{
    return &g_array_index(table->sites, struct engine_site, site);
}

static inline uint32_t site_table_number(struct site_table *table, uint32_t site)
{
    struct engine_site *entry = site_table_at(table, site);

    if (G_UNLIKELY(entry->number == NO_SITE))
        entry->number =
            recorder_site(table->recorder, entry->owner->file, site - entry->owner->first_site);
    return entry->number;
}
