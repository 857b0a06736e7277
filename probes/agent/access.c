/* The general way to record an access: take its stripes, let the program's own instruction run,
 * and look at the memory before and after. */
#include "probes/agent/log.h"
#include "probes/agent/stripes.h"

enum { DIRECTION_FLAG = 1 << 10 };

static bool runs_backward(void)
{
    return __builtin_ia32_readeflags_u64() & DIRECTION_FLAG;
}

static struct span string_span(const struct hook *hook, uint64_t first, uint64_t size)
{
    return (struct span){ runs_backward() ? first + hook->size - size : first, size };
}

/* A repeated comparison ends when it pleases, so its length is known only afterwards. */
static void prepare_string(struct agent_thread *thread, const struct hook *hook)
{
    struct access *access = &thread->access;
    uint64_t count = hook->flags & HOOK_REPEATS ? thread->registers[REGISTER_RCX] : 1;

    access->source = thread->registers[REGISTER_RSI];
    access->destination = thread->registers[REGISTER_RDI];
    access->has_values = (hook->flags & HOOK_WRITES) && count <= MAX_VALUE_BYTES / hook->size;
    access->is_long_string = !access->has_values;
    if (access->is_long_string)
        return;
    if (hook->flags & HOOK_READS_SOURCE)
        access->read = string_span(hook, access->source, count * hook->size);
    access->written = string_span(hook, access->destination, count * hook->size);
}

void access_prepare(struct agent_thread *thread, const struct hook *hook)
{
    struct access *access = &thread->access;

    access->hook = hook;
    access->is_long_string = false;
    access->read = access->written = (struct span){ 0 };
    if (hook->kind == HOOK_STRING) {
        prepare_string(thread, hook);
        return;
    }

    struct span span = { operand_address(thread, hook), hook->size };

    access->has_values = !(hook->flags & HOOK_MASKED) && hook->size <= MAX_VALUE_BYTES;
    if (hook->flags & HOOK_READS)
        access->read = span;
    if (hook->flags & HOOK_WRITES)
        access->written = span;
}

void access_begin(struct agent_thread *thread)
{
    struct access *access = &thread->access;

    if (!stripes_lock(thread, stripes_of(access->read) | stripes_of(access->written))) {
        log_gap(thread, access->hook);
        return;
    }
    if (access->has_values)
        memory_copy(access->old, access->read.address, access->read.size);
    run_instruction(thread, access->hook, access->hook->real);
}

static void log_traversed(struct agent_thread *thread, uint64_t tag, uint64_t first, uint64_t now)
{
    const struct hook *hook = thread->access.hook;
    struct span span = string_span(hook, first, now > first ? now - first : first - now);

    if (span.size)
        log_value(thread, hook->site, 0, tag | span.address, span.size);
}

static void end_long_string(struct agent_thread *thread)
{
    const struct access *access = &thread->access;
    uint32_t flags = access->hook->flags;
    enum record_type type = flags & HOOK_WRITES ? RECORD_STORE_RANGE : RECORD_LOAD_RANGE;

    log_traversed(thread, record_tag(RECORD_LOAD_RANGE, 0, 0), access->source,
                  thread->registers[REGISTER_RSI]);
    log_traversed(thread, record_tag(type, 0, flags & HOOK_READS_SOURCE ? RECORD_CONTINUED : 0),
                  access->destination, thread->registers[REGISTER_RDI]);
}

static void log_read_and_write(struct agent_thread *thread, const uint8_t *old, const uint8_t *new)
{
    const struct access *access = &thread->access;
    uint64_t flags = (access->read.size ? RECORD_CONTINUED : 0) |
                     (access->hook->flags & HOOK_NONTEMPORAL ? RECORD_NONTEMPORAL : 0);

    log_access(thread, access->hook, record_tag(old ? RECORD_LOAD : RECORD_LOAD_RANGE, 0, 0),
               access->read, old, NULL);
    log_access(thread, access->hook, record_tag(new ? RECORD_STORE : RECORD_STORE_RANGE, 0, flags),
               access->written, new, NULL);
}

void access_end(struct agent_thread *thread)
{
    const struct access *access = &thread->access;
    const struct hook *hook = access->hook;
    uint8_t new[MAX_VALUE_BYTES];

    if ((hook->flags & HOOK_COMPARES) && !(thread->flags & SAVED_ZERO)) {
        log_access(thread, hook, record_tag(RECORD_LOAD, 0, RECORD_FAILED), access->read,
                   access->old, NULL);
        stripes_unlock(thread, 0);
        return;
    }
    if (access->has_values)
        memory_copy(new, access->written.address, access->written.size);
    if (access->has_values && (hook->flags & HOOK_ATOMIC))
        log_access(thread, hook, record_tag(RECORD_RMW, 0, 0), access->written, access->old, new);
    else if (access->has_values)
        log_read_and_write(thread, access->old, new);
    else if (access->is_long_string)
        end_long_string(thread);
    else
        log_read_and_write(thread, NULL, NULL);
    if (hook->flags & HOOK_NONTEMPORAL)
        __asm__ volatile("sfence" ::: "memory"); /* or freeing the stripe would pass the store */
    stripes_unlock(thread, stripes_of(access->written));
}
