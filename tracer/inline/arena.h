/* The memory that the tracer shares with every recorded process: the stripes, and a slot for each
 * thread with its state and its log. */
#pragma once

#include "probes/agent/abi.h"
#include "trace/error.h"

#include <sys/types.h>

/* Slot 0 logs nothing. It serves every thread that is not recorded. */
enum { IDLE_SLOT = 0, SLOT_COUNT = 2048 };

struct arena {
    struct agent_shared *shared;
    size_t size, first_slot;
    int id; /* for shmat */
    bool recording;
    bool taken[SLOT_COUNT];
};

/* `extra` bytes, at arena_extra(), are the caller's. */
bool arena_open(struct arena *arena, size_t extra, GError **error);
void arena_close(struct arena *arena);
void *arena_extra(const struct arena *arena);

/* The agent records until the thread that calls the first calls the second, or dies. */
void arena_start(struct arena *arena);
void arena_stop(struct arena *arena);

/* Lets a process attach even if it runs as another user. */
void arena_admit(const struct arena *arena, pid_t pid);

/* IDLE_SLOT if none is left. */
uint32_t arena_vacant_slot(const struct arena *arena, bool wants_short_log);

/* Makes it fresh, for a process that has the arena at `address`. */
void arena_take_slot(struct arena *arena, uint32_t slot, uint64_t address);
void arena_free_slot(struct arena *arena, uint32_t slot);

/* A slot ends where the next begins, at the start of a page. */
uint64_t arena_slot_offset(const struct arena *arena, uint32_t slot);
uint64_t slot_log_words(uint32_t slot);
struct agent_thread *arena_state(const struct arena *arena, uint32_t slot);
const uint64_t *arena_log(const struct arena *arena, uint32_t slot);

/* For a thread that will not finish its hook. Returns whether it held any. */
bool arena_free_stripes(struct arena *arena, uint32_t slot, bool may_have_stored);

uint32_t arena_take_ticket(struct arena *arena);
