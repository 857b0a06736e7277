/* What counts as an acquire or a fence in C11, for its rules and for its data races. */
#pragma once

#include "replay/model/engine/role.h"

#define C11_SEQ_CST_FENCES (FULL_FENCES | ATOMIC_FENCES | ROLE(ROLE_XCHG))
#define C11_RELEASE_FENCES (C11_SEQ_CST_FENCES | RELEASE_FENCES | WRITE_FENCES)
#define C11_ACQUIRE_FENCES (C11_SEQ_CST_FENCES | ACQUIRE_FENCES | READ_FENCES | FENCE(RBDEP))
#define C11_ACQUIRES       (ACQUIRES | ROLE(READ_CONSUME))
