/* Finds room for a module's trampolines within reach of its jumps. */
#pragma once

#include "tracer/recorder.h"

/* Maps `size` executable bytes in the process of the stopped thread `tid`. */
bool area_map_near(pid_t tid, const struct loaded_module *module, size_t size, uint64_t *address,
                   GError **error);
