/* DEC Alpha: the kernel's model, except that an address dependency orders a later load only
 * across a data dependency barrier. The two loads may be served by different banks of the cache. */
#include "replay/model/definitions.h"

static rel happens_before(void)
{
    return kernel_happens_before(step(STEP_FENCED_ADDRESS));
}

static rel propagation(void)
{
    return kernel_propagation(step(STEP_FENCED_ADDRESS));
}

static rel plain_coherence(void)
{
    return kernel_plain_coherence(step(STEP_FENCED_ADDRESS));
}

static struct rule rules[] = {
    { .name = "happens-before", .acyclic = happens_before },
    { .name = "propagation", .acyclic = propagation },
    { .name = "plain coherence", .acyclic = plain_coherence, .needs = PLAIN },
};

const struct definition alpha_model = {
    .rules = (struct rule *const[]){ LOCATION_RULES, &rules[0], &rules[1], &rules[2],
                                     &membarrier_rule, &device_rule, NULL },
};
