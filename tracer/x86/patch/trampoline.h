/* Writes the trampolines of a module's windows. */
#pragma once

#include "tracer/x86/patch/windows.h"

/* Appends code, marks and switches to the plan, sets each window's labels, and appends to
 * `detours` (struct detour, with `original` counted from `origin`). */
void trampolines_emit(struct patch_plan *plan, GArray *windows, const GArray *hooks,
                      GArray *detours, uint64_t origin);
