/* Where each step of a relation leads in a web. */
#pragma once

#include "replay/model/engine/relation.h"
#include "replay/model/engine/web.h"

/* Pushes the nodes that `step` reaches from `node`. What a binding step remembers, and whether a
 * matching one agrees, is the caller's business. */
void web_moves(const struct web *web, uint32_t node, unsigned step, struct list *out);

/* Pushes the nodes that any one step reaches, apart from those that program order reaches too. */
void web_all_moves(const struct web *web, uint32_t node, struct list *out);

static inline bool step_communicates(unsigned step)
{
    return (step & ~STEP_STAY) >= STEP_RF;
}
