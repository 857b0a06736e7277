#pragma once

#include "tracer/source/function/function.h"

/* Gives the compiler's own tests of static variables' guards their order. */
void guards_find(struct function *function);
