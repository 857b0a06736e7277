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
                       "pthread_mutex_clocklock mtx_lock mtx_trylock mtx_timedlock ftrylockfile" },
    { CALL_MUTEX_UNLOCK, "pthread_mutex_unlock mtx_unlock funlockfile _ZNSt3__15mutex6unlockEv "
                         "_ZNSt3__115recursive_mutex6unlockEv" },
    { CALL_SPIN_LOCK, "pthread_spin_lock pthread_spin_trylock" },
    { CALL_SPIN_UNLOCK, "pthread_spin_unlock" },
    { CALL_READ_LOCK, "pthread_rwlock_rdlock pthread_rwlock_tryrdlock "
                      "pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock" },
    { CALL_WRITE_LOCK, "pthread_rwlock_wrlock pthread_rwlock_trywrlock "
                       "pthread_rwlock_timedwrlock pthread_rwlock_clockwrlock" },
    { CALL_RWLOCK_UNLOCK, "pthread_rwlock_unlock" },
    { CALL_COND_WAIT, "pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait "
                      "cnd_wait cnd_timedwait" },
    { CALL_COND_SIGNAL,
      "pthread_cond_signal pthread_cond_broadcast cnd_signal cnd_broadcast "
      "_ZNSt18condition_variable10notify_oneEv _ZNSt18condition_variable10notify_allEv "
      "_ZNSt3__118condition_variable10notify_oneEv "
      "_ZNSt3__118condition_variable10notify_allEv" },
    { CALL_BARRIER_WAIT, "pthread_barrier_wait" },
    { CALL_ONCE, "pthread_once call_once" },
    { CALL_SEM_WAIT, "sem_wait sem_trywait sem_timedwait sem_clockwait" },
    { CALL_SEM_POST, "sem_post" },
    { CALL_SYSCALL, "syscall" },
    { CALL_MALLOC, "malloc _Znwm _Znam _ZnwmRKSt9nothrow_t _ZnamRKSt9nothrow_t "
                   "_ZnwmSt11align_val_t _ZnamSt11align_val_t valloc "
                   "_ZnwmSt11align_val_tRKSt9nothrow_t _ZnamSt11align_val_tRKSt9nothrow_t" },
    { CALL_CALLOC, "calloc" },
    { CALL_REALLOC, "realloc" },
    { CALL_ALIGNED_ALLOC, "aligned_alloc memalign" },
    { CALL_POSIX_MEMALIGN, "posix_memalign" },
    { CALL_MMAP, "mmap mmap64" },
    { CALL_FREE, "free _ZdlPv _ZdaPv _ZdlPvm _ZdaPvm _ZdlPvSt11align_val_t "
                 "_ZdaPvSt11align_val_t _ZdlPvmSt11align_val_t _ZdaPvmSt11align_val_t" },
    { CALL_MEMCPY, "memcpy memmove mempcpy __memcpy_chk __memmove_chk __mempcpy_chk" },
    { CALL_MEMSET, "memset __memset_chk" },
    { CALL_BZERO, "bzero explicit_bzero __explicit_bzero_chk" },
    { CALL_MEMCMP, "memcmp bcmp __memcmpeq" },
    { CALL_STRING_SCAN,
      "strlen strchr strrchr strstr strdup atoi atol strtol strtoul strtoll strtoull" },
    { CALL_STRING_COMPARE, "strcmp strcasecmp" },
    { CALL_STRING_COMPARE_SOME, "strncmp strncasecmp" },
    { CALL_STRING_COPY, "strcpy stpcpy __strcpy_chk __stpcpy_chk" },
    { CALL_STRING_COPY_SOME, "strncpy __strncpy_chk" },
    { CALL_STRING_FORMAT,
      "sprintf snprintf vsprintf vsnprintf __sprintf_chk __snprintf_chk __vsnprintf_chk" },
    { CALL_YIELD, "sched_yield thrd_yield usleep nanosleep clock_nanosleep sleep thrd_sleep" },
    { CALL_KERNEL_SEND, "write writev send sendto sendmsg sendmmsg shutdown eventfd_write kill "
                        "pthread_kill sigqueue pthread_sigqueue mq_send mq_timedsend msgsnd" },
    { CALL_KERNEL_READ, "read recv recvfrom __read_chk __recv_chk __recvfrom_chk" },
    { CALL_KERNEL_WAIT, "readv recvmsg recvmmsg eventfd_read sigwait sigwaitinfo sigtimedwait "
                        "mq_receive mq_timedreceive wait waitpid waitid wait4 msgrcv" },
    { CALL_KERNEL_LOCK, "semop semtimedop flock lockf lockf64" },
    { CALL_KERNEL_POLL,
      "poll ppoll __poll_chk __ppoll_chk select pselect epoll_wait epoll_pwait epoll_pwait2" },
    { CALL_LONG_JUMP, "longjmp _longjmp siglongjmp __longjmp_chk" },
    { CALL_GUARD_ACQUIRE, "__cxa_guard_acquire" },
    { CALL_GUARD_RELEASE, "__cxa_guard_release" },
    { CALL_GUARD_ABORT, "__cxa_guard_abort" },
    { CALL_CXX_THREAD_START, "_ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateE"
                             "St14default_deleteIS1_EEPFvvE" },
    { CALL_CXX_THREAD_JOIN, "_ZNSt6thread4joinEv _ZNSt3__16thread4joinEv" },
    { CALL_CXX_MUTEX_LOCK, "flockfile _ZNSt3__15mutex4lockEv _ZNSt3__115recursive_mutex4lockEv" },
    { CALL_CXX_MUTEX_TRY_LOCK, "_ZNSt3__15mutex8try_lockEv _ZNSt3__115recursive_mutex8try_lockEv" },
    { CALL_CXX_COND_WAIT,
      "_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE "
      "_ZNSt3__118condition_variable4waitERNS_11unique_lockINS_5mutexEEE "
      "_ZNSt3__118condition_variable15__do_timed_waitERNS_11unique_lockINS_5mutexEEENS_6chrono"
      "10time_pointINS5_12system_clockENS5_8durationIxNS_5ratioILl1ELl1000000000EEEEEEE" },
    { CALL_CXX_FUTEX_WAIT,
      "_ZNSt28__atomic_futex_unsigned_base19_M_futex_wait_untilEPjjbNSt6chrono"
      "8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE "
      "_ZNSt28__atomic_futex_unsigned_base26_M_futex_wait_until_steadyEPjjbNSt6chrono"
      "8durationIlSt5ratioILl1ELl1EEEENS2_IlS3_ILl1ELl1000000000EEEE" },
    { CALL_CXX_FUTEX_WAKE, "_ZNSt28__atomic_futex_unsigned_base19_M_futex_notify_allEPj" },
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

