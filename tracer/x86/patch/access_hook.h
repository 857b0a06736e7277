/* Tells the agent how an instruction finds and uses its memory. */
#pragma once

#include "tracer/x86/patch/hooks.h"

/* False for an instruction that the agent cannot follow, such as a gather. */
bool describe_access(const struct instruction *instruction, bool steered,
                     struct placed_hook *placed);
