/* What each recorded call means, as events. Nothing here knows how the arguments were got. */
#include "tracer/calls.h"

#include <errno.h>
#include <glib.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { WORD = 8 };

/* Positions among the arguments of syscall(3). */
enum { SYSCALL_NUMBER, FUTEX_WORD, FUTEX_OPERATION, FUTEX_EXPECTED, FUTEX_SECOND_WORD = 5 };
enum { MEMBARRIER_COMMAND = 1 };

struct event_list {
    struct event model;
    struct event *events;
    size_t count;
};

static struct event_list start_list(const struct event *model, uint64_t time, struct event *events)
{
    return (struct event_list){
        .model = { .time = time,
                   .site = model->site,
                   .thread = model->thread,
                   .cpu = model->cpu,
                   .flags = model->flags & (EVENT_IN_SIGNAL | EVENT_FORCED) },
        .events = events,
    };
}

static struct event *add(struct event_list *list, enum event_kind kind, uint64_t address)
{
    struct event *event = &list->events[list->count++];

    *event = list->model;
    event->kind = kind;
    event->address = address;
    return event;
}

static struct event *add_sync(struct event_list *list, enum event_kind kind,
                              enum sync_object object, uint64_t address)
{
    struct event *event = add(list, kind, address);

    event->object = object;
    return event;
}

static void add_block(struct event_list *list, uint64_t address, uint64_t length)
{
    if (address)
        add(list, EVENT_ALLOC, address)->length = length;
}

static void add_range(struct event_list *list, enum event_kind kind, uint64_t address,
                      uint64_t length)
{
    struct event *range = add(list, kind, address);

    range->flags |= EVENT_RANGE;
    range->length = length;
    list->model.flags |= EVENT_CONTINUED;
}

/* `bytes` is NULL where the values are not known. */
static void add_bytes(struct event_list *list, enum event_kind kind, uint64_t address,
                      uint64_t length, const uint8_t *bytes)
{
    if (length > CALL_SMALL_BYTES) {
        add_range(list, kind, address, length);
        return;
    }
    for (uint64_t done = 0; done < length; done += WORD) {
        struct event *piece = add(list, kind, address + done);

        piece->size = MIN(WORD, length - done);
        if (bytes)
            memcpy(&piece->value, bytes + done, piece->size);
        else
            piece->flags |= EVENT_UNSURE;
        list->model.flags |= EVENT_CONTINUED;
    }
}

static void add_fill(struct event_list *list, uint64_t address, uint8_t byte, uint64_t length)
{
    uint8_t bytes[CALL_SMALL_BYTES];

    memset(bytes, byte, sizeof bytes);
    add_bytes(list, EVENT_STORE, address, length, bytes);
}

static void add_copy(struct event_list *list, const struct invocation *copy)
{
    const uint8_t *bytes = copy->has_output ? copy->output : NULL;

    add_bytes(list, EVENT_LOAD, copy->arguments[1], copy->arguments[2], bytes);
    add_bytes(list, EVENT_STORE, copy->arguments[0], copy->arguments[2], bytes);
}

static int futex_command(const uint64_t *arguments)
{
    if (arguments[SYSCALL_NUMBER] != SYS_futex)
        return -1;
    return (int)arguments[FUTEX_OPERATION] & FUTEX_CMD_MASK;
}

static bool futex_blocks(int command)
{
    return command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET || command == FUTEX_LOCK_PI ||
           command == FUTEX_WAIT_REQUEUE_PI;
}

static bool futex_wakes(int command)
{
    return command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET || command == FUTEX_WAKE_OP ||
           command == FUTEX_REQUEUE || command == FUTEX_CMP_REQUEUE ||
           command == FUTEX_CMP_REQUEUE_PI || command == FUTEX_UNLOCK_PI;
}

