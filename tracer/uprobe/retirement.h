/* Finds the probes that cost much and tell nothing: hot ones on plain accesses whose memory no
 * other thread has been seen to use. */
#pragma once

#include "tracer/x86/uprobe/plan.h"

struct retirement;

struct retirement *retirement_new(void);
void retirement_free(struct retirement *retirement);

/* Notes who touched what. */
void retirement_watch(struct retirement *retirement, struct span *span, const struct event *events,
                      size_t count);

void retirement_count_hit(struct retirement *retirement, struct span *span);

/* Whether enough traps have been wasted since this last said so. */
bool retirement_is_due(struct retirement *retirement);

/* Marks the plan's spans that should go. Returns how many sites they hold. */
size_t retire_spans(struct plan *plan);

bool trap_is_needed(const struct trap *trap);
