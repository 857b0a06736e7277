/* What the programmer wrote, recovered from one ELF file's debug information and the source text
 * that it points to. Addresses are as linked. Nothing here fails: what is missing or broken costs
 * knowledge, and a site's origin says so. Everything is worked out on first use, and every string
 * and array that is handed out lives as long as the source. */
#pragma once

#include "trace/trace.h"
#include "tracer/source/dwarf/stack.h"
#include "tracer/source/function/instruction.h"

struct source;
struct source_function;

/* Looks for a separate debug file too, on this machine alone. `source_root` may be NULL. */
struct source *source_open(const char *path, const char *source_root);
void source_free(struct source *source);

bool source_has_debug_info(const struct source *source);

/* The separate debug file, or NULL. */
Elf *source_debug_elf(const struct source *source);

/* Appends the stack variables (struct source_stack_object) of the function at an address. */
void source_stack_objects(struct source *source, uint64_t address, GArray *objects);

/* Whether the code in [start, end) may hold an atomic, a barrier or a volatile access. It needs no
 * decoding and errs towards yes. Without debug information the answer is no. */
bool source_mentions_ordering(struct source *source, uint64_t start, uint64_t end);

/* Reads one function. `code` need not outlive the call. The result belongs to the source. */
struct source_function *source_read_function(struct source *source, const struct source_code *code);

/* By instruction, and at one instruction in the order in which they take effect. */
const struct source_marker *source_markers(const struct source_function *function, size_t *count);

/* Whether the source says that an instruction's access is atomic or volatile. */
bool source_is_ordered(const struct source_function *function, size_t instruction);

/* These set order, failure_order, origin, dialect, spelling, expression and frames, and add to
 * flags. Set `kind` first (SITE_CALL names the call's object), and for SITE_FENCE set `fence` to
 * what the instruction is: the source's kind of barrier replaces it where that is known. */
void source_describe(struct source_function *function, size_t instruction, struct site *site);
void source_describe_marker(struct source_function *function, size_t marker, struct site *site);

/* Appends the frames at a code address (struct frame, innermost first; at least one). */
void source_frames_at(struct source *source, uint64_t address, GArray *frames);

/* The module's writable variables (struct trace_symbol, by address) and the types that they refer
 * to by index (struct trace_type; a type refers only to earlier ones). */
const GArray *source_globals(struct source *source);
const GArray *source_types(struct source *source);

/* The text of a frame's file, or NULL. */
const char *source_text(struct source *source, const char *path);

/* A caveat (CAVEAT_STALE_SOURCE) for each file read so far that is newer than the binary, as
 * struct trace_caveat. */
const GArray *source_caveats(struct source *source);
