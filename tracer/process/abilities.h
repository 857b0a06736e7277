/* Tries what this machine lets this user do with processes. A failure names the remedy. */
#pragma once

#include "trace/error.h"

/* Starting a program with its address layout fixed. */
bool can_fix_layout(GError **error);

/* Taking the stacks of a process that is not a descendant. */
bool can_take_stacks(GError **error);
