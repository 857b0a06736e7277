#include "trace/site.h"

#include <string.h>

const char *site_kind_name(enum site_kind kind)
{
    static const char *const names[SITE_KIND_COUNT] = {
        [SITE_LOAD] = "load",   [SITE_STORE] = "store",   [SITE_UPDATE] = "update",
        [SITE_RMW] = "rmw",     [SITE_CAS] = "cas",       [SITE_COPY] = "copy",
        [SITE_FENCE] = "fence", [SITE_MARKER] = "marker", [SITE_CALL] = "call",
    };

    return names[kind];
}

const char *origin_name(enum origin origin)
{
    static const char *const names[ORIGIN_COUNT] = {
        [ORIGIN_INSTRUCTION] = "instruction",
        [ORIGIN_INLINED] = "inlined",
        [ORIGIN_SOURCE] = "source",
        [ORIGIN_MACRO] = "macro",
        [ORIGIN_TYPE] = "type",
        [ORIGIN_INTENT] = "intent",
        [ORIGIN_NO_DEBUG_INFO] = "no-debug-info",
        [ORIGIN_NO_SOURCE] = "no-source",
        [ORIGIN_AMBIGUOUS_MACRO] = "ambiguous-macro",
        [ORIGIN_NOT_CONSTANT] = "not-constant",
    };

    return names[origin];
}

const char *origin_remedy(enum origin origin)
{
    static const char *const remedies[ORIGIN_COUNT] = {
        [ORIGIN_NO_DEBUG_INFO] = "There is no debug information; build with -g.",
        [ORIGIN_NO_SOURCE] = "The source was not found; say where it is with --source-root.",
        [ORIGIN_AMBIGUOUS_MACRO] =
            ("It depends on a condition of the build. For a C macro, build with -g3 (for clang, -g "
             "-fdebug-macro). A Rust barrier under cfg leaves no trace."),
        [ORIGIN_NOT_CONSTANT] = "It is not a constant in this build; build with -O1 or higher.",
    };

    return remedies[origin];
}

/* The outermost frames in which two sites differ, or none if one runs out first. */
static bool first_difference(const struct site *a, const struct site *b, const struct frame **left,
                             const struct frame **right)
{
    for (uint32_t depth = 1; depth <= a->frame_count && depth <= b->frame_count; depth++) {
        *left = &a->frames[a->frame_count - depth];
        *right = &b->frames[b->frame_count - depth];
        if ((*left)->line != (*right)->line || (*left)->column != (*right)->column ||
            strcmp((*left)->file, (*right)->file) != 0)
            return true;
    }
    return false;
}

bool site_same_place_in_source(const struct site *a, const struct site *b)
{
    const struct frame *left, *right;

    return a->frames[0].line && a->frame_count == b->frame_count &&
           !first_difference(a, b, &left, &right);
}

bool site_earlier_in_source(const struct site *a, const struct site *b)
{
    const struct frame *left, *right;

    return first_difference(a, b, &left, &right) && left->line && left->line < right->line &&
           strcmp(left->file, right->file) == 0 && strcmp(left->function, right->function) == 0;
}
