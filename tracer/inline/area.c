#include "tracer/inline/area.h"

#include "tracer/process/maps.h"
#include "tracer/process/remote.h"
#include "tracer/x86/patch/plan.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    LOWEST_ADDRESS = 1 << 20, /* a null pointer with an offset must still fault */
    ATTEMPTS = 8,             /* other threads may be mapping too */
};

#define STACK_ROOM (1ULL << 30)

/* The top of a gap, since the heap grows up into its bottom. Gaps below the module come first. */
static uint64_t choose_address(const GArray *maps, const struct loaded_module *module, size_t size)
{
    uint64_t lowest = MAX(module->end, TRAMPOLINE_REACH + LOWEST_ADDRESS) - TRAMPOLINE_REACH;
    uint64_t highest = (module->start + TRAMPOLINE_REACH) & -(uint64_t)getpagesize();
    uint64_t gap_start = 0, chosen = 0;

    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *next = &g_array_index(maps, struct mapping, i);
        uint64_t gap_end = next->start - (g_str_equal(next->path, "[stack]") ? STACK_ROOM : 0);
        uint64_t top = MIN(gap_end, highest);

        if (top >= MAX(gap_start, lowest) + size && (top <= module->start || !chosen))
            chosen = top - size;
        gap_start = next->end;
    }
    return chosen;
}

bool area_map_near(pid_t tid, const struct loaded_module *module, size_t size, uint64_t *address,
                   GError **error)
{
    int64_t result = -EEXIST;

    size = (size + getpagesize() - 1) & -(size_t)getpagesize();
    for (int attempt = 0; attempt < ATTEMPTS && result == -EEXIST; attempt++) {
        g_autoptr(GArray) maps = maps_read(tid, error);

        if (!maps)
            return false;
        *address = choose_address(maps, module, size);
        if (!*address)
            return fail_with(error, "no addresses are free within 2 GiB of it");
        if (!remote_syscall(tid, SYS_mmap,
                            (uint64_t[]){ *address, size, PROT_READ | PROT_EXEC,
                                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1,
                                          0 },
                            &result, error))
            return false;
    }
    return (uint64_t)result == *address ||
           fail_with(error, "its trampolines cannot be mapped: %s",
                     g_strerror(result < 0 ? (int)-result : EEXIST));
}
