#include "trace/limits.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

enum { ANALYSIS_BYTES_PER_EVENT = 100 };

static uint64_t container_memory(void)
{
    g_autofree char *text = NULL;

    if (!g_file_get_contents("/sys/fs/cgroup/memory.max", &text, NULL, NULL) ||
        !g_ascii_isdigit(*text))
        return UINT64_MAX;
    return g_ascii_strtoull(text, NULL, 10);
}

static uint64_t usable_memory(void)
{
    uint64_t bytes = container_memory();
    struct sysinfo machine;
    struct rlimit limit;

    if (sysinfo(&machine) == 0)
        bytes = MIN(bytes, (uint64_t)(machine.totalram + machine.totalswap) * machine.mem_unit);
    if (getrlimit(RLIMIT_AS, &limit) == 0)
        bytes = MIN(bytes, limit.rlim_cur);
    return bytes;
}

bool events_fit_memory(uint64_t events, const char *name, GError **error)
{
    uint64_t most = usable_memory() / ANALYSIS_BYTES_PER_EVENT;

    most = MIN(most, MAX_EVENTS);
    if (events <= most)
        return true;
    return fail_with(error,
                     "%s holds more than the %" PRIu64 " events that fit this machine's memory; "
                     "record fewer with --max-events or --function, or open it on a larger machine",
                     name, most);
}
