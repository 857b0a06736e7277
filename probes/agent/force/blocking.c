/* What a call is about to do. A wrong guess costs time, not correctness: a thread that blocks with
 * the token is relieved of it. */
#include "probes/agent/force/force.h"
#include "probes/agent/system.h"

static uint64_t system_call_number(const struct step *step)
{
    return step->thread->registers[step->hook->flags & HOOK_SYSCALL ? REGISTER_RAX : REGISTER_RDI];
}

static bool is_system_call(const struct step *step, uint64_t number)
{
    return step_calls(step, CONDUCT_SYSTEM_CALL) && system_call_number(step) == number;
}

static bool is_futex_wait(const struct step *step)
{
    enum { OPERATION_MASK = 0x7f, WAIT = 0, WAIT_BITSET = 9 };
    uint64_t operation =
        step->thread->registers[step->hook->flags & HOOK_SYSCALL ? REGISTER_RSI : REGISTER_RDX] &
        OPERATION_MASK;

    return is_system_call(step, __NR_futex) && (operation == WAIT || operation == WAIT_BITSET);
}

struct touch call_futex_word(const struct step *step)
{
    uint64_t address =
        step->thread->registers[step->hook->flags & HOOK_SYSCALL ? REGISTER_RDI : REGISTER_RSI];

    return (struct touch){ address, is_futex_wait(step) ? sizeof(uint32_t) : 0, false };
}

/* The C library keeps a mutex's owner, a semaphore's count and a spin lock's state there. */
static uint32_t first_word_of_object(const struct step *step)
{
    return memory_read(step->thread->registers[REGISTER_RDI], sizeof(uint32_t));
}

bool call_may_block(const struct step *step)
{
    if (step_calls(step, CONDUCT_TAKES_MUTEX))
        return first_word_of_object(step) != 0;
    if (step_calls(step, CONDUCT_TAKES_SEMAPHORE))
        return first_word_of_object(step) == 0;
    return step_calls(step, CONDUCT_BLOCKS) || is_futex_wait(step);
}

bool call_would_spin(const struct step *step)
{
    enum { SPIN_LOCK_FREE = 1 };

    return step_calls(step, CONDUCT_TAKES_SPIN_LOCK) &&
           first_word_of_object(step) != SPIN_LOCK_FREE;
}

bool call_is_membarrier(const struct step *step)
{
    return is_system_call(step, __NR_membarrier);
}

bool call_is_memory(const struct hook *hook)
{
    return (hook->kind == HOOK_CALL || hook->kind == HOOK_RETURN) &&
           hook->conduct >= CONDUCT_ALLOCATES;
}
