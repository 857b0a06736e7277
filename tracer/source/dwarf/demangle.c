#include "tracer/source/dwarf/demangle.h"

#include <glib.h>
#include <libiberty/demangle.h>
#include <stdbool.h>
#include <stdlib.h>

/* The end of the bracket that opens at `at`. */
static const char *skip_group(const char *at, char open, char close)
{
    int depth = 0;

    for (; *at; at++) {
        depth += *at == open;
        if (*at == close && at[-1] != '-' && --depth == 0)
            return at + 1;
    }
    return at;
}

static bool in_operator_name(const GString *name)
{
    return g_str_has_suffix(name->str, "operator") || g_str_has_suffix(name->str, "operator<");
}

/* Rust opens a path with the type that owns a method: <Ring<T> as Drop>::drop. */
static const char *append_owner(GString *name, const char *at)
{
    const char *end = skip_group(at, '<', '>');

    for (at++; at < end && *at != '<' && *at != '>' && !g_str_has_prefix(at, " as "); at++)
        g_string_append_c(name, *at);
    return end;
}

static char *shorten(const char *at)
{
    GString *name = g_string_new(NULL);

    if (*at == '<')
        at = append_owner(name, at);
    while (*at) {
        if (g_str_has_prefix(at, "(anonymous namespace)::"))
            at = skip_group(at, '(', ')') + strlen("::");
        else if (g_str_has_prefix(at, "::<"))
            at = skip_group(at + strlen("::"), '<', '>');
        else if (*at == '<' && !in_operator_name(name))
            at = skip_group(at, '<', '>');
        else if (*at == '(' && !in_operator_name(name))
            at = skip_group(at, '(', ')');
        else if (g_str_has_prefix(at, "[abi:"))
            at = skip_group(at, '[', ']');
        else
            g_string_append_c(name, *at++);
    }
    return g_string_free(name, false);
}

char *demangle_short(const char *symbol)
{
    char *full = symbol[0] == '_' ? cplus_demangle(symbol, DMGL_AUTO) : NULL;

    if (!full)
        return g_strdup(symbol);
    char *name = shorten(full);
    free(full);
    return name;
}
