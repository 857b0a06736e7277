/* The words that the reader and the writer of text traces share, beyond those of event.h. */
#pragma once

#include "trace/trace.h"

struct flag_word {
    const char *word;
    uint16_t flag;
    uint32_t kinds; /* a bit for each kind of event that may carry it */
};

/* Ends with a NULL word. */
extern const struct flag_word flag_words[];

enum { DEPENDENCY_KIND_COUNT = DEPENDENCY_CONTROL + 1 };
extern const char *const dependency_keys[DEPENDENCY_KIND_COUNT];
extern const char *const caveat_words[CAVEAT_KIND_COUNT];

/* Whether a word such as `mutex` may follow the event's operand. */
static inline bool kind_has_object(enum event_kind kind)
{
    return kind >= EVENT_LOCK && kind <= EVENT_SLEEP;
}

/* The object that an event acts on if its line does not say. */
enum sync_object usual_object(enum event_kind kind);

static inline bool is_name_character(char character)
{
    return g_ascii_isalnum(character) || character == '_' || character == '.';
}
