/* Hands a forced run to gdb. */
#pragma once

#include "tracer/inline/settings.h"

bool debugger_is_installed(GError **error);

/* Returns when gdb has ended, and the stopped process with it. */
bool debugger_take_over(const struct steered_run *run, GError **error);
