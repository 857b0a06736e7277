#include "tracer/calls.h"

#include <glib.h>

static const struct {
    enum library_call call;
    const char *symbols;
} known_calls[] = {
    { CALL_THREAD_CREATE, "pthread_create thrd_create" },
    { CALL_THREAD_JOIN, "pthread_join pthread_tryjoin_np pthread_timedjoin_np "
                        "pthread_clockjoin_np thrd_join" },
    { CALL_MUTEX_LOCK, "pthread_mutex_lock pthread_mutex_trylock pthread_mutex_timedlock "
                       "pthread_mutex_clocklock mtx_lock mtx_trylock mtx_timedlock" },
    { CALL_MUTEX_UNLOCK, "pthread_mutex_unlock mtx_unlock" },
    { CALL_SPIN_LOCK, "pthread_spin_lock pthread_spin_trylock" },
    { CALL_SPIN_UNLOCK, "pthread_spin_unlock" },
    { CALL_READ_LOCK, "pthread_rwlock_rdlock pthread_rwlock_tryrdlock "
                      "pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock" },
    { CALL_WRITE_LOCK, "pthread_rwlock_wrlock pthread_rwlock_trywrlock "
                       "pthread_rwlock_timedwrlock pthread_rwlock_clockwrlock" },
    { CALL_RWLOCK_UNLOCK, "pthread_rwlock_unlock" },
    { CALL_COND_WAIT, "pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait "
                      "cnd_wait cnd_timedwait" },
    { CALL_COND_SIGNAL, "pthread_cond_signal pthread_cond_broadcast cnd_signal cnd_broadcast" },
    { CALL_BARRIER_WAIT, "pthread_barrier_wait" },
    { CALL_ONCE, "pthread_once call_once" },
    { CALL_SEM_WAIT, "sem_wait sem_trywait sem_timedwait sem_clockwait" },
    { CALL_SEM_POST, "sem_post" },
    { CALL_SYSCALL, "syscall" },
    { CALL_MALLOC, "malloc _Znwm _Znam _ZnwmRKSt9nothrow_t _ZnamRKSt9nothrow_t "
                   "_ZnwmSt11align_val_t _ZnamSt11align_val_t" },
    { CALL_CALLOC, "calloc" },
    { CALL_REALLOC, "realloc" },
    { CALL_ALIGNED_ALLOC, "aligned_alloc memalign" },
    { CALL_POSIX_MEMALIGN, "posix_memalign" },
    { CALL_FREE, "free _ZdlPv _ZdaPv _ZdlPvm _ZdaPvm _ZdlPvSt11align_val_t "
                 "_ZdaPvSt11align_val_t _ZdlPvmSt11align_val_t _ZdaPvmSt11align_val_t" },
    { CALL_MEMCPY, "memcpy memmove mempcpy __memcpy_chk __memmove_chk __mempcpy_chk" },
    { CALL_MEMSET, "memset __memset_chk" },
    { CALL_BZERO, "bzero explicit_bzero __explicit_bzero_chk" },
    { CALL_YIELD, "sched_yield thrd_yield usleep nanosleep clock_nanosleep sleep thrd_sleep" },
};

static bool lists_word(const char *list, const char *word)
{
    size_t length = strlen(word);

    for (const char *at = strstr(list, word); at && length; at = strstr(at + 1, word))
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

enum library_call library_call_named(const char *symbol)
{
    for (size_t i = 0; i < G_N_ELEMENTS(known_calls); i++)
        if (lists_word(known_calls[i].symbols, symbol))
            return known_calls[i].call;
    return CALL_NONE;
}
