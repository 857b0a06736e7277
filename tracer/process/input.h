/* Keeps a copy of a program's standard input, so that a replay can feed it again. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define MOST_INPUT_BYTES (16 << 20)

struct kept_input;

/* NULL unless `fd` is a regular file or, with `pipes`, a pipe. */
struct kept_input *input_keep(int fd, bool pipes);

/* What the program is to read in place of `fd`. */
int input_descriptor(const struct kept_input *input);

/* Call it when the program has ended; it frees `input`. `whole` is false past the limit. */
GBytes *input_finish(struct kept_input *input, bool *whole);

/* A descriptor from which a program reads `bytes`, or -1. */
int input_replay(GBytes *bytes);
