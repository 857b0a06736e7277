/* What a recording says on standard error. */
#pragma once

#include "tracer/record.h"

/* For struct record_options. Progress is one line, on a terminal only. */
void show_record_progress(void *context, struct record_progress progress);
void show_record_notice(void *context, const char *text);

/* One line that the next replaces, on a terminal only. */
void show_progress_line(const char *text);

/* Call it after record(), before printing anything else. */
void clear_record_progress(void);

/* The stacks of a crash or deadlock, every caveat, and a line with the program's own status. */
void print_record_summary(const struct record_options *options, const struct record_result *result);
