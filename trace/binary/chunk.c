#include "trace/binary/chunk.h"

#include <zlib.h>

/* As in PNG: a transfer in text mode changes it, and no text file starts with it. */
static const uint8_t magic[] = { 0x89, 'F', 'N', 'C', '\r', '\n', 0x1a, '\n' };

enum { COMPRESSION_LEVEL = 1, KNOWN_REQUIRED_FEATURES = 0 };

/* Both headers are six little-endian words, of which the last is the checksum of the others. */
enum { HEADER_WORDS = 6, HEADER_CHECKSUM = HEADER_WORDS - 1 };
enum { FILE_VERSION = 2, FILE_REQUIRED_FEATURES, FILE_OPTIONAL_FEATURES };
enum { KIND_WORD, EVENTS_WORD, PLAIN_SIZE_WORD, PACKED_SIZE_WORD, CHECKSUM_WORD };

_Static_assert(G_BYTE_ORDER == G_LITTLE_ENDIAN, "headers are copied as they lie in memory");

static uint32_t header_checksum(const uint32_t *words)
{
    return crc32(0, (const uint8_t *)words, HEADER_CHECKSUM * sizeof(*words));
}

static bool read_header(const struct span *file, uint32_t words[HEADER_WORDS])
{
    if (span_left(file) < HEADER_WORDS * sizeof(*words))
        return false;
    memcpy(words, file->at, HEADER_WORDS * sizeof(*words));
    return words[HEADER_CHECKSUM] == header_checksum(words);
}

void file_header_append(GByteArray *out)
{
    uint32_t words[HEADER_WORDS] = { [FILE_VERSION] = FORMAT_VERSION };

    memcpy(words, magic, sizeof(magic));
    words[HEADER_CHECKSUM] = header_checksum(words);
    g_byte_array_append(out, (const uint8_t *)words, sizeof(words));
}

bool file_has_magic(const uint8_t *bytes, size_t size)
{
    return size && !memcmp(bytes, magic, MIN(size, sizeof(magic) / 2));
}

bool file_header_take(struct span *file, const char *name, GError **error)
{
    uint32_t words[HEADER_WORDS];

    if (!read_header(file, words) || memcmp(words, magic, sizeof(magic)) != 0)
        return fail_with(error,
                         "the header of %s is cut off or damaged; copy the file again, in binary "
                         "mode, or record again",
                         name);
    if (words[FILE_VERSION] > FORMAT_VERSION ||
        words[FILE_REQUIRED_FEATURES] & ~(uint32_t)KNOWN_REQUIRED_FEATURES)
        return fail_with(error,
                         "%s was written by a newer fenceline (format %u, features %#x); open it "
                         "with that release or a later one",
                         name, words[FILE_VERSION], words[FILE_REQUIRED_FEATURES]);
    file->at += FILE_HEADER_BYTES;
    return true;
}

void chunk_append(GByteArray *out, ZSTD_CCtx *packer, enum chunk_kind kind, uint32_t events,
                  const GByteArray *plain)
{
    size_t start = out->len, room = ZSTD_compressBound(plain->len);

    g_byte_array_set_size(out, start + CHUNK_HEADER_BYTES + room);
    uint8_t *packed = out->data + start + CHUNK_HEADER_BYTES;
    size_t size =
        ZSTD_compressCCtx(packer, packed, room, plain->data, plain->len, COMPRESSION_LEVEL);
    /* With that much room, only a lack of memory can fail it; GLib ends the program then too. */
    if (ZSTD_isError(size))
        g_error("cannot compress: %s", ZSTD_getErrorName(size));
    uint32_t words[HEADER_WORDS] = { kind, events, plain->len, size, crc32(0, packed, size) };
    words[HEADER_CHECKSUM] = header_checksum(words);
    memcpy(out->data + start, words, sizeof(words));
    g_byte_array_set_size(out, start + CHUNK_HEADER_BYTES + size);
}

bool chunk_take(struct span *file, struct chunk *chunk)
{
    uint32_t words[HEADER_WORDS];

    if (!read_header(file, words) || words[PACKED_SIZE_WORD] > span_left(file) - CHUNK_HEADER_BYTES)
        return false;
    *chunk = (struct chunk){
        .kind = words[KIND_WORD],
        .events = words[EVENTS_WORD],
        .plain_size = words[PLAIN_SIZE_WORD],
        .packed_size = words[PACKED_SIZE_WORD],
        .checksum = words[CHECKSUM_WORD],
        .packed = file->at + CHUNK_HEADER_BYTES,
    };
    file->at = chunk->packed + chunk->packed_size;
    return true;
}

bool chunk_is_intact(const struct chunk *chunk)
{
    return crc32(0, chunk->packed, chunk->packed_size) == chunk->checksum;
}

uint8_t *chunk_unpack(const struct chunk *chunk, ZSTD_DCtx *unpacker)
{
    uint8_t *plain = g_malloc((size_t)chunk->plain_size + 1);

    if (ZSTD_decompressDCtx(unpacker, plain, chunk->plain_size, chunk->packed,
                            chunk->packed_size) == chunk->plain_size)
        return plain;
    g_free(plain);
    return NULL;
}
