/* Carries out the rules that add a barrier or change an order: `fence` and `treat`. */
#pragma once

#include "replay/intent/amend.h"
#include "replay/intent/intent.h"

bool intent_place_barriers(const struct intent *intent, struct amendment *amendment,
                           GError **error);
