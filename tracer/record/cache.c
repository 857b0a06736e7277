#include "tracer/record/cache.h"

#include <errno.h>
#include <sys/stat.h>

struct module_cache {
    struct module_options options;
    GHashTable *entries; /* identity to struct entry */
};

struct entry {
    struct module *module;
    GError *failure;
};

static void free_entry(void *data)
{
    struct entry *entry = data;

    g_clear_pointer(&entry->module, module_free);
    g_clear_error(&entry->failure);
    g_free(entry);
}

struct module_cache *module_cache_new(const struct module_options *options)
{
    struct module_cache *cache = g_new(struct module_cache, 1);

    cache->options = *options;
    cache->options.functions = g_strdupv(options->functions);
    cache->options.modules = g_strdupv(options->modules);
    cache->options.source_root = g_strdup(options->source_root);
    cache->entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_entry);
    return cache;
}

void module_cache_free(struct module_cache *cache)
{
    if (!cache)
        return;
    g_hash_table_unref(cache->entries);
    g_strfreev(cache->options.functions);
    g_strfreev(cache->options.modules);
    g_free((char *)cache->options.source_root);
    g_free(cache);
}

struct module *module_cache_open(struct module_cache *cache, const char *path, unsigned use,
                                 GError **error)
{
    struct stat file;

    if (stat(path, &file) != 0) {
        (void)fail_with(error, "cannot open %s: %s", path, g_strerror(errno));
        return NULL;
    }
    g_autofree char *identity =
        g_strdup_printf("%lx %lx %ld %ld.%ld %u", file.st_dev, file.st_ino, file.st_size,
                        file.st_mtim.tv_sec, file.st_mtim.tv_nsec, use);
    struct entry *entry = g_hash_table_lookup(cache->entries, identity);
    if (!entry) {
        struct module_options options = cache->options;

        options.main_program = use & USE_PROGRAM;
        options.unprobed = use & USE_UNPROBED;
        entry = g_new0(struct entry, 1);
        entry->module = module_open(path, &options, &entry->failure);
        g_hash_table_insert(cache->entries, g_steal_pointer(&identity), entry);
    }
    if (entry->failure)
        g_propagate_error(error, g_error_copy(entry->failure));
    return entry->module;
}

static gboolean probes_accesses(G_GNUC_UNUSED void *identity, void *data,
                                G_GNUC_UNUSED void *unused)
{
    const struct module *module = ((struct entry *)data)->module;
    size_t count = 0;
    const struct probe_site *sites =
        module && module_coverage(module).scope > SCOPE_CALLS ? module_sites(module, &count) : NULL;

    for (size_t i = 0; i < count; i++)
        if (sites[i].kind != SITE_CALL)
            return TRUE;
    return FALSE;
}

bool module_cache_has_selection(const struct module_cache *cache, GError **error)
{
    char **functions = cache->options.functions, **modules = cache->options.modules;

    if ((!functions && !modules) || g_hash_table_find(cache->entries, probes_accesses, NULL))
        return true;
    g_autofree char *globs = g_strjoinv("' or '", functions ? functions : modules);
    return fail_with(error,
                     "no load or store was probed, since no %s with one matches '%s'; "
                     "'fenceline sites' lists what there is",
                     functions ? "function" : "file", globs);
}
