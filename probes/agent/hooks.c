/* Where every hook begins, and the short ways for accesses of one word. */
#include "probes/agent/log.h"
#include "probes/agent/stripes.h"
#include "probes/agent/system.h"

enum {
    /* A thread that keeps reading one value slows the thread that it waits for, and the recorder.
     * It pauses at each power of two, so a loop that also does work loses next to nothing. */
    BACK_OFF_PAUSES = 32,
    YIELD_EVERY_REPEATS = 256,
};

static void general_access(struct agent_thread *thread, const struct hook *hook)
{
    access_prepare(thread, hook);
    access_begin(thread);
}

static __attribute__((noinline)) void back_off(uint64_t repeats)
{
    if (repeats % YIELD_EVERY_REPEATS == 0)
        yield_processor();
    else
        spin_pause(BACK_OFF_PAUSES);
}

HOT_INLINE void log_load(struct agent_thread *thread, uint32_t site, uint32_t version,
                         uint64_t tagged_address, uint64_t value)
{
    uint64_t first = record_head(site, version);

    if (first == thread->last_load[0] && tagged_address == thread->last_load[1] &&
        value == thread->last_load[2]) {
        uint64_t repeats = ++thread->repeats;

        if (!(repeats & (repeats - 1)) || repeats % YIELD_EVERY_REPEATS == 0)
            back_off(repeats);
        return;
    }
    log_value(thread, site, version, tagged_address, value);
    thread->last_load[0] = first;
    thread->last_load[1] = tagged_address;
    thread->last_load[2] = value;
}

HOT_INLINE bool crosses_line(uint64_t address, unsigned size)
{
    return address % CACHE_LINE + size > CACHE_LINE;
}

/* A load that meets a store, or lies in two stripes, takes them as a store does. */
static __attribute__((noinline)) void locked_load(struct agent_thread *thread,
                                                  const struct hook *hook, struct span span)
{
    if (!stripes_lock(thread, stripes_of(span))) {
        log_gap(thread, hook);
        return;
    }
    *(uint64_t *)thread->scratch = memory_read(span.address, span.size);
    log_access(thread, hook, record_tag(RECORD_LOAD, 0, 0), span, thread->scratch, NULL);
    stripes_unlock(thread, 0);
    resume_at(thread, hook, hook->scratch);
}

HOT_INLINE void load(struct agent_thread *thread, const struct hook *hook)
{
    uint64_t address = operand_address(thread, hook);
    struct stripe *stripe = stripe_of(address);
    uint64_t word = __atomic_load_n(&stripe->word, __ATOMIC_ACQUIRE);

    if (unlikely(stripe_is_owned(word)))
        word = stripe_wait(stripe);

    uint64_t value = memory_read(address, hook->size);

    if (unlikely(word != __atomic_load_n(&stripe->word, __ATOMIC_ACQUIRE) ||
                 stripe_is_owned(word) || crosses_line(address, hook->size))) {
        locked_load(thread, hook, (struct span){ address, hook->size });
        return;
    }
    *(uint64_t *)thread->scratch = value;
    resume_at(thread, hook, hook->scratch);
    log_load(thread, hook->site, stripe_version(word),
             address | record_tag(RECORD_LOAD, hook->size, RECORD_VERSIONED), value);
}

HOT_INLINE void move(struct agent_thread *thread, const struct hook *hook)
{
    uint64_t address = operand_address(thread, hook);
    uint64_t value = thread->registers[hook->source] + hook->immediate;
    struct stripe *stripe = stripe_of(address);

    if (unlikely(crosses_line(address, hook->size))) {
        general_access(thread, hook);
        return;
    }

    uint64_t word = stripe_lock(thread, stripe);
    uint32_t version = stripe_version(word) + 1;

    if (unlikely(stripe_is_owned(word))) {
        log_gap(thread, hook);
        return;
    }
    memory_write(address, hook->size, value);
    /* Before the stripe is free, so that no load is in a log while its store is in none. */
    log_value(thread, hook->site, version,
              address | record_tag(RECORD_STORE, hook->size, RECORD_VERSIONED), value);
    stripe_unlock(stripe, version);
    resume_at(thread, hook, hook->next);
}

HOT_INLINE void begin_word(struct agent_thread *thread, const struct hook *hook)
{
    struct access *access = &thread->access;
    uint64_t address = operand_address(thread, hook);

    if (unlikely(crosses_line(address, hook->size))) {
        general_access(thread, hook);
        return;
    }
    if (unlikely(stripe_is_owned(stripe_lock(thread, stripe_of(address))))) {
        log_gap(thread, hook);
        return;
    }
    access->hook = hook;
    access->is_long_string = false;
    access->written.address = address;
    if (hook->flags & HOOK_READS)
        *(uint64_t *)access->old = memory_read(address, hook->size);
    run_instruction(thread, hook, hook->real);
}

