/* The container: a file header, then chunks that are each checksummed and compressed. The numbers
 * here are stored in trace files: append only. */
#pragma once

#include "trace/binary/varint.h"
#include "trace/error.h"

#include <zstd.h>

enum { FORMAT_VERSION = 1, FILE_HEADER_BYTES = 24, CHUNK_HEADER_BYTES = 24 };
enum { MAX_CHUNK_BYTES = 64 << 20 };

enum chunk_kind {
    CHUNK_RECORDS = 1, /* see records.h */
    CHUNK_EVENTS,      /* runs, each a thread, a count, a length and what codec.h makes */
    CHUNK_END,         /* records too; it says that the recording is whole */
};

struct chunk {
    uint32_t kind;
    uint32_t events;
    uint32_t plain_size, packed_size;
    uint32_t checksum; /* of the packed bytes */
    const uint8_t *packed;
};

void file_header_append(GByteArray *out);

/* Whether the bytes start as a binary trace does, even one that is cut off or damaged there. */
bool file_has_magic(const uint8_t *bytes, size_t size);

/* Steps over the header, if it is whole and this release can read what follows. */
bool file_header_take(struct span *file, const char *name, GError **error);

void chunk_append(GByteArray *out, ZSTD_CCtx *packer, enum chunk_kind kind, uint32_t events,
                  const GByteArray *plain);

/* Steps over one chunk, looking at its header only. False, with `file` left as it was, if the
 * header is damaged or the file ends within the chunk. */
bool chunk_take(struct span *file, struct chunk *chunk);
bool chunk_is_intact(const struct chunk *chunk);

/* `plain_size` new bytes, or NULL if the chunk does not hold them. */
uint8_t *chunk_unpack(const struct chunk *chunk, ZSTD_DCtx *unpacker);
