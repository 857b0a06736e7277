/* Which models have the words of a text trace in their own vocabulary. Any model can be asked for
 * by name, and then takes a foreign word for the nearest that it has. */
#include "replay/verdict/verdict.h"

#define X86    (MODEL_BIT(MODEL_SC) | MODEL_BIT(MODEL_TSO))
#define ARM64  MODEL_BIT(MODEL_ARM64)
#define KERNEL (MODEL_BIT(MODEL_LKMM) | MODEL_BIT(MODEL_ALPHA))
#define C11    MODEL_BIT(MODEL_C11)

static const model_set fence_models[FENCE_COUNT] = {
    [FENCE_MB] = X86 | ARM64 | KERNEL,
    [FENCE_RMB] = X86 | ARM64 | KERNEL,
    [FENCE_WMB] = X86 | ARM64 | KERNEL,
    [FENCE_RBDEP] = X86 | ARM64 | KERNEL,
    [FENCE_COMPILER] = X86 | ARM64 | KERNEL,
    [FENCE_BEFORE_ATOMIC] = X86 | KERNEL,
    [FENCE_AFTER_ATOMIC] = X86 | KERNEL,
    [FENCE_ACQUIRE] = X86 | ARM64 | C11,
    [FENCE_RELEASE] = X86 | ARM64 | C11,
    [FENCE_ACQ_REL] = X86 | ARM64 | C11,
    [FENCE_SEQ_CST] = X86 | ARM64 | C11,
    [FENCE_SFENCE] = X86,
    [FENCE_LFENCE] = X86,
    [FENCE_IO_MB] = KERNEL,
    [FENCE_IO_RMB] = KERNEL,
    [FENCE_IO_WMB] = KERNEL,
    [FENCE_DMA_RMB] = KERNEL,
    [FENCE_DMA_WMB] = KERNEL,
    [FENCE_MMIOWB] = KERNEL,
};

static model_set models_for_event(const struct trace *trace, const struct event *event)
{
    if (event->flags & EVENT_IO ||
        g_array_index(trace->threads, struct trace_thread, event->thread).device)
        return KERNEL;
    if (event->kind == EVENT_FENCE)
        return fence_models[event->fence];
    if (event->kind == EVENT_LOCK || event->kind == EVENT_UNLOCK || event->kind == EVENT_READ_LOCK)
        return KERNEL;
    if (!event_is_access(event))
        return ALL_MODELS;
    if (event->flags & EVENT_NONTEMPORAL)
        return X86;
    if (event->order == ORDER_ACQ_REL || event->order == ORDER_SEQ_CST)
        return X86 | ARM64 | C11;
    return event->order == ORDER_FULL ? X86 | ARM64 | KERNEL : ALL_MODELS;
}

model_set verdict_models_for_text(const struct trace *trace)
{
    model_set models = ALL_MODELS;

    if (trace->from_run)
        return MODEL_BIT(MODEL_TSO) | ARM64;
    for (uint32_t i = 0; i < trace->event_count; i++)
        models &= models_for_event(trace, &trace->events[i]);
    return models ? models : ALL_MODELS;
}
