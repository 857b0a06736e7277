#include "trace/site.h"

#include <stddef.h>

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
            "A conditional macro names it; build with -g3 (for clang, -g -fdebug-macro).",
        [ORIGIN_NOT_CONSTANT] = "It is not a constant in this build; build with -O1 or higher.",
    };

    return remedies[origin];
}