static bool is_membarrier(const uint64_t *arguments)
{
    int command = (int)arguments[MEMBARRIER_COMMAND];

    return arguments[SYSCALL_NUMBER] == SYS_membarrier &&
           (command == MEMBARRIER_CMD_GLOBAL || command == MEMBARRIER_CMD_GLOBAL_EXPEDITED ||
            command == MEMBARRIER_CMD_PRIVATE_EXPEDITED ||
            command == MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE);
}

static void add_futex_sleep(struct event_list *list, uint64_t word, uint32_t expected)
{
    add_sync(list, EVENT_SLEEP, SYNC_FUTEX, word)->value = expected;
}

static void before_syscall(struct event_list *list, const uint64_t *arguments)
{
    int command = futex_command(arguments);

    if (futex_blocks(command))
        add_futex_sleep(list, arguments[FUTEX_WORD], arguments[FUTEX_EXPECTED]);
    if (futex_wakes(command))
        add_sync(list, EVENT_POST, SYNC_FUTEX, arguments[FUTEX_WORD]);
    if (command == FUTEX_WAKE_OP)
        add_sync(list, EVENT_POST, SYNC_FUTEX, arguments[FUTEX_SECOND_WORD]);
}

static void after_syscall(struct event_list *list, const uint64_t *arguments)
{
    if (futex_blocks(futex_command(arguments)))
        add_sync(list, EVENT_AWAIT, SYNC_FUTEX, arguments[FUTEX_WORD]);
    else if (is_membarrier(arguments))
        add(list, EVENT_MEMBARRIER, 0);
}

static uint64_t mutex_of_wait(const struct invocation *wait)
{
    return wait->call == CALL_CXX_COND_WAIT ? wait->input : wait->arguments[1];
}

/* The calls whose whole meaning, on one side, is one event on their first argument. */
struct simple_meaning {
    uint8_t kind, object;
};

static const struct simple_meaning releases[CALL_COUNT] = {
    [CALL_MUTEX_UNLOCK] = { EVENT_UNLOCK, SYNC_MUTEX },
    [CALL_SPIN_UNLOCK] = { EVENT_UNLOCK, SYNC_SPIN },
    [CALL_RWLOCK_UNLOCK] = { EVENT_UNLOCK, SYNC_RWLOCK },
    [CALL_COND_SIGNAL] = { EVENT_POST, SYNC_COND },
    [CALL_BARRIER_WAIT] = { EVENT_POST, SYNC_BARRIER },
    [CALL_SEM_POST] = { EVENT_POST, SYNC_SEMAPHORE },
    [CALL_GUARD_RELEASE] = { EVENT_POST, SYNC_ONCE },
    [CALL_GUARD_ABORT] = { EVENT_POST, SYNC_ONCE },
    [CALL_CXX_FUTEX_WAKE] = { EVENT_POST, SYNC_FUTEX },
};

static const struct simple_meaning acquires[CALL_COUNT] = {
    [CALL_THREAD_JOIN] = { EVENT_JOIN, SYNC_THREAD },
    [CALL_MUTEX_LOCK] = { EVENT_LOCK, SYNC_MUTEX },
    [CALL_SPIN_LOCK] = { EVENT_LOCK, SYNC_SPIN },
    [CALL_READ_LOCK] = { EVENT_READ_LOCK, SYNC_RWLOCK },
    [CALL_WRITE_LOCK] = { EVENT_LOCK, SYNC_RWLOCK },
    [CALL_COND_WAIT] = { EVENT_AWAIT, SYNC_COND },
    [CALL_BARRIER_WAIT] = { EVENT_AWAIT, SYNC_BARRIER },
    [CALL_ONCE] = { EVENT_AWAIT, SYNC_ONCE },
    [CALL_SEM_WAIT] = { EVENT_AWAIT, SYNC_SEMAPHORE },
    [CALL_GUARD_ACQUIRE] = { EVENT_AWAIT, SYNC_ONCE },
    [CALL_CXX_MUTEX_LOCK] = { EVENT_LOCK, SYNC_MUTEX },
    [CALL_CXX_MUTEX_TRY_LOCK] = { EVENT_LOCK, SYNC_MUTEX },
    [CALL_CXX_COND_WAIT] = { EVENT_AWAIT, SYNC_COND },
};

