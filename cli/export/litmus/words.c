#include "cli/export/litmus/words.h"

#include "cli/export/litmus/lower.h"
#include "replay/model/c11.h"

/* Of a model's rows, the first that has the role counts. */
static const struct {
    role_set roles;
    enum model model;
    enum fence fence;
} fences[] = {
    { FULL_FENCES, MODEL_SC, FENCE_MB },
    { FULL_FENCES | ROLE(ROLE_LOCKED) | ROLE(ROLE_XCHG), MODEL_TSO, FENCE_MB },
    { FULL_FENCES | RELEASE_FENCES | ATOMIC_FENCES, MODEL_ARM64, FENCE_MB },
    { READ_FENCES | ACQUIRE_FENCES, MODEL_ARM64, FENCE_RMB },
    { WRITE_FENCES, MODEL_ARM64, FENCE_WMB },
    { FULL_FENCES | ROLE(ROLE_XCHG), MODEL_LKMM, FENCE_MB },
    { READ_FENCES, MODEL_LKMM, FENCE_RMB },
    { WRITE_FENCES, MODEL_LKMM, FENCE_WMB },
    { FENCE(BEFORE_ATOMIC), MODEL_LKMM, FENCE_BEFORE_ATOMIC },
    { FENCE(AFTER_ATOMIC), MODEL_LKMM, FENCE_AFTER_ATOMIC },
    { FENCE(COMPILER), MODEL_LKMM, FENCE_COMPILER },
    { C11_SEQ_CST_FENCES, MODEL_C11, FENCE_SEQ_CST },
    { C11_ACQUIRE_FENCES & C11_RELEASE_FENCES, MODEL_C11, FENCE_ACQ_REL },
    { C11_ACQUIRE_FENCES, MODEL_C11, FENCE_ACQUIRE },
    { C11_RELEASE_FENCES, MODEL_C11, FENCE_RELEASE },
};

enum fence litmus_fence(enum model model, uint8_t role)
{
    for (size_t i = 0; i < G_N_ELEMENTS(fences); i++)
        if (fences[i].model == herd_model(model) && fences[i].roles & ROLE(role))
            return fences[i].fence;
    return FENCE_COUNT;
}

enum order litmus_order(enum model model, struct meaning access)
{
    role_set roles = ROLE(access.read) | ROLE(access.write);
    bool is_kernel = herd_model(model) == MODEL_LKMM;
    bool is_rmw = access.read != ROLE_NONE && access.write != ROLE_NONE;
    bool acquires = roles & (model == MODEL_C11 ? C11_ACQUIRES : ACQUIRES);
    bool releases = roles & RELEASES;

    if (model == MODEL_SC || model == MODEL_TSO)
        return ORDER_RELAXED;
    if (roles & PLAIN)
        return model == MODEL_ARM64 ? ORDER_RELAXED : ORDER_PLAIN;
    if (roles & SEQ_CST && model == MODEL_C11)
        return ORDER_SEQ_CST;
    if (is_rmw && acquires && releases)
        return is_kernel ? ORDER_FULL : ORDER_ACQ_REL;
    return acquires ? ORDER_ACQUIRE : releases ? ORDER_RELEASE : ORDER_RELAXED;
}
