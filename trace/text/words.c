#include "trace/text/words.h"

#include "trace/printable.h"
#include "trace/text/encoding.h"

enum { LATIN1_NO_BREAK_SPACE = 0xa0, DOS_END_OF_FILE = 0x1a, MOST_QUOTED_BYTES = 40 };

bool word_reader_open(struct word_reader *reader, GBytes *bytes, const char *name, GError **error)
{
    size_t size;

    *reader = (struct word_reader){ .name = name, .text = text_decode(bytes) };
    if (!reader->text)
        return fail_with(error, "%s is not a text file; save it as plain text", name);
    const char *text = g_bytes_get_data(reader->text, &size);
    reader->next = size ? text : "";
    reader->end = reader->next + size;
    reader->buffer = g_malloc(MAX_LINE_BYTES + 2);
    return true;
}

void word_reader_clear(struct word_reader *reader)
{
    g_clear_pointer(&reader->text, g_bytes_unref);
    g_clear_pointer(&reader->buffer, g_free);
    g_clear_pointer(&reader->words, g_free);
}

/* The bytes of the character at `at`; a byte that is not UTF-8 counts as a character. */
static size_t character_bytes(const char *at, const char *end)
{
    return *at && g_unichar_validate(g_utf8_get_char_validated(at, end - at))
               ? (size_t)(g_utf8_next_char(at) - at)
               : 1;
}

static size_t wide_blank_bytes(const char *at, const char *end)
{
    size_t bytes = character_bytes(at, end);

    if (bytes == 1)
        return (uint8_t)*at == LATIN1_NO_BREAK_SPACE;
    GUnicodeType type = g_unichar_type(g_utf8_get_char(at));
    return type == G_UNICODE_SPACE_SEPARATOR || type == G_UNICODE_FORMAT ? bytes : 0;
}

static inline size_t blank_bytes(const char *at, const char *end)
{
    if ((uint8_t)*at > SCHAR_MAX)
        return wide_blank_bytes(at, end);
    return *at == ' ' || *at == '\t' || *at == '\f' || *at == '\v' || *at == DOS_END_OF_FILE;
}

static bool fail_at(const struct word_reader *reader, const char *source, const char *message,
                    GError **error)
{
    unsigned column = 1;

    for (const char *at = reader->line_start; at < MIN(source, reader->end); column++)
        at += character_bytes(at, reader->end);
    return fail_with(error, "%s:%u:%u: %s", reader->name, reader->line, column, message);
}

bool word_fail(const struct word_reader *reader, const char *at, GError **error, const char *format,
               ...)
{
    const struct word *word = &reader->words[reader->count];
    va_list arguments;

    while (word > reader->words && word->text > at)
        word--;
    /* The word may have lost blanks and quotes, which the column must count. */
    const char *source = word->source;
    for (const char *text = word->text; source < reader->end; text++, source++) {
        while (source + 1 < reader->end && (*text || text < at) && *source != *text &&
               (*source == '"' || blank_bytes(source, reader->end)))
            source += character_bytes(source, reader->end);
        if (text >= at)
            break;
    }
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return fail_at(reader, source, message, error);
}

bool word_expected(const struct word_reader *reader, const char *at, const char *what,
                   GError **error)
{
    if (at == reader->words[reader->count].text)
        return word_fail(reader, at, error, "expected %s, found the end of the line", what);
    if (!*at)
        return word_fail(reader, at, error, "expected %s, found nothing", what);
    g_autofree char *start = g_strndup(at, MOST_QUOTED_BYTES);
    g_autofree char *shown = printable(start);
    return word_fail(reader, at, error, "expected %s, found '%s%s'", what, shown,
                     at[strlen(start)] ? "..." : "");
}

/* Copies what stands between the quote at `at` and its partner. NULL if it has none. */
static const char *copy_quoted(const char *at, const char *end, char **out)
{
    for (at++; at < end && *at != '"'; at++) {
        char byte = *at;

        if (byte == '\\' && end - at > 3 && at[1] == 'x' && g_ascii_isxdigit(at[2]) &&
            g_ascii_isxdigit(at[3])) {
            byte = g_ascii_xdigit_value(at[2]) << 4 | g_ascii_xdigit_value(at[3]);
            at += 3;
        } else if (byte == '\\' && end - at > 1 && (at[1] == '"' || at[1] == '\\')) {
            byte = *++at;
        }
        if (!byte)
            return NULL;
        *(*out)++ = byte;
    }
    return at < end ? at + 1 : NULL;
}

static void begin_word(struct word_reader *reader, char *text, const char *source)
{
    if (reader->count == reader->capacity) {
        reader->capacity = 2 * reader->capacity + 1;
        reader->words = g_renew(struct word, reader->words, reader->capacity);
    }
    reader->words[reader->count++] = (struct word){ text, source };
}

static bool joins_words(char character)
{
    return character == '=' || character == ',';
}

static bool split_line(struct word_reader *reader, const char *end, GError **error)
{
    const char *at = reader->line_start, *word_end = at;
    char *out = reader->buffer;

    reader->count = 0;
    while (at < end && *at != '#') {
        size_t blank = blank_bytes(at, end);

        if (blank) {
            at += blank;
            continue;
        }
        if (!reader->count || (at > word_end && !joins_words(*at) && !joins_words(word_end[-1]))) {
            if (reader->count)
                *out++ = '\0';
            begin_word(reader, out, at);
        }
        if (!*at)
            return fail_at(reader, at, "expected text, found a zero byte", error);
        if (*at == '"') {
            word_end = copy_quoted(at, end, &out);
            if (!word_end)
                return fail_at(reader, at, "expected a closing quote for this one", error);
        } else {
            word_end = at + ((uint8_t)*at > SCHAR_MAX ? character_bytes(at, end) : 1);
            while (at < word_end)
                *out++ = *at++;
        }
        at = word_end;
    }
    out[0] = out[1] = '\0';
    begin_word(reader, out + 1, word_end);
    reader->count--;
    return true;
}

bool word_reader_next(struct word_reader *reader, GError **error)
{
    while (reader->next < reader->end) {
        const char *end = reader->line_start = reader->next;
        const char *limit = end + MIN(reader->end - end, MAX_LINE_BYTES + 1);

        reader->line++;
        while (end < limit && *end != '\n' && *end != '\r')
            end++;
        if (end - reader->line_start > MAX_LINE_BYTES)
            return fail_at(reader, reader->line_start,
                           "the line is longer than the limit of 1 MiB; break it up", error);
        bool crlf = reader->end - end > 1 && end[0] == '\r' && end[1] == '\n';
        reader->next = end + (end < reader->end) + crlf;
        if (!split_line(reader, end, error))
            return false;
        if (reader->count)
            return true;
    }
    return false;
}

const char *word_scan_number(const char *text, uint64_t *number)
{
    bool hexadecimal = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    const char *digits = hexadecimal ? text + 2 : text, *at = digits;

    for (*number = 0; hexadecimal ? g_ascii_isxdigit(*at) : g_ascii_isdigit(*at); at++) {
        unsigned digit = *at <= '9' ? *at - '0' : (*at | ('a' - 'A')) - 'a' + 10;

        if (__builtin_mul_overflow(*number, hexadecimal ? 16 : 10, number) ||
            __builtin_add_overflow(*number, digit, number))
            return NULL;
    }
    return at > digits ? at : NULL;
}
