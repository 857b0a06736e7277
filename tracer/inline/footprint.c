#include "tracer/inline/footprint.h"

#include "tracer/elf/elf_file.h"
#include "tracer/process/maps.h"
#include "tracer/process/procfs.h"
#include "tracer/process/remote.h"

#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Under a higher limit, a few long logs make no difference. */
enum { AMPLE_LOCKED_BYTES = 256 << 20, KIB = 1024 };

static bool may_call(const struct elf_file *file, const char *const *names)
{
    for (const char *const *name = names; file->is_static && *name; name++)
        if (elf_symbol_named(file, *name))
            return true;
    return elf_imports_any(file, names);
}

/* The soft limit, or RLIM_INFINITY. Root is taken to have CAP_IPC_LOCK. */
static uint64_t lockable_bytes(pid_t tid, const struct task_status *status)
{
    return status->effective_uid == 0 ? RLIM_INFINITY : procfs_limit(tid, "locked memory");
}

static bool can_lock_little(pid_t pid)
{
    struct task_status status;

    return procfs_status(pid, &status) && lockable_bytes(pid, &status) < AMPLE_LOCKED_BYTES;
}

bool footprint_learn(struct host *host, pid_t pid, const GPtrArray *added)
{
    static const char *const locking[] = { "mlockall", NULL };
    static const char *const limiting[] = { "setrlimit", "setrlimit64", "prlimit", "prlimit64",
                                            NULL };
    bool was_lean = host->is_lean;

    for (guint i = 0; i < added->len; i++) {
        const struct loaded_module *module = added->pdata[i];
        const struct elf_file *file = module_file(module->file->module);
        bool tells_nothing = module->main_program && file->is_static && !file->has_symtab;

        host->locks_memory |= may_call(file, locking);
        host->is_lean |= host->locks_memory || tells_nothing || may_call(file, limiting);
    }
    host->has_short_logs = host->locks_memory && can_lock_little(pid);
    return host->is_lean && !was_lean;
}

/* A seccomp filter of the program's own may kill it for a call that it never makes itself. */
static bool call_if_harmless(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS])
{
    struct task_status theirs, ours;
    int64_t result;

    return procfs_status(tid, &theirs) && procfs_status(getpid(), &ours) &&
           theirs.seccomp_mode == ours.seccomp_mode &&
           theirs.seccomp_filters == ours.seccomp_filters &&
           remote_syscall(tid, number, arguments, &result, NULL) && result >= 0;
}

void footprint_shrink(struct host *host, pid_t tid, uint64_t size)
{
    if (size < host->mapped &&
        call_if_harmless(tid, SYS_munmap,
                         (uint64_t[SYSCALL_ARGUMENTS]){ host->arena + size, host->mapped - size }))
        host->mapped = size;
}

bool footprint_grow(struct host *host, pid_t tid, uint64_t size)
{
    if (size <= host->mapped)
        return true;
    /* A locked mapping would grow at the cost of what the program may lock. */
    if (host->locks_memory)
        call_if_harmless(tid, SYS_munlock,
                         (uint64_t[SYSCALL_ARGUMENTS]){ host->arena, host->mapped });
    if (!call_if_harmless(tid, SYS_mremap,
                          (uint64_t[SYSCALL_ARGUMENTS]){ host->arena, host->mapped, size }))
        return false;
    host->mapped = size;
    return true;
}

void footprint_inherit(struct host *host, pid_t child)
{
    g_autoptr(GArray) maps = host->is_lean ? maps_read(child, NULL) : NULL;
    const struct mapping *mapping = maps ? maps_find(maps, host->arena) : NULL;

    if (mapping)
        host->mapped = mapping->end - host->arena;
}

static uint64_t added_bytes(const struct host *host)
{
    uint64_t bytes = agent_header()->size + host->mapped;

    for (guint i = 0; i < host->modules->len; i++)
        bytes += g_array_index(host->modules, struct patched_module, i).plan->code->len;
    return bytes;
}

void footprint_check_locking(struct host *host, pid_t tid, struct recorder *recorder)
{
    struct task_status status;

    if (!host->locks_memory || host->was_warned_of_locking || !procfs_status(tid, &status))
        return;

    uint64_t limit = lockable_bytes(tid, &status), added = added_bytes(host);

    if (status.locked_bytes || status.mapped_bytes <= limit || status.mapped_bytes - added > limit)
        return;
    host->was_warned_of_locking = true;
    recorder_caveat(recorder, CAVEAT_DISTURBED, 1,
                    "The inline engine's %" G_GUINT64_FORMAT " KiB took a process past its limit "
                    "on locked memory, so mlockall may have failed; raise ulimit -l, or use "
                    "--engine uprobe.",
                    added / KIB);
}

void footprint_explain_failure(const struct host *host, pid_t tid, struct recorder *recorder)
{
    uint64_t limit = procfs_limit(tid, "address space");

    if (limit != RLIM_INFINITY)
        recorder_caveat(recorder, CAVEAT_DISTURBED, 1,
                        "A process failed under a limit of %" G_GUINT64_FORMAT " KiB on its "
                        "address space, of which the inline engine took %" G_GUINT64_FORMAT
                        " KiB; if it passes alone, raise that limit (ulimit -v, RLIMIT_AS), or "
                        "use --engine uprobe.",
                        limit / KIB, added_bytes(host) / KIB);
}
