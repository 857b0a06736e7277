/* It is a System V segment because a process attaches to one with a single call: no descriptor, no
 * path, and no file-size limit. Pages cost nothing until a thread logs into them. */
#include "tracer/inline/arena.h"

#include <errno.h>
#include <pthread.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

/* The first threads get logs that outlast a time slice of the recorder's. A few short ones lie
 * before those, for processes that can afford only the very start of the arena, or cannot map more.
 */
enum {
    FIRST_LONG_LOG = 9,
    LONG_LOGS = 32,
    LONG_LOG_WORDS = 1 << 18,
    SHORT_LOG_WORDS = 1 << 13,
    SHARED_BYTES = 1 << 14,
};

_Static_assert(sizeof(struct agent_shared) <= SHARED_BYTES, "the extra bytes follow it");
_Static_assert(sizeof(pthread_mutex_t) <= ROBUST_MUTEX_BYTES &&
                   offsetof(pthread_mutex_t, __data.__lock) == 0,
               "the agent reads the mutex's futex");

uint64_t slot_log_words(uint32_t slot)
{
    return slot - FIRST_LONG_LOG < LONG_LOGS ? LONG_LOG_WORDS : SHORT_LOG_WORDS;
}

/* Each state is followed by its log. */
uint64_t arena_slot_offset(const struct arena *arena, uint32_t slot)
{
    uint64_t long_logs = MIN(slot - MIN(slot, FIRST_LONG_LOG), LONG_LOGS);
    uint64_t words = long_logs * LONG_LOG_WORDS + (slot - long_logs) * SHORT_LOG_WORDS +
                     (uint64_t)slot * MAX_HOOK_WORDS;

    return arena->first_slot + (uint64_t)slot * THREAD_BYTES + words * sizeof(uint64_t);
}

struct agent_thread *arena_state(const struct arena *arena, uint32_t slot)
{
    return (struct agent_thread *)((char *)arena->shared + arena_slot_offset(arena, slot));
}

const uint64_t *arena_log(const struct arena *arena, uint32_t slot)
{
    return (const uint64_t *)((char *)arena_state(arena, slot) + THREAD_BYTES);
}

void *arena_extra(const struct arena *arena)
{
    return (char *)arena->shared + SHARED_BYTES;
}

static pthread_mutex_t *recorder_mutex(const struct arena *arena)
{
    return (pthread_mutex_t *)arena->shared->recorder_mutex;
}

/* The kernel marks a robust mutex as its owner dies, before it lets go of the traced threads. */
void arena_start(struct arena *arena)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(recorder_mutex(arena), &attributes);
    pthread_mutexattr_destroy(&attributes);
    arena->recording = pthread_mutex_lock(recorder_mutex(arena)) == 0;
}

bool arena_open(struct arena *arena, size_t extra, GError **error)
{
    size_t extra_pages = (extra + getpagesize() - 1) & -(size_t)getpagesize();

    *arena = (struct arena){ .first_slot = SHARED_BYTES + extra_pages, .taken[IDLE_SLOT] = true };
    arena->size = arena_slot_offset(arena, SLOT_COUNT);
    arena->id = shmget(IPC_PRIVATE, arena->size, S_IRUSR | S_IWUSR | SHM_NORESERVE);

    void *address = arena->id < 0 ? (void *)-1 : shmat(arena->id, NULL, 0);
    int cause = errno;

    if (arena->id >= 0)
        shmctl(arena->id, IPC_RMID, NULL); /* it stays until the last process detaches */
    if (address == (void *)-1)
        return fail_with(error,
                         "cannot get %zu MiB of shared address space: %s; raise ulimit -v, "
                         "kernel.shmmax or kernel.shmall, or use --engine uprobe",
                         arena->size >> 20, g_strerror(cause));
    arena->shared = address;
    return true;
}

void arena_stop(struct arena *arena)
{
    if (arena->recording)
        pthread_mutex_unlock(recorder_mutex(arena));
    arena->recording = false;
}

void arena_close(struct arena *arena)
{
    shmdt(arena->shared);
}

void arena_admit(const struct arena *arena, pid_t pid)
{
    g_autofree char *path = g_strdup_printf("/proc/%d", pid);
    struct shmid_ds segment;
    struct stat process;

    if (stat(path, &process) == 0 && shmctl(arena->id, IPC_STAT, &segment) == 0 &&
        segment.shm_perm.uid != process.st_uid) {
        segment.shm_perm.uid = process.st_uid;
        shmctl(arena->id, IPC_SET, &segment);
    }
}

uint32_t arena_vacant_slot(const struct arena *arena, bool wants_short_log)
{
    size_t first = wants_short_log ? 0 : FIRST_LONG_LOG;
    const bool *vacant = memchr(arena->taken + first, false, SLOT_COUNT - first);

    if (!vacant)
        vacant = memchr(arena->taken, false, first);
    return vacant ? vacant - arena->taken : IDLE_SLOT;
}

void arena_take_slot(struct arena *arena, uint32_t slot, uint64_t address)
{
    uint64_t state = address + arena_slot_offset(arena, slot);

    arena->taken[slot] = true;
    *arena_state(arena, slot) = (struct agent_thread){
        .self = (struct agent_thread *)state,
        .magic = AGENT_MAGIC,
        .owner = slot,
        .log = (uint64_t *)(state + THREAD_BYTES),
        .mask = slot_log_words(slot) - 1,
        .last_load[0] = UINT64_MAX,
        .wants_clock = true,
    };
}

void arena_free_slot(struct arena *arena, uint32_t slot)
{
    arena->taken[slot] = slot == IDLE_SLOT;
}

/* A version that no store in the trace has makes the loads of it unsure. */
bool arena_free_stripes(struct arena *arena, uint32_t slot, bool may_have_stored)
{
    bool held = false;

    for (size_t i = 0; i < STRIPE_COUNT && slot != IDLE_SLOT; i++) {
        uint64_t *word = &arena->shared->stripes[i].word;
        uint64_t seen = __atomic_load_n(word, __ATOMIC_ACQUIRE);

        if ((uint32_t)seen != slot)
            continue;
        __atomic_store_n(word, ((seen >> VERSION_SHIFT) + may_have_stored) << VERSION_SHIFT,
                         __ATOMIC_RELEASE);
        held = true;
    }
    arena_state(arena, slot)->held = 0;
    return held;
}

uint32_t arena_take_ticket(struct arena *arena)
{
    return __atomic_add_fetch(&arena->shared->ticket, TICKET_STEP, __ATOMIC_SEQ_CST);
}
