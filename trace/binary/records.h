/* Everything in a trace but its events. A record is a kind, a length and fields; a field is a
 * varint or a string that ends in a zero byte. A reader skips a kind that it does not know, and
 * what follows the fields that it knows. The kinds' numbers are stored in files: append only. */
#pragma once

#include "trace/binary/varint.h"
#include "trace/trace.h"

enum record_kind {
    RECORD_COMMAND,
    RECORD_THREAD,
    RECORD_THREAD_NAME,
    RECORD_MODULE,
    RECORD_SITE,
    RECORD_TYPE,
    RECORD_SYMBOL,
    RECORD_SOURCE,
    RECORD_CAVEAT,
    RECORD_STACK,
    RECORD_ATTACHMENT,
    RECORD_ENDING,
    RECORD_KIND_COUNT
};

/* An attachment is stored in pieces of this size, so that it may be larger than a chunk. */
enum { ATTACHMENT_PIECE_BYTES = 1 << 20 };

void record_command(GByteArray *out, const struct trace_command *command);
void record_thread(GByteArray *out, const struct trace_thread *thread);
void record_thread_name(GByteArray *out, uint32_t thread, const char *name);
void record_module(GByteArray *out, const struct trace_module *module);
void record_site(GByteArray *out, const struct site *site);
void record_type(GByteArray *out, const struct trace_type *type);
void record_symbol(GByteArray *out, const struct trace_symbol *symbol);
void record_source(GByteArray *out, const struct trace_source *source);
void record_caveat(GByteArray *out, const struct trace_caveat *caveat);
void record_stack(GByteArray *out, const struct trace_stack *stack);
void record_attachment_piece(GByteArray *out, const char *name, GBytes *whole, size_t offset);
void record_ending(GByteArray *out, struct trace_ending ending);

struct record_reader {
    struct trace *trace;
    GByteArray *attachment; /* the pieces so far of the one being read */
    bool too_many_threads;
};

/* Adds a chunk's records to the trace. False if they are malformed. */
bool records_read(struct record_reader *reader, struct span records);

/* After the last chunk: sorts the symbols, and mends each index that leads nowhere. */
void records_finish(struct record_reader *reader);
