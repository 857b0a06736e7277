/* How each family of atomics spells a barrier, so that a fix reads like the code around it. */
#pragma once

#include "trace/site.h"

/* NULL where the dialect has no such thing. */
const char *dialect_fence(enum dialect dialect, enum fence fence);
const char *dialect_order(enum dialect dialect, enum order order);
