/* Which programs can be recorded without harm, judged from their files. */
#pragma once

#include "tracer/elf/elf_file.h"
#include "tracer/record.h"

/* Before anything is started. `launch` names its executable and environment. */
bool program_can_start(const struct launch *launch, const struct record_options *options,
                       GError **error);

/* Fails for a program that ends with an error when it is traced. */
bool program_bears_tracing(const struct elf_file *file, char **environment, GError **error);

/* Such a program may want to trace its children, which have room for one tracer only. */
bool program_uses_ptrace(const struct elf_file *file);

/* An older file at `output` is moved aside, onto another. Neither may be a program. `executable`,
 * which may be NULL, is the one to be run: it could be a script. */
bool output_spares_programs(const char *output, const char *executable, GError **error);
