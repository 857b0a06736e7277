/* Puts observed findings into plain words. Each function sets the headline and the explanation. */
#pragma once

#include "replay/finding/finding.h"

/* Sets the shape too. `model` is the one whose rule the cycle names. */
void describe_cycle(const struct trace *trace, struct finding *finding, enum model model,
                    bool by_cases);
void describe_race(const struct trace *trace, struct finding *finding);
void describe_unstored(const struct trace *trace, struct finding *finding, bool final);

/* The finding's events are the load, and those of the two stores that are not initial values. */
void describe_torn(const struct trace *trace, struct finding *finding, bool store_was_split);

/* What a model's rule demands, as a clause: "each location has one order of stores, ...". */
const char *rule_meaning(const char *rule);
