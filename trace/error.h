/* Library code reports failure through GError; only cli/ prints it. A message names the cause
 * and, after "; ", the remedy. */
#pragma once

#include <glib.h>
#include <stdbool.h>

#define FENCELINE_ERROR (g_quark_from_static_string("fenceline"))

/* Sets `error` and returns false, so that a caller can `return fail_with(error, ...)`. */
#define fail_with(error, ...) (g_set_error((error), FENCELINE_ERROR, 0, __VA_ARGS__), false)
