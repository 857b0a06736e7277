#include "tui/data/rows.h"

#include <glib.h>

enum { WORD_BITS = 64 };

static size_t word_count(uint32_t size)
{
    return size / WORD_BITS + 1;
}

static uint64_t bit_of(uint32_t position)
{
    return 1ULL << position % WORD_BITS;
}

struct rows rows_new(uint32_t size, bool shown)
{
    struct rows rows = { g_new0(uint64_t, word_count(size)), size };

    if (shown) {
        memset(rows.words, UINT8_MAX, size / WORD_BITS * sizeof *rows.words);
        rows.words[size / WORD_BITS] = bit_of(size) - 1;
    }
    return rows;
}

struct rows rows_copy(const struct rows *rows)
{
    return (struct rows){ g_memdup2(rows->words, word_count(rows->size) * sizeof *rows->words),
                          rows->size };
}

void rows_clear(struct rows *rows)
{
    g_free(rows->words);
    *rows = (struct rows){ 0 };
}

bool rows_has(const struct rows *rows, uint32_t position)
{
    return position < rows->size && rows->words[position / WORD_BITS] & bit_of(position);
}

void rows_show(struct rows *rows, uint32_t position)
{
    rows->words[position / WORD_BITS] |= bit_of(position);
}

void rows_intersect(struct rows *rows, const struct rows *other)
{
    for (size_t i = 0; i < word_count(rows->size); i++)
        rows->words[i] &= other->words[i];
}

void rows_hide(struct rows *rows, uint32_t first, uint32_t end)
{
    while (first < end) {
        bool whole = first % WORD_BITS == 0 && end - first >= WORD_BITS;

        rows->words[first / WORD_BITS] &= whole ? 0 : ~bit_of(first);
        first += whole ? WORD_BITS : 1;
    }
}

uint32_t rows_seek(const struct rows *rows, int64_t position, int direction)
{
    if (direction < 0)
        position = MIN(position, (int64_t)rows->size - 1);
    if (position < 0 || position >= rows->size)
        return NO_EVENT;
    int64_t index = position / WORD_BITS;
    uint64_t below = bit_of(position) - 1;
    uint64_t word = rows->words[index] & (direction > 0 ? ~below : below | bit_of(position));
    while (!word) {
        index += direction;
        if (index < 0 || index >= (int64_t)word_count(rows->size))
            return NO_EVENT;
        word = rows->words[index];
    }
    return index * WORD_BITS +
           (direction > 0 ? __builtin_ctzll(word) : WORD_BITS - 1 - __builtin_clzll(word));
}

uint32_t rows_nearest(const struct rows *rows, uint32_t position)
{
    uint32_t next = rows_seek(rows, position, 1);

    return next != NO_EVENT ? next : rows_seek(rows, position, -1);
}