static struct call_needs with_output(struct call_needs needs, int output, int length)
{
    needs.output = output;
    needs.length = length;
    return needs;
}

struct call_needs call_needs(enum library_call call)
{
    struct call_needs needs = { true, false, NO_ARGUMENT, NO_ARGUMENT, NO_ARGUMENT };

    switch (call) {
    case CALL_NONE:
    case CALL_MUTEX_UNLOCK:
    case CALL_SPIN_UNLOCK:
    case CALL_RWLOCK_UNLOCK:
    case CALL_COND_SIGNAL:
    case CALL_SEM_POST:
    case CALL_FREE:
    case CALL_YIELD:
    case CALL_KERNEL_SEND:
    case CALL_LONG_JUMP:
    case CALL_GUARD_ABORT:
    case CALL_CXX_FUTEX_WAIT:
    case CALL_CXX_FUTEX_WAKE:
        needs.after = false;
        return needs;
    case CALL_BARRIER_WAIT:
    case CALL_ONCE:
    case CALL_MEMSET:
    case CALL_BZERO:
    case CALL_MEMCMP ... CALL_STRING_FORMAT:
    case CALL_GUARD_ACQUIRE:
    case CALL_GUARD_RELEASE:
    case CALL_CXX_MUTEX_LOCK:
        return needs;
    case CALL_MEMCPY:
        return with_output(needs, 0, 2);
    case CALL_CXX_THREAD_START:
        return with_output(needs, 0, NO_ARGUMENT);
    case CALL_CXX_THREAD_JOIN:
        needs.input = 0;
        return needs;
    case CALL_CXX_COND_WAIT:
        needs.input = 1; /* a unique_lock begins with the address of its mutex */
        return needs;
    case CALL_THREAD_CREATE:
    case CALL_POSIX_MEMALIGN:
        needs.result = true;
        return with_output(needs, 0, NO_ARGUMENT);
    default:
        needs.result = true;
        return needs;
    }
}

bool call_result_is_int(enum library_call call)
{
    return call != CALL_NONE && call != CALL_MALLOC && call != CALL_CALLOC &&
           call != CALL_REALLOC && call != CALL_ALIGNED_ALLOC && call != CALL_MMAP;
}

static bool may_give_up(const char *callee)
{
    return strstr(callee, "try") || strstr(callee, "timed") || strstr(callee, "_clock");
}

bool call_assume_success(struct invocation *invocation, const char *callee)
{
    struct call_needs needs = call_needs(invocation->call);

    invocation->result = 0;
    switch (invocation->call) {
    case CALL_THREAD_JOIN:
    case CALL_MUTEX_LOCK:
    case CALL_SPIN_LOCK:
    case CALL_READ_LOCK:
    case CALL_WRITE_LOCK:
    case CALL_SEM_WAIT:
        return !may_give_up(callee);
    case CALL_COND_WAIT: /* woken or not, the mutex is taken again */
    case CALL_SYSCALL:
    case CALL_MEMCPY:
    case CALL_KERNEL_READ:
    case CALL_KERNEL_WAIT:
    case CALL_KERNEL_LOCK:
        return true;
    case CALL_KERNEL_POLL:
        invocation->result = 1;
        return true;
    default:
        return !needs.result && needs.output == NO_ARGUMENT;
    }
}
