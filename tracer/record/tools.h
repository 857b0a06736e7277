/* Tells the tools that a test script runs on its way, such as a shell or a compiler, from the
 * programs under test. Analysing a compiler alone takes minutes. */
#pragma once

#include "tracer/elf/elf_file.h"

/* Whether the path leads to what a distribution or a toolchain installed. */
bool path_is_installed(const char *path);

/* For an installed program: whether it is a developer's tool, or cannot by itself start a thread or
 * share memory. */
bool program_is_tool(const struct elf_file *file);
