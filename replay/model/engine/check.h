/* Checks a web against a model's rules. */
#pragma once

#include "replay/model/engine/product.h"

enum verdict web_check(const struct web *web, struct check *check);

/* Tells a cycle by its accesses, in the indices of the web's events. */
struct cycle cycle_of_moves(const struct web *web, const struct definition *model, const char *rule,
                            const GArray *moves);
