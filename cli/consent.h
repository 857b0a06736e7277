/* A trace names a command, so replaying one is running a program on somebody's word. */
#pragma once

#include "trace/trace.h"
#include "tracer/process/launch.h"

/* Refuses a program or library that is no longer the one recorded. */
bool binaries_are_unchanged(const struct trace *trace, const struct launch *launch, GError **error);

/* Prints the command. If it is a trace's own and comes from another user or machine, asks first,
 * unless `agreed`. */
bool consent_to_run(const struct trace *trace, const char *path, const struct launch *launch,
                    bool agreed, GError **error);

/* A source file that has been edited since the recording, or NULL. The build ID does not tell: a
 * stronger order may leave the binary as it was. */
const char *source_changed_since(const struct trace *trace);
