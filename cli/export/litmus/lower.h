/* Says a typed trace again in the few words that a model's litmus dialect has, so that each event
 * is one instruction or statement. The result is a trace too, which our own checker can judge. */
#pragma once

#include "replay/model/model.h"

/* The model that herd7 has for one of ours. */
static inline enum model herd_model(enum model model)
{
    return model == MODEL_ALPHA ? MODEL_LKMM : model;
}

/* A sketch (see sketch.h) with each thread's events together. `branches` says that a control
 * dependency is a real branch, as in a recording. `origins` says that `trace` is a sketch too. */
struct trace *litmus_lower(const struct trace *trace, enum model model, bool branches, bool origins,
                           GError **error);
