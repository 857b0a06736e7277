/* Puts a predicted cycle into words. */
#pragma once

#include "replay/predict/candidates.h"

/* Sets the shape, headline and explanation of a finding that has its cycle and pairs. */
void prediction_describe(const struct trace *trace, const struct candidate *candidate,
                         struct finding *finding);

/* "a load can pass an earlier store" */
const char *passing_phrase(bool first_is_load, bool second_is_load);
