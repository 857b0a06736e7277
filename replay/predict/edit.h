/* Small changes to an execution, for asking a model "what if". */
#pragma once

#include "replay/model/model.h"

/* The events for which `keep` is set, or all if it is NULL. */
void execution_select(const struct execution *from, const bool *keep, struct execution *out);

/* Where the trace's event `origin` is in the execution, or NO_EVENT. */
uint32_t execution_find(const struct execution *execution, uint32_t origin);

/* Makes the trace's event `later`, which ranks highest, take effect before `earlier`, which ranks
 * lowest. */
void execution_flip(struct execution *execution, uint32_t earlier, uint32_t later);

/* Adds a barrier next to the trace's event `origin`, in its thread. */
void execution_add_fence(struct execution *execution, uint32_t origin, bool after,
                         enum fence fence);

/* Those of `models` under which the execution gets that verdict. */
model_set execution_judged(const struct execution *execution, model_set models,
                           enum verdict verdict);