HOT_INLINE void end_word(struct agent_thread *thread, const struct hook *hook)
{
    uint64_t address = thread->access.written.address, old = *(uint64_t *)thread->access.old;
    uint64_t new = memory_read(address, hook->size);
    uint64_t tag = address | record_tag(0, hook->size, RECORD_VERSIONED);
    struct stripe *stripe = stripe_of(address);
    uint32_t version = stripe_version(stripe->word);

    if ((hook->flags & HOOK_COMPARES) && !(thread->flags & SAVED_ZERO)) {
        log_value(thread, hook->site, version, tag | record_tag(RECORD_LOAD, 0, RECORD_FAILED),
                  old);
    } else if (hook->flags & HOOK_ATOMIC) {
        uint64_t *values =
            log_start(thread, hook->site, ++version, tag | record_tag(RECORD_RMW, 0, 0));

        values[0] = old;
        values[1] = new;
        log_publish(thread, 4);
    } else {
        if (hook->flags & HOOK_READS) {
            log_value(thread, hook->site, version, tag | record_tag(RECORD_LOAD, 0, 0), old);
            tag |= record_tag(0, 0, RECORD_CONTINUED);
        }
        log_value(thread, hook->site, ++version, tag | record_tag(RECORD_STORE, 0, 0), new);
    }
    stripe_unlock(stripe, version);
}

static void fence(struct agent_thread *thread, const struct hook *hook)
{
    const uint64_t *stack = (const uint64_t *)thread->registers[REGISTER_RSP];

    if (!(hook->flags & HOOK_IF_RETURNED) || stack[-1] == hook->displacement)
        log_bare(thread, hook->site, 0, record_tag(RECORD_FENCE, 0, 0));
}

/* Catches up with what has happened since the last hook. False if the recorder has gone. */
static __attribute__((noinline)) bool settle(struct agent_thread *thread, const struct hook *hook)
{
    if (thread->head > thread->limit || thread->wants_clock) {
        shake_schedule(hook);
        if (!log_refill(thread))
            return false;
    }
    if (thread->signal_depth)
        signals_settle(thread);
    if (thread->pending_count)
        calls_settle(thread, hook);
    if (thread->wants_ticket && __atomic_exchange_n(&thread->wants_ticket, false, __ATOMIC_SEQ_CST))
        log_bare(thread, 0, take_ticket(thread), record_tag(RECORD_TICKET, 0, 0));
    return true;
}

/* What a call like pthread_once releases ends with the last event inside it, whichever that is. */
HOT_INLINE void finish(struct agent_thread *thread)
{
    if (unlikely(thread->calls_back))
        take_ticket(thread);
}

HOT_INLINE void record_before(struct agent_thread *thread, const struct hook *hook)
{
    bool unsettled = thread->head > thread->limit ||
                     (thread->signal_depth | thread->wants_clock | thread->wants_ticket) ||
                     (thread->pending_count && hook->kind != HOOK_RETURN);

    resume_at(thread, hook, hook->plain);
    if (unlikely(unsettled) && !settle(thread, hook))
        return;
    if (hook->kind == HOOK_LOAD) {
        load(thread, hook);
    } else if (hook->kind == HOOK_MOVE) {
        move(thread, hook);
    } else if (hook->kind == HOOK_WORD) {
        begin_word(thread, hook);
    } else if (hook->kind == HOOK_CALL) {
        call_enter(thread, hook);
        return;
    } else if (hook->kind == HOOK_RETURN) {
        call_return(thread, hook);
    } else if (hook->kind == HOOK_FENCE) {
        fence(thread, hook);
    } else {
        general_access(thread, hook);
    }
    finish(thread);
}

static __attribute__((noinline)) void steer_before(struct agent_thread *thread,
                                                   const struct hook *hook)
{
    resume_at(thread, hook, hook->plain);
    force_before(thread, hook);
    record_before(thread, hook);
    if (!thread->in_access)
        force_after(thread, hook);
}

void agent_before(struct agent_thread *thread, const struct hook *hook)
{
    if (unlikely(thread->runner))
        steer_before(thread, hook);
    else
        record_before(thread, hook);
}

void agent_after(struct agent_thread *thread)
{
    const struct hook *hook = thread->access.hook;

    resume_at(thread, hook, hook->next);
    if (hook->kind == HOOK_WORD && !thread->held)
        end_word(thread, hook);
    else
        access_end(thread);
    thread->in_access = false;
    finish(thread);
    if (unlikely(thread->runner))
        force_after(thread, hook);
}
