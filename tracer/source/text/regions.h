#pragma once

#include "tracer/source/text/lexed.h"

/* Fills in the regions and functions of a file whose tokens are paired, and Rust's sections. */
void regions_find(struct lexed *lexed);
