#pragma once

#include "tracer/source/function/candidates.h"

/* All that an access may be, once every step has claimed what its row points at. */
void candidates_of(struct function *function, const struct step *step,
                   struct candidates *candidates);
