#include "trace/text/vocabulary.h"

#define KIND(name) (1U << EVENT_##name)
#define ACCESSES   (KIND(LOAD) | KIND(STORE) | KIND(RMW))

const struct flag_word flag_words[] = {
    { "unsure", EVENT_UNSURE, ACCESSES },
    { "locked", EVENT_LOCKED, ACCESSES | KIND(FENCE) },
    { "failed_cas", EVENT_FAILED_CAS, KIND(LOAD) },
    { "nontemporal", EVENT_NONTEMPORAL, KIND(STORE) },
    { "continued", EVENT_CONTINUED, UINT32_MAX },
    { "in_signal", EVENT_IN_SIGNAL, UINT32_MAX },
    { "forced", EVENT_FORCED, ACCESSES },
    { "window", EVENT_WINDOW, UINT32_MAX },
    { "io", EVENT_IO, ACCESSES },
    { NULL, 0, 0 },
};

const char *const dependency_keys[DEPENDENCY_KIND_COUNT] = { "addr", "data", "ctrl" };

const char *caveat_word(enum caveat_kind kind)
{
    static const char *const words[] = {
        "lost_events",     "unprobed_sites",   "unfollowed_child", "limit_reached",
        "cut_off",         "breakpoint_sites", "retired_sites",    "stale_source",
        "unprobed_module", "disturbed",        "unseen_locks",
    };
    _Static_assert(G_N_ELEMENTS(words) == CAVEAT_KIND_COUNT, "each caveat needs a word");

    return words[kind];
}

enum sync_object usual_object(enum event_kind kind)
{
    switch (kind) {
    case EVENT_LOCK:
    case EVENT_UNLOCK:
        return SYNC_MUTEX;
    case EVENT_READ_LOCK:
        return SYNC_RWLOCK;
    case EVENT_POST:
    case EVENT_AWAIT:
        return SYNC_SEMAPHORE;
    case EVENT_SLEEP:
        return SYNC_FUTEX;
    default:
        return SYNC_THREAD;
    }
}
