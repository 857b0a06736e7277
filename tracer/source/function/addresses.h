#pragma once

#include "tracer/source/function/function.h"

/* Appends the loads (struct step *) that were taken for an atomic operation, but only fetch its
 * address. Every step must have its fact. */
void address_loads_find(struct function *function, GPtrArray *loads);
