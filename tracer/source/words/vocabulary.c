#include "tracer/source/words/vocabulary.h"

#include <fnmatch.h>

struct pattern {
    const char *glob;
    size_t fixed; /* bytes before the first star */
    struct meaning meaning;
};

/* Made once and kept: the patterns in the table's order, for each first letter. */
static GArray *patterns_by_letter[UCHAR_MAX + 1];

static void add_patterns(const struct dialect_words *dialect, const struct word *word)
{
    g_auto(GStrv) names = g_strsplit(word->names, " ", 0);

    for (char **name = names; *name; name++) {
        struct pattern pattern = { g_intern_string(*name),
                                   strcspn(*name, "*"),
                                   { *word, dialect->dialect } };
        GArray **list = &patterns_by_letter[(uint8_t) * *name];
        pattern.meaning.word.flags |= dialect->flags;
        if (!*list)
            *list = g_array_new(false, false, sizeof pattern);
        g_array_append_val(*list, pattern);
    }
}

static void *make_patterns(void *unused)
{
    for (const struct dialect_words *dialect = vocabulary; dialect->words; dialect++)
        for (const struct word *word = dialect->words; word->names; word++)
            add_patterns(dialect, word);
    return unused;
}

static bool pattern_matches(const struct pattern *pattern, const char *name)
{
    if (strncmp(pattern->glob, name, pattern->fixed) != 0)
        return false;
    return pattern->glob[pattern->fixed] ? fnmatch(pattern->glob, name, 0) == 0
                                         : !name[pattern->fixed];
}

const struct meaning *word_named(const char *name, bool method, bool rust)
{
    static GOnce once = G_ONCE_INIT;

    g_once(&once, make_patterns, NULL);
    const GArray *patterns = patterns_by_letter[(uint8_t)name[0]];
    for (guint i = 0; patterns && i < patterns->len; i++) {
        const struct pattern *pattern = &g_array_index(patterns, struct pattern, i);
        if ((pattern->meaning.dialect == DIALECT_RUST) == rust &&
            (bool)(pattern->meaning.word.flags & WORD_METHOD) == method &&
            pattern_matches(pattern, name))
            return &pattern->meaning;
    }
    return NULL;
}

bool order_named(const char *name, bool rust, enum order *order)
{
    static const char *const prefixes[] = { "memory_order_", "__ATOMIC_", "rte_memory_order_",
                                            "CMM_" };
    /* Compilers turn a consume into an acquire, on every processor. */
    static const struct {
        const char *suffix, *rust;
        enum order order;
    } names[] = {
        { "relaxed", "Relaxed", ORDER_RELAXED }, { "consume", "", ORDER_ACQUIRE },
        { "acquire", "Acquire", ORDER_ACQUIRE }, { "release", "Release", ORDER_RELEASE },
        { "acq_rel", "AcqRel", ORDER_ACQ_REL },  { "seq_cst", "SeqCst", ORDER_SEQ_CST },
        { "sync", "", ORDER_SEQ_CST },           { "seq_cst_fence", "", ORDER_FULL },
    };
    const char *suffix = "";

    for (size_t i = 0; i < G_N_ELEMENTS(prefixes); i++)
        if (g_str_has_prefix(name, prefixes[i]))
            suffix = name + strlen(prefixes[i]);
    for (size_t i = 0; name[0] && i < G_N_ELEMENTS(names); i++) {
        if (g_ascii_strcasecmp(suffix, names[i].suffix) == 0 ||
            (rust && strcmp(name, names[i].rust) == 0)) {
            *order = names[i].order;
            return true;
        }
    }
    return false;
}

static bool matches_any(const char *globs, const char *path)
{
    g_auto(GStrv) each = g_strsplit(globs, " ", 0);

    for (char **glob = each; *glob; glob++)
        if (fnmatch(*glob, path, 0) == 0)
            return true;
    return false;
}

enum file_role file_role_of(const char *path)
{
    if (matches_any(atomics_files, path))
        return FILE_ATOMICS;
    if (matches_any(wrapper_files, path))
        return FILE_WRAPPER;
    if (matches_any(system_files, path))
        return FILE_LIBRARY;
    /* Rust's standard library names its own files from the root of its repository. */
    return g_str_has_prefix(path, "library/") && g_str_has_suffix(path, ".rs") ? FILE_LIBRARY
                                                                               : FILE_USER;
}
