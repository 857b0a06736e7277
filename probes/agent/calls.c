/* Calls that are recorded for what they mean. The agent knows no meanings: it keeps the arguments
 * until the call returns, and takes a ticket on the side where the order matters. Return addresses
 * are left alone, so a call can end unseen: by an exception, a longjmp, or as a tail call. */
#include "probes/agent/log.h"

enum { RECORD_HEAD_WORDS = 2, NEARBY_STACK_BYTES = 16384 };

static void read_arguments(const struct agent_thread *thread, const struct hook *hook,
                           struct pending_call *call)
{
    static const uint8_t of_function[HOOK_ARGUMENTS] = { REGISTER_RDI, REGISTER_RSI, REGISTER_RDX,
                                                         REGISTER_RCX, REGISTER_R8,  REGISTER_R9 };
    static const uint8_t of_syscall[HOOK_ARGUMENTS] = { REGISTER_RAX, REGISTER_RDI, REGISTER_RSI,
                                                        REGISTER_RDX, REGISTER_R10, REGISTER_R8 };
    const uint8_t *registers = hook->flags & HOOK_SYSCALL ? of_syscall : of_function;

    call->arguments[0] = thread->registers[registers[0]];
    for (unsigned i = 1; i < hook->argument_count; i++)
        call->arguments[i] = thread->registers[registers[i]];
    call->input = hook->input < 0 ? 0 : memory_read(call->arguments[hook->input], sizeof(uint64_t));
}

/* Returns the word after the arguments. */
HOT_INLINE uint64_t *start_record(struct agent_thread *thread, const struct pending_call *call,
                                  enum record_type type, uint64_t flags)
{
    const struct hook *hook = call->hook;
    uint32_t earlier = thread->ticket, ticket = 0;

    if (hook->flags & HOOK_ORDERED) {
        ticket = type == RECORD_CALL ? take_ticket(thread) : read_ticket(thread);
        flags |= RECORD_VERSIONED;
    }

    uint64_t *word = log_start(thread, hook->site, ticket,
                               record_tag(type, hook->argument_count, flags) | earlier);

    *word++ = call->input;
    for (unsigned i = 0; i < hook->argument_count; i++)
        *word++ = call->arguments[i];
    return word;
}

static bool read_output(const struct pending_call *call, uint64_t result, uint64_t *output)
{
    const struct hook *hook = call->hook;
    uint64_t size = hook->length < 0 ? sizeof(uint64_t) : call->arguments[hook->length];

    /* A call that reports a status leaves its output alone unless that is 0. */
    if (size > MAX_OUTPUT_BYTES || (hook->length < 0 && (uint32_t)result))
        return false;
    memory_copy(output, call->arguments[hook->output], size);
    return true;
}

HOT_INLINE void end_call(struct agent_thread *thread, uint64_t flags)
{
    const struct pending_call *call = &thread->pending[--thread->pending_count];
    const struct hook *hook = call->hook;
    uint64_t result = thread->registers[REGISTER_RAX];
    uint64_t output[MAX_OUTPUT_BYTES / sizeof(uint64_t)];
    unsigned words = RECORD_HEAD_WORDS + 2 + hook->argument_count;

    if (hook->flags & HOOK_CALLS_BACK) {
        thread->calls_back--;
        flags |= call->has_inside ? RECORD_INSIDE : 0;
    }
    if (hook->output >= 0 && !(flags & RECORD_NO_RESULT) && read_output(call, result, output))
        flags |= RECORD_OUTPUT;

    uint64_t *word = start_record(thread, call, RECORD_RETURN, flags);

    *word++ = result;
    if (flags & RECORD_OUTPUT) {
        memory_copy(word, (uint64_t)output, sizeof output);
        words += sizeof output / sizeof(uint64_t);
    }
    log_publish(thread, words);
}

void call_enter(struct agent_thread *thread, const struct hook *hook)
{
    struct pending_call unkept;
    bool kept = (hook->flags & HOOK_LOGS_RETURN) && thread->pending_count < MAX_PENDING_CALLS;
    struct pending_call *call = kept ? &thread->pending[thread->pending_count] : &unkept;

    call->hook = hook;
    call->stack = thread->registers[REGISTER_RSP];
    call->return_address = hook->displacement;
    if (hook->flags & HOOK_TAIL_CALL) {
        call->return_address = memory_read(call->stack, sizeof(uint64_t));
        call->stack += sizeof(uint64_t);
    }
    read_arguments(thread, hook, call);
    if (hook->flags & HOOK_LOGS_ENTRY) {
        start_record(thread, call, RECORD_CALL, 0);
        log_publish(thread, RECORD_HEAD_WORDS + 1 + hook->argument_count);
    }
    if (kept) {
        call->has_inside = false;
        call->signal_depth = thread->signal_depth;
        thread->pending_count++;
        thread->calls_back += (hook->flags & HOOK_CALLS_BACK) != 0;
        if (hook->flags & HOOK_FORETOLD)
            end_call(thread, 0);
    } else if (hook->flags & HOOK_LOGS_RETURN) {
        log_gap(thread, hook);
    }
}

HOT_INLINE bool returns_from_last(const struct agent_thread *thread, const struct hook *hook)
{
    const struct pending_call *call = &thread->pending[thread->pending_count - 1];

    return thread->pending_count && hook->kind == HOOK_RETURN && hook->site == call->hook->site &&
           thread->registers[REGISTER_RSP] == call->stack;
}

/* Jumps can lead to a return address too. */
void call_return(struct agent_thread *thread, const struct hook *hook)
{
    if (unlikely(!returns_from_last(thread, hook)))
        calls_settle(thread, hook);
    if (returns_from_last(thread, hook))
        end_call(thread, 0);
}

/* A thread that has left the call can be deeper in its stack again, but it has then overwritten
 * the return address. A stack that lies far away is another coroutine's, and may be gone. */
static bool is_over(const struct agent_thread *thread, const struct pending_call *call)
{
    uint64_t stack = thread->registers[REGISTER_RSP];
    uint32_t flags = call->hook->flags;

    if (call->signal_depth != thread->signal_depth)
        return call->signal_depth > thread->signal_depth;
    if (stack >= call->stack || (flags & HOOK_SYSCALL) ||
        ((flags & HOOK_RETURN_UNSEEN) && !(flags & HOOK_CALLS_BACK)))
        return true;
    return call->stack - stack < NEARBY_STACK_BYTES && call->return_address &&
           memory_read(call->stack - sizeof(uint64_t), sizeof(uint64_t)) != call->return_address;
}

void calls_settle(struct agent_thread *thread, const struct hook *hook)
{
    while (thread->pending_count) {
        struct pending_call *call = &thread->pending[thread->pending_count - 1];

        if (returns_from_last(thread, hook))
            return;
        if (!is_over(thread, call)) {
            call->has_inside = true;
            return;
        }
        end_call(thread,
                 RECORD_NO_RESULT | (call->hook->flags & HOOK_RETURN_UNSEEN ? 0 : RECORD_FAILED));
    }
}
