/* The six models, and the rules that they share. */
#pragma once

#include "replay/model/engine/check.h"
#include "replay/model/model.h"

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

/* What keeps two accesses from racing in the kernel's model. With a TIE_ASKED link from the second
 * back to the first, the rule has a cycle just if the two are so bounded. */
enum kernel_bound { WRITE_BEFORE_WRITE, WRITE_BEFORE_READ, READ_BEFORE_WRITE, KERNEL_BOUND_COUNT };
extern struct rule kernel_bounds[KERNEL_BOUND_COUNT];
