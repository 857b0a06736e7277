/* The man page and the shell completions. They are made from the commands' own descriptions and
 * option tables, and so cannot drift from them. Each takes a NULL-terminated list. */
#pragma once

#include "cli/command/command.h"

#include <stdio.h>

void print_man_page(FILE *out, const struct command *const *commands);
void print_bash_completion(FILE *out, const struct command *const *commands);
void print_zsh_completion(FILE *out, const struct command *const *commands);
