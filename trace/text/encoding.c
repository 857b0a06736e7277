#include "trace/text/encoding.h"

#include <stdbool.h>
#include <stdint.h>

enum { SNIFFED_BYTES = 4096, BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd, ASCII_END = 0x80 };
enum { HIGH_SURROGATE = 0xd800, LOW_SURROGATE = 0xdc00, SURROGATE_BITS = 10, PLANE = 0x10000 };

/* Without a mark, at least one character in this many must be ASCII. */
enum { RAREST_ASCII = 8 };

struct encoding {
    size_t width;
    bool big_endian;
};

static gunichar unit_at(const uint8_t *bytes, struct encoding encoding)
{
    gunichar unit = 0;

    for (size_t i = 0; i < encoding.width; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.width - 1 - i];
    return unit;
}

/* How well the start of the file reads in a wide encoding; 0 if it cannot be that. */
static size_t likeness(const uint8_t *bytes, size_t size, struct encoding encoding)
{
    size_t ascii = 0;

    for (size_t at = 0; at + encoding.width <= size; at += encoding.width) {
        gunichar unit = unit_at(bytes + at, encoding);

        if (unit < '\t' || unit >= 17 * PLANE)
            return 0;
        ascii += at == 0 && unit == BYTE_ORDER_MARK ? SNIFFED_BYTES : unit < ASCII_END;
    }
    return ascii * RAREST_ASCII * encoding.width >= size ? ascii : 0;
}

static bool is_surrogate(gunichar unit, gunichar half)
{
    return unit >> SURROGATE_BITS == half >> SURROGATE_BITS;
}

static GBytes *narrow(const uint8_t *bytes, size_t size, struct encoding encoding)
{
    GString *text = g_string_sized_new(size / encoding.width);

    for (size_t at = 0; at + encoding.width <= size; at += encoding.width) {
        gunichar unit = unit_at(bytes + at, encoding);

        if (is_surrogate(unit, HIGH_SURROGATE) && at + 2 * encoding.width <= size) {
            gunichar low = unit_at(bytes + at + encoding.width, encoding);

            if (is_surrogate(low, LOW_SURROGATE)) {
                unit = PLANE + ((unit - HIGH_SURROGATE) << SURROGATE_BITS) + low - LOW_SURROGATE;
                at += encoding.width;
            }
        }
        if (unit < ASCII_END)
            g_string_append_c(text, unit);
        else if (at > 0 || unit != BYTE_ORDER_MARK)
            g_string_append_unichar(text, g_unichar_validate(unit) ? unit : REPLACEMENT);
    }
    return g_string_free_to_bytes(text);
}

/* A stray zero byte in a text is better told by its line and column. */
static bool is_full_of_zeros(const uint8_t *bytes, size_t size)
{
    enum { MOST_STRAY = 4 };
    size_t zeros = 0;

    for (size_t at = 0; at < size; at++)
        zeros += !bytes[at];
    return zeros > MOST_STRAY;
}

GBytes *text_decode(GBytes *bytes)
{
    static const struct encoding wide[] = { { 2, false }, { 2, true }, { 4, false }, { 4, true } };
    static const char utf8_mark[] = "\xef\xbb\xbf";
    size_t size;
    const uint8_t *data = g_bytes_get_data(bytes, &size);
    size_t sniffed = MIN(size, SNIFFED_BYTES), best_likeness = 0;
    struct encoding best = { 0 };

    if (size >= strlen(utf8_mark) && !memcmp(data, utf8_mark, strlen(utf8_mark)))
        return g_bytes_new_from_bytes(bytes, strlen(utf8_mark), size - strlen(utf8_mark));
    for (size_t i = 0; i < G_N_ELEMENTS(wide); i++) {
        size_t score = likeness(data, sniffed, wide[i]);

        if (score > best_likeness) {
            best_likeness = score;
            best = wide[i];
        }
    }
    if (best.width)
        return narrow(data, size, best);
    return is_full_of_zeros(data, sniffed) ? NULL : g_bytes_ref(bytes);
}
