/* Forcing: the program runs one thread at a time, and one access is made to take effect out of
 * order.
 *
 * No instruction is emulated. Since only one thread runs, memory itself can show each thread what
 * a weaker machine would: a store that is to land late is taken back while its thread is held, and
 * a load that is to get another value finds it in place for that one instruction. So a thread
 * always sees its own stores, also through code that has no hooks.
 *
 * The agent knows no memory model. The tracer's side has the checker judge the trace afterwards. */
#pragma once

#include "probes/agent/agent.h"
#include "probes/agent/force/steering.h"

/* One hook, as the steering sees it. */
struct step {
    struct agent_thread *thread;
    const struct hook *hook;
    struct steering *steering;
    struct runner *runner;
    uint32_t number; /* of the runner */
    struct touch read, written;
};

/* token.c: who runs. */
void token_take(const struct step *step);
void token_give_way(const struct step *step);
void token_carry_on(const struct step *step);
void token_leave(const struct step *step);
void token_abolish(struct steering *steering);

/* policy.c: who should. */
uint32_t policy_draw(struct steering *steering, uint32_t limit);
uint32_t policy_choose(struct steering *steering);
bool policy_wants_switch(const struct step *step);
bool policy_has_other_worker(const struct step *step);

/* kernel.c */
enum task_state { TASK_BUSY, TASK_ASLEEP, TASK_GONE };
enum task_state task_state_of(uint32_t tid);
uint64_t monotonic_nanoseconds(void);
void futex_wake_all(uint32_t *word);

/* blocking.c: what a call is about to do. */
bool call_may_block(const struct step *step);
struct touch call_futex_word(const struct step *step); /* which the kernel reads before a wait */
bool call_would_spin(const struct step *step);
bool call_is_membarrier(const struct step *step);
bool call_is_memory(const struct hook *hook);

/* reorder.c */
void reorder_before(const struct step *step);
void reorder_after(const struct step *step);
void reorder_interrupt(const struct step *step);

/* volley.c */
void volley_aim(struct steering *steering);
void volley_note(struct steering *steering);
bool volley_is_spent(const struct steering *steering);
bool volley_goes_on(struct steering *steering);

/* pieces.c */
void piece_save(struct piece *piece, struct touch touch);
bool piece_differs_from_memory(const struct piece *piece, const uint8_t *bytes);
void piece_write(const struct piece *piece, const uint8_t *bytes);
bool pieces_add(struct attempt *attempt, struct touch touch, bool is_atomic);
const struct piece *pieces_overlapping(const struct attempt *attempt, struct touch touch);
void pieces_take_back(struct attempt *attempt);
void pieces_land(const struct attempt *attempt);
void pieces_rewind(const struct attempt *attempt, struct piece *view, bool latest_only);
void patch_apply(const struct step *step, const struct piece *view);
void patch_remove(struct steering *steering);

/* script.c */
void script_before(const struct step *step);
void script_after(const struct step *step);

static inline bool steering_is_over(const struct steering *steering)
{
    return __atomic_load_n(&steering->outcome.runs_free, __ATOMIC_ACQUIRE) || !recorder_alive();
}

static inline bool touches_overlap(struct touch a, struct touch b)
{
    return a.size && b.size && a.address < b.address + b.size && b.address < a.address + a.size;
}

static inline bool step_calls(const struct step *step, enum conduct conduct)
{
    return step->hook->kind == HOOK_CALL && step->hook->conduct == conduct;
}

/* Unoptimised code calls its atomics, and a trace names such an access by the marker at the call.
 */
static inline bool step_is_at(const struct step *step, uint32_t site)
{
    uint32_t wanted = step->steering->sites[site % MAX_STEERED_SITES];

    if (step->hook->kind == HOOK_RETURN || step->hook->kind == HOOK_FENCE)
        return false;
    for (uint32_t i = 0; i < step->runner->lender_count && i < MAX_LENDERS; i++)
        if (step->runner->lenders[i] == wanted)
            return true;
    return step->hook->site == wanted;
}

static inline bool step_is_in(const struct step *step, const struct site_set *set)
{
    for (uint32_t i = 0; i < set->count && i < MAX_PAIR_SITES; i++)
        if (step_is_at(step, set->sites[i]))
            return true;
    return false;
}

static inline void note_divergence(struct steering *steering, uint32_t where)
{
    if (steering->outcome.diverged_at == NO_LINE)
        steering->outcome.diverged_at = where;
}
