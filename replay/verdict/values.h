/* Values that no single store explains. */
#pragma once

#include "replay/graph/puzzle.h"
#include "replay/verdict/observed.h"

/* Reports the loads and final values of a text trace that nobody stored, or that are pieced
 * together from two whole stores. Returns whether there is one, which every model forbids. */
bool observe_unstored(struct observer *observer, const struct puzzle *puzzle);

/* Reports loads that came between the two halves of a value that was stored in two steps. */
void observe_split_stores(struct observer *observer);
