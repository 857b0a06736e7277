/* Which of a dialect's own fences and orders stands for each role that an event can have. */
#pragma once

#include "replay/model/engine/role.h"
#include "replay/model/model.h"

/* FENCE_COUNT if the role needs no fence under that model. */
enum fence litmus_fence(enum model model, uint8_t role);
enum order litmus_order(enum model model, struct meaning access);
