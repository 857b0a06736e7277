/* Source files: finding them, also in a tree that has moved, and reading each once. */
#pragma once

#include "tracer/source/text/lexed.h"

#include <time.h>

struct text_file {
    const char *path; /* as the binary knows it */
    char *found;      /* where it is now */
    char *text;
    bool rust;
    bool newer;          /* than the binary */
    struct lexed *lexed; /* see text_file_lexed() */
};

struct text_files;

struct text_files *text_files_new(const char *root, struct timespec built);
void text_files_free(struct text_files *files);

/* NULL if the file cannot be had. */
struct text_file *text_file_named(struct text_files *files, const char *path);

/* The files read so far (struct text_file), in that order. */
const GPtrArray *text_files_read(const struct text_files *files);

const struct lexed *text_file_lexed(struct text_file *file);
