/* The options and the messages of every command that records. */
#pragma once

#include "tracer/record.h"

/* As typed. All zero before parsing. */
struct record_arguments {
    char *output, *engine, *max_events, *duration, *pid, *source_root;
    char **functions, **modules;
};

/* A table for command_parse() that fills `arguments`; the caller frees it. */
GOptionEntry *record_entries(struct record_arguments *arguments, bool with_pid);
void record_arguments_clear(struct record_arguments *arguments);

/* Fills `options` for a foreground recording of `program` (an empty list with --pid), with
 * progress and notices on standard error. They point into `arguments` and `program`; the caller
 * frees `options->modules`. On a mistake it prints why and returns false. */
bool record_options_from(const struct record_arguments *arguments, char **program,
                         struct record_options *options);

/* Reads "500ms", "5s", "1.5m" or a bare number of seconds. */
bool parse_duration(const char *text, uint64_t *nanoseconds);