static void add_simple(struct event_list *list, const struct simple_meaning *table,
                       const struct invocation *invocation)
{
    struct simple_meaning meaning = table[invocation->call];

    if (meaning.kind >= EVENT_LOCK)
        add_sync(list, meaning.kind, meaning.object, invocation->arguments[0]);
}

size_t call_events_before(const struct invocation *invocation, const struct event *model,
                          struct event events[CALL_MAX_EVENTS])
{
    struct event_list list = start_list(model, invocation->entered, events);
    const uint64_t *arguments = invocation->arguments;

    switch (invocation->call) {
    case CALL_COND_WAIT:
    case CALL_CXX_COND_WAIT:
        add_sync(&list, EVENT_UNLOCK, SYNC_MUTEX, mutex_of_wait(invocation));
        add_sync(&list, EVENT_SLEEP, SYNC_COND, arguments[0]);
        break;
    case CALL_SYSCALL:
    case CALL_RAW_SYSCALL:
        before_syscall(&list, arguments);
        break;
    case CALL_CXX_FUTEX_WAIT: /* its result does not tell a wake-up from a changed word */
        add_futex_sleep(&list, arguments[1], arguments[2]);
        break;
    case CALL_KERNEL_SEND:
    case CALL_KERNEL_LOCK:
        add_sync(&list, EVENT_POST, SYNC_PROCESS, KERNEL_OBJECT);
        break;
    case CALL_KERNEL_READ:
    case CALL_KERNEL_WAIT:
    case CALL_KERNEL_POLL:
        add_sync(&list, EVENT_SLEEP, SYNC_PROCESS, KERNEL_OBJECT);
        break;
    case CALL_FREE:
        if (arguments[0])
            add(&list, EVENT_FREE, arguments[0]);
        break;
    default:
        add_simple(&list, releases, invocation);
    }
    return list.count;
}

static bool succeeded(const struct invocation *invocation)
{
    int status = (int)invocation->result;

    if (!call_needs(invocation->call).result)
        return true;
    if (invocation->call == CALL_CXX_MUTEX_TRY_LOCK)
        return (uint8_t)status;
    if (invocation->call == CALL_KERNEL_READ || invocation->call == CALL_KERNEL_WAIT)
        return status >= 0;
    if (invocation->call == CALL_KERNEL_POLL)
        return status > 0;
    return status == 0 || (invocation->call == CALL_MUTEX_LOCK && status == EOWNERDEAD);
}

static uint64_t output_word(const struct invocation *invocation)
{
    uint64_t word = 0;

    if (invocation->has_output)
        memcpy(&word, invocation->output, sizeof word);
    return word;
}

static void after_realloc(struct event_list *list, const struct invocation *invocation)
{
    uint64_t old = invocation->arguments[0], length = invocation->arguments[1];

    if (old && (invocation->result || length == 0))
        add(list, EVENT_FREE, old)->time = invocation->entered;
    add_block(list, invocation->result, length);
}

static void after_string_call(struct event_list *list, enum library_call call,
                              const uint64_t *arguments)
{
    bool is_counted =
        call == CALL_MEMCMP || call == CALL_STRING_COMPARE_SOME || call == CALL_STRING_COPY_SOME;
    bool is_empty = call == CALL_STRING_FORMAT ? !arguments[1] : is_counted && !arguments[2];
    uint64_t length = call == CALL_MEMCMP ? arguments[2] : 1;

    if (is_empty)
        return;
    if (call != CALL_STRING_SCAN && call != CALL_STRING_FORMAT)
        add_range(list, EVENT_LOAD, arguments[1], length);
    add_range(list, call >= CALL_STRING_COPY ? EVENT_STORE : EVENT_LOAD, arguments[0], length);
}

/* A shared mapping shows memory that may have been there before. */
static void after_mmap(struct event_list *list, const struct invocation *invocation)
{
    enum { LENGTH = 1, FLAGS = 3 };

    if (invocation->result != (uint64_t)MAP_FAILED && !(invocation->arguments[FLAGS] & MAP_SHARED))
        add_block(list, invocation->result, invocation->arguments[LENGTH]);
}

