/* What the scheduler asks of the kernel. */
#include "probes/agent/force/force.h"
#include "probes/agent/system.h"

static char *append_text(char *at, const char *text)
{
    while (*text)
        *at++ = *text++;
    return at;
}

static char *append_number(char *at, uint32_t number)
{
    if (number >= 10)
        at = append_number(at, number / 10);
    *at = (char)('0' + number % 10);
    return at + 1;
}

/* A wake-up changes the state before the waker's call returns, so a task that is asleep now was
 * woken by nothing that has happened so far. */
enum task_state task_state_of(uint32_t tid)
{
    enum { READ_AND_CLOSE_ON_EXEC = 02000000, NO_SUCH_FILE = 2, NO_SUCH_PROCESS = 3 };
    char path[64], line[64];
    char *end = append_number(append_text(path, "/proc/"), tid);

    *append_text(append_number(append_text(end, "/task/"), tid), "/stat") = '\0';
    long file = system_call(__NR_open, (uint64_t)path, READ_AND_CLOSE_ON_EXEC, 0, 0);
    if (file < 0)
        return file == -NO_SUCH_FILE || file == -NO_SUCH_PROCESS ? TASK_GONE : TASK_BUSY;
    long length = system_call(__NR_read, file, (uint64_t)line, sizeof line, 0);
    system_call(__NR_close, file, 0, 0, 0);

    /* The state follows the name, which may hold parentheses itself. */
    for (long at = length - 3; at > 0; at--) {
        if (*(volatile char *)&line[at] != ')')
            continue;
        char state = *(volatile char *)&line[at + 2];
        return state == 'S' ? TASK_ASLEEP : state == 'Z' || state == 'X' ? TASK_GONE : TASK_BUSY;
    }
    return TASK_GONE;
}

uint64_t monotonic_nanoseconds(void)
{
    enum { MONOTONIC = 1, SECOND = 1000 * 1000 * 1000 };
    volatile long now[2] = { 0, 0 };

    system_call(__NR_clock_gettime, MONOTONIC, (uint64_t)now, 0, 0);
    return (uint64_t)now[0] * SECOND + now[1];
}

void futex_wake_all(uint32_t *word)
{
    enum { FUTEX_WAKE_SHARED = 1 };

    system_call(__NR_futex, (uint64_t)word, FUTEX_WAKE_SHARED, INT32_MAX, 0);
}
