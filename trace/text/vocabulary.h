/* The words that the reader and the writer of text traces share, beyond those of event.h. */
#pragma once

#include "trace/trace.h"

/* Named locations lie above every user-space address, and far from any round number, so that no
 * typed or recorded value is taken for a pointer to one. */
#define FIRST_LOCATION 0xa5c3d7100000ULL
enum { LOCATION_ROOM = 1 << 20, MAX_LOCATIONS = 1 << 24 };

static inline bool is_made_up_address(uint64_t address)
{
    return address - FIRST_LOCATION < (uint64_t)MAX_LOCATIONS * LOCATION_ROOM;
}

struct flag_word {
    const char *word;
    uint16_t flag;
    uint32_t kinds; /* a bit for each kind of event that may carry it */
};

/* Ends with a NULL word. */
extern const struct flag_word flag_words[];

enum { DEPENDENCY_KIND_COUNT = DEPENDENCY_CONTROL + 1 };
extern const char *const dependency_keys[DEPENDENCY_KIND_COUNT];

const char *caveat_word(enum caveat_kind kind);

/* Whether a line that starts with the word can be other than an event. */
bool is_declaration_word(const char *word);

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
