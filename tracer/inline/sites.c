#include "tracer/inline/sites.h"

static void planned_file_free(void *pointer)
{
    struct planned_file *planned = pointer;

    patch_plan_free(planned->plan);
    g_hash_table_unref(planned->trap_counts);
    g_free(planned);
}

void site_table_init(struct site_table *table, bool steered)
{
    *table = (struct site_table){
        .sites = g_array_new(false, false, sizeof(struct engine_site)),
        .files = g_hash_table_new_full(NULL, NULL, NULL, planned_file_free),
        .steered = steered,
    };
}

void site_table_clear(struct site_table *table)
{
    g_array_unref(table->sites);
    g_hash_table_unref(table->files);
}

static void add_sites(struct site_table *table, struct planned_file *planned)
{
    size_t count;
    const struct probe_site *sites = module_sites(planned->file->module, &count);

    for (size_t i = 0; i < count; i++) {
        bool kept = sites[i].essential || sites[i].kind >= SITE_FENCE || table->steered;
        struct engine_site site = { .owner = planned,
                                    .number = NO_SITE,
                                    .call = sites[i].call,
                                    .watch = kept ? WATCH_KEPT : WATCH_PRIVATE };

        g_array_append_val(table->sites, site);
    }
}

static void report_plan(struct recorder *recorder, const struct planned_file *planned)
{
    const struct patch_plan *plan = planned->plan;
    const char *path = module_path(planned->file->module);

    if (plan->unprobed_sites)
        recorder_caveat(recorder, CAVEAT_UNPROBED_SITES, plan->unprobed_sites,
                        "Some sites of %s cannot be patched safely, and what they did is missing; "
                        "--engine uprobe may see them.",
                        path);
    if (plan->breakpoint_sites)
        recorder_caveat(recorder, CAVEAT_BREAKPOINT_SITES, plan->breakpoint_sites,
                        "Some sites of %s have no room for a jump and were recorded through "
                        "breakpoints, which is as exact but slower.",
                        path);
}

struct planned_file *site_table_plan(struct site_table *table, struct recorded_module *file)
{
    struct planned_file *planned = g_hash_table_lookup(table->files, file);
    struct plan_options options = { table->sites->len, table->steered };

    if (planned)
        return planned;
    planned = g_new(struct planned_file, 1);
    *planned = (struct planned_file){ file, patch_plan_new(file->module, options),
                                      options.first_site, g_hash_table_new(NULL, NULL) };
    g_hash_table_insert(table->files, file, planned);
    add_sites(table, planned);
    report_plan(table->recorder, planned);
    return planned;
}
