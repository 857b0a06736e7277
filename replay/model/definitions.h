/* The six models, and the rules that they share. */
#pragma once

#include "replay/model/engine/check.h"

extern const struct definition sc_model, tso_model, arm64_model, lkmm_model, c11_model, alpha_model;

const struct definition *model_definition(enum model model);

extern struct rule coherence_rule, atomicity_rule, single_copy_rule, membarrier_rule, device_rule;

#define LOCATION_RULES &coherence_rule, &atomicity_rule, &single_copy_rule

/* A chain of communication, full barriers, releases and acquires. */
rel synchronised_chain(void);

/* The kernel's rules, for a given meaning of "an address dependency orders this read". */
rel kernel_happens_before(rel dependent_read);
rel kernel_propagation(rel dependent_read);
rel kernel_plain_coherence(rel dependent_read);
