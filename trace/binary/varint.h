/* Numbers of seven bits a byte, low bits first, and a reader that cannot leave its bytes. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

enum { MAX_VARINT_BYTES = 10, VARINT_BITS = 7, VARINT_MORE = 1 << VARINT_BITS };

/* A read past the end sets `broken` and gives zeros, so that callers check once, afterwards. */
struct span {
    const uint8_t *at, *end;
    bool broken;
};

static inline size_t span_left(const struct span *span)
{
    return span->end - span->at;
}

static inline uint8_t *varint_put(uint8_t *out, uint64_t number)
{
    for (; number >= VARINT_MORE; number >>= VARINT_BITS)
        *out++ = number | VARINT_MORE;
    *out++ = number;
    return out;
}

static inline void varint_append(GByteArray *out, uint64_t number)
{
    uint8_t bytes[MAX_VARINT_BYTES];

    g_byte_array_append(out, bytes, varint_put(bytes, number) - bytes);
}

static inline uint64_t varint_get(struct span *span)
{
    uint64_t number = 0;

    for (unsigned shift = 0; span->at < span->end && shift < 64; shift += VARINT_BITS) {
        uint8_t byte = *span->at++;

        number |= (uint64_t)(byte % VARINT_MORE) << shift;
        if (byte < VARINT_MORE)
            return number;
    }
    span->broken = true;
    return 0;
}

/* Takes the next `size` bytes. */
static inline struct span span_take(struct span *span, uint64_t size)
{
    if (size > span_left(span)) {
        span->broken = true;
        span->at = span->end;
        return *span;
    }
    span->at += size;
    return (struct span){ span->at - size, span->at, span->broken };
}

/* Folds the sign into the lowest bit, so that small differences of either sign are short. */
static inline uint64_t zigzag(uint64_t difference)
{
    return difference << 1 ^ -(difference >> 63);
}

static inline uint64_t unzigzag(uint64_t number)
{
    return number >> 1 ^ -(number & 1);
}
