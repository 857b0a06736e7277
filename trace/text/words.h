/* Cuts a typed file into lines of words, whatever editor saved it: any encoding of encoding.h,
 * any line ending, any kind of blank. `#` starts a comment. Blanks around `=` and `,` do not
 * part words. Double quotes keep blanks and `#` inside a word, and know \" \\ and \xNN. */
#pragma once

#include "trace/error.h"

#include <stdint.h>

enum { MAX_LINE_BYTES = 1 << 20 };

struct word {
    char *text;         /* the caller may cut it up; valid until the next line is read */
    const char *source; /* where it starts in the file */
};

struct word_reader {
    uint32_t line; /* counts from 1 */
    struct word *words;
    size_t count; /* at least 1; words[count] is "", and stands at the end of the last word */

    const char *name, *line_start, *next, *end;
    GBytes *text;
    char *buffer;
    size_t capacity;
};

/* `name` is for messages, and must outlive the reader. Fails if the bytes are no text. */
bool word_reader_open(struct word_reader *reader, GBytes *bytes, const char *name, GError **error);
void word_reader_clear(struct word_reader *reader);

/* Moves to the next line that has words. False at the end of the file, and with `error` (which
 * may not be NULL) set if the line is malformed. */
bool word_reader_next(struct word_reader *reader, GError **error);

/* These set `error` to "file:line:column: ..." and return false. `at` points into the text of one
 * of the line's words. The second says "expected WHAT, found 'text'". */
bool word_fail(const struct word_reader *reader, const char *at, GError **error, const char *format,
               ...) G_GNUC_PRINTF(4, 5);
bool word_expected(const struct word_reader *reader, const char *at, const char *what,
                   GError **error);

/* Whether `text` is the lower-case `keyword`, in any case. */
static inline bool word_is(const char *text, const char *keyword)
{
    for (; *keyword; text++, keyword++)
        if (*text != *keyword && (*text < 'A' || *text > 'Z' || *text + ('a' - 'A') != *keyword))
            return false;
    return !*text;
}

/* Reads a decimal or 0x integer that fits 64 bits. Returns where it ends, or NULL. */
const char *word_scan_number(const char *text, uint64_t *number);
