#include "tests/fuzz/loose_trace.h"

#include "trace/binary/chunk.h"

GBytes *loose_trace_pack(const uint8_t *loose, size_t size)
{
    static ZSTD_CCtx *packer;
    struct span in = { loose, loose + size, false };
    GByteArray *file = g_byte_array_new();

    packer = packer ?: ZSTD_createCCtx();
    file_header_append(file);
    while (size && span_left(&in)) {
        uint64_t kind = varint_get(&in), events = varint_get(&in), length = varint_get(&in);
        struct span plain = span_take(&in, MIN(length, span_left(&in)));

        chunk_append(file, packer, kind, events,
                     &(GByteArray){ (uint8_t *)plain.at, span_left(&plain) });
    }
    return g_byte_array_free_to_bytes(file);
}

GBytes *loose_trace_unpack(const uint8_t *file, size_t size)
{
    struct span in = { file + FILE_HEADER_BYTES, file + size, false };
    GByteArray *loose = g_byte_array_new();
    ZSTD_DCtx *unpacker = ZSTD_createDCtx();
    struct chunk chunk;

    while (chunk_take(&in, &chunk)) {
        g_autofree uint8_t *plain = chunk_unpack(&chunk, unpacker);

        varint_append(loose, chunk.kind);
        varint_append(loose, chunk.events);
        varint_append(loose, chunk.plain_size);
        g_byte_array_append(loose, plain, chunk.plain_size);
    }
    ZSTD_freeDCtx(unpacker);
    return g_byte_array_free_to_bytes(loose);
}