/* Returns false for a call that is not about memory. */
static bool after_memory_call(struct event_list *list, const struct invocation *invocation)
{
    const uint64_t *arguments = invocation->arguments;

    switch (invocation->call) {
    case CALL_MALLOC:
        add_block(list, invocation->result, arguments[0]);
        return true;
    case CALL_CALLOC:
        add_block(list, invocation->result, arguments[0] * arguments[1]);
        return true;
    case CALL_REALLOC:
        after_realloc(list, invocation);
        return true;
    case CALL_ALIGNED_ALLOC:
        add_block(list, invocation->result, arguments[1]);
        return true;
    case CALL_POSIX_MEMALIGN:
        add_block(list, succeeded(invocation) ? output_word(invocation) : 0, arguments[2]);
        return true;
    case CALL_MMAP:
        after_mmap(list, invocation);
        return true;
    case CALL_MEMCPY:
        add_copy(list, invocation);
        return true;
    case CALL_MEMSET:
        add_fill(list, arguments[0], arguments[1], arguments[2]);
        return true;
    case CALL_BZERO:
        add_fill(list, arguments[0], 0, arguments[1]);
        return true;
    case CALL_MEMCMP ... CALL_STRING_FORMAT:
        after_string_call(list, invocation->call, arguments);
        return true;
    default:
        return false;
    }
}

/* Later callers test the guard's first byte inline, so its store must be in the trace. */
static void add_guard_store(struct event_list *list, uint64_t guard)
{
    struct event *store = add(list, EVENT_STORE, guard);

    store->size = 1;
    store->value = 1;
    store->order = ORDER_RELEASE;
}

static void after_success(struct event_list *list, const struct invocation *invocation)
{
    const uint64_t *arguments = invocation->arguments;

    switch (invocation->call) {
    case CALL_THREAD_CREATE:
    case CALL_CXX_THREAD_START:
        add_sync(list, EVENT_SPAWN, SYNC_THREAD, output_word(invocation))->time =
            MAX(invocation->entered, invocation->last_inside);
        break;
    case CALL_CXX_THREAD_JOIN:
        add_sync(list, EVENT_JOIN, SYNC_THREAD, invocation->input);
        break;
    case CALL_SYSCALL:
    case CALL_RAW_SYSCALL:
        after_syscall(list, arguments);
        break;
    case CALL_KERNEL_READ:
    case CALL_KERNEL_WAIT:
    case CALL_KERNEL_POLL:
    case CALL_KERNEL_LOCK:
        add_sync(list, EVENT_AWAIT, SYNC_PROCESS, KERNEL_OBJECT);
        if (invocation->call == CALL_KERNEL_READ && (uint32_t)invocation->result)
            add_range(list, EVENT_STORE, arguments[1],
                      MIN((uint32_t)invocation->result, arguments[2]));
        break;
    case CALL_GUARD_RELEASE:
        add_guard_store(list, arguments[0]);
        break;
    case CALL_ONCE:
        /* Only the caller that ran the routine posts, and a waiter may return before it does. */
        if (invocation->last_inside)
            add_sync(list, EVENT_POST, SYNC_ONCE, arguments[0])->time = invocation->last_inside;
        add_simple(list, acquires, invocation);
        break;
    default:
        add_simple(list, acquires, invocation);
    }
}

size_t call_events_after(const struct invocation *invocation, const struct event *model,
                         struct event events[CALL_MAX_EVENTS])
{
    struct event_list list = start_list(model, invocation->returned, events);

    if (!after_memory_call(&list, invocation) && succeeded(invocation))
        after_success(&list, invocation);
    if (invocation->call == CALL_COND_WAIT || invocation->call == CALL_CXX_COND_WAIT)
        add_sync(&list, EVENT_LOCK, SYNC_MUTEX, mutex_of_wait(invocation));
    return list.count;
}
