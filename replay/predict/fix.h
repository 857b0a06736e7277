/* Finds the weakest change that makes a cycle forbidden, by trying each on the checker. */
#pragma once

#include "replay/finding.h"
#include "replay/predict/route.h"

/* The change in words, for the finding's pairs and models. NULL if the checker accepts none. */
char *fix_find(const struct trace *trace, const struct finding *finding,
               const struct execution *outcome);
