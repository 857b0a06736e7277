/* Writes a binary trace as it happens. Everything passed in is copied before the call returns.
 * The first failure sticks: later calls do nothing, and flush and close report it. */
#pragma once

#include "trace/trace.h"

struct trace_writer;

/* Creates `path` with mode 0600, keeping an older file as `path`.old. */
struct trace_writer *trace_writer_open(const char *path, const struct trace_command *command,
                                       GError **error);

/* These return the index by which events, sites and symbols refer to the new entry. */
uint32_t trace_writer_add_thread(struct trace_writer *writer, const struct trace_thread *thread);
uint32_t trace_writer_add_module(struct trace_writer *writer, const struct trace_module *module);
uint32_t trace_writer_add_site(struct trace_writer *writer, const struct site *site);
uint32_t trace_writer_add_type(struct trace_writer *writer, const struct trace_type *type);

void trace_writer_rename_thread(struct trace_writer *writer, uint32_t thread, const char *name);
void trace_writer_add_symbol(struct trace_writer *writer, const struct trace_symbol *symbol);
void trace_writer_add_source(struct trace_writer *writer, const struct trace_source *source);
void trace_writer_add_caveat(struct trace_writer *writer, const struct trace_caveat *caveat);
void trace_writer_add_stack(struct trace_writer *writer, const struct trace_stack *stack);
void trace_writer_attach(struct trace_writer *writer, const char *name, GBytes *bytes);

/* Adds events of one thread, in program order, and folds its spin loops. The order of an access
 * and the kind of a fence are not needed where there is a site: the reader takes them from it. */
void trace_writer_add_events(struct trace_writer *writer, const struct event *events, size_t count);

/* Call it at least once a second, so that a killed recorder leaves a useful file. */
bool trace_writer_flush(struct trace_writer *writer, GError **error);
uint64_t trace_writer_bytes(const struct trace_writer *writer);

/* Frees the writer, whether or not it succeeds. */
bool trace_writer_close(struct trace_writer *writer, struct trace_ending ending, GError **error);

/* Adds a named blob to a finished trace. The last one of a name wins. */
bool trace_append_attachment(const char *path, const char *name, GBytes *bytes, GError **error);
