#include "replay/intent/match.h"

bool file_matches(const char *path, const char *name)
{
    while (g_str_has_prefix(name, "./") || g_str_has_prefix(name, "../"))
        name = strchr(name, '/') + 1;
    const char *longer = strlen(path) >= strlen(name) ? path : name;
    const char *shorter = longer == path ? name : path;
    size_t start = strlen(longer) - strlen(shorter);

    return *shorter && g_str_equal(longer + start, shorter) &&
           (start == 0 || longer[start - 1] == '/');
}

static char *without_arguments(const char *function)
{
    GString *bare = g_string_new(NULL);
    int depth = 0;

    for (const char *at = function; *at && (depth > 0 || *at != '('); at++) {
        depth += *at == '<';
        if (depth == 0)
            g_string_append_c(bare, *at);
        depth -= *at == '>' && depth > 0;
    }
    return g_string_free(bare, FALSE);
}

bool function_matches(const char *function, const char *name)
{
    if (g_str_equal(function, name))
        return true;
    g_autofree char *bare = without_arguments(function);
    g_autofree char *qualified = g_strconcat("::", name, NULL);
    return g_str_equal(bare, name) || g_str_has_suffix(bare, qualified);
}

bool site_is_at(const struct site *site, const struct place *place)
{
    for (const struct frame *frame = site->frames; frame < site->frames + site->frame_count;
         frame++)
        if (place->line ? frame->line == place->line && file_matches(frame->file, place->name)
                        : function_matches(frame->function, place->name))
            return true;
    return !place->line && g_str_equal(site->spelling, place->name);
}

void matcher_init(struct matcher *matcher, const struct trace *trace, const struct place *place)
{
    *matcher = (struct matcher){ trace, place, g_new(bool, trace->sites->len + 1) };
    for (guint i = 0; i < trace->sites->len; i++)
        matcher->by_site[i] = site_is_at(&g_array_index(trace->sites, struct site, i), place);
}

void matcher_clear(struct matcher *matcher)
{
    g_free(matcher->by_site);
}

bool rule_matches_nothing(const struct intent_rule *rule, const struct place *place,
                          const char *wanted, GError **error)
{
    g_autofree char *name =
        place->line ? g_strdup_printf("%s:%u", place->name, place->line) : g_strdup(place->name);

    return fail_with(error,
                     "%s: this rule matches nothing: the trace has no %s %s; "
                     "'fenceline sites' lists the lines that can be named",
                     rule->label, wanted, name);
}
