/* Carries out the `ignore` rules. */
#pragma once

#include "replay/finding/finding.h"
#include "replay/intent/intent.h"

/* Removes the findings that blame only ignored places, and counts those that were not benign. */
bool intent_drop_ignored(const struct intent *intent, const struct trace *trace,
                         GPtrArray *findings, unsigned *dropped, GError **error);
