/* A debugger that calls into a process keeps the thread's real registers to itself, and if it dies
 * meanwhile the thread runs wild. Here they are first saved on the thread's own stack, and the
 * thread is pointed at a stub that restores them. We restore them sooner, but need not live to.
 *
 * The stub has to be somewhere before the first mmap can be made. It goes into the vdso's null
 * section header: 64 bytes that are executable, private to the process and never read. */
#include "tracer/process/remote.h"

#include "tracer/process/stop.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/ptrace.h>
#include <unistd.h>

int remote_open_memory(pid_t tid, GError **error)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/mem", tid);
    int fd = open(path, O_RDWR | O_CLOEXEC);

    if (fd < 0)
        (void)fail_with(error, "cannot open the memory of process %d: %s; run as root", tid,
                        g_strerror(errno));
    return fd;
}

bool remote_read(pid_t tid, uint64_t address, void *bytes, size_t size, GError **error)
{
    int fd = remote_open_memory(tid, error);

    if (fd < 0)
        return false;
    bool whole = pread(fd, bytes, size, (off_t)address) == (ssize_t)size;
    close(fd);
    return whole || fail_with(error, "cannot read process %d at %#lx", tid, address);
}

bool remote_write(pid_t tid, uint64_t address, const void *bytes, size_t size, GError **error)
{
    int fd = remote_open_memory(tid, error);

    if (fd < 0)
        return false;
    bool whole = pwrite(fd, bytes, size, (off_t)address) == (ssize_t)size;
    close(fd);
    return whole || fail_with(error, "cannot write to process %d at %#lx; see 'fenceline doctor'",
                              tid, address);
}

static bool fail_as_ended(pid_t tid, GError **error)
{
    return fail_with(error, "thread %d ended while it was being set up", tid);
}

uint64_t remote_scratch(pid_t tid, const void *bytes, size_t size, GError **error)
{
    struct registers registers;

    g_assert(size <= REMOTE_SCRATCH_BYTES);
    if (!registers_get(tid, &registers))
        return fail_as_ended(tid, error);
    uint64_t address = registers_scratch(&registers);
    return remote_write(tid, address, bytes, size, error) ? address : 0;
}

static uint64_t place_stub(pid_t tid, GError **error)
{
    uint64_t vdso = procfs_auxv(tid, AT_SYSINFO_EHDR);
    size_t size = call_stub_end - call_stub;
    Elf64_Ehdr header = { 0 };

    g_assert(size <= sizeof(Elf64_Shdr));
    if (vdso && !remote_read(tid, vdso, &header, sizeof(header), error))
        return 0;
    if (header.e_shnum == 0)
        return fail_with(error, "process %d has no vdso; boot the kernel without vdso=0", tid);
    uint64_t address = vdso + header.e_shoff;
    return remote_write(tid, address, call_stub, size, error) ? address : 0;
}

struct borrowed {
    struct registers registers;
    uint64_t signal_mask;
};

static bool set_signal_mask(pid_t tid, uint64_t mask)
{
    return ptrace(PTRACE_SETSIGMASK, tid, sizeof(mask), &mask) == 0;
}

/* The order matters: the mask changes only while the stub is there to restore it. */
static bool borrow(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                   struct borrowed *own, GError **error)
{
    if (!registers_get(tid, &own->registers) ||
        ptrace(PTRACE_GETSIGMASK, tid, sizeof(own->signal_mask), &own->signal_mask) != 0)
        return fail_as_ended(tid, error);
    uint64_t stub = place_stub(tid, error);
    if (!stub)
        return false;
    registers_rewind_call(&own->registers);

    struct registers lent = own->registers;
    struct call_frame frame = { .signal_mask = own->signal_mask };
    registers_borrow(&lent, stub, number, arguments, &frame);
    if (!remote_write(tid, registers_sp(&lent), &frame, sizeof(frame), error))
        return false;
    return registers_set(tid, &lent) || fail_as_ended(tid, error);
}

/* Only SIGSTOP can arrive on the way. It takes effect, but for this thread only afterwards. */
static bool run_to_syscall_stop(pid_t tid, bool *group_stopped)
{
    for (int signal = 0;;) {
        if (ptrace(PTRACE_SYSCALL, tid, NULL, (void *)(intptr_t)signal) != 0)
            return false;
        struct stop stop = stop_await(tid, UINT64_MAX);

        if (stop.kind == STOP_SYSCALL)
            return true;
        if (stop.kind != STOP_SIGNAL && stop.kind != STOP_GROUP && stop.kind != STOP_INTERRUPT)
            return false;
        *group_stopped |= stop.kind == STOP_GROUP;
        signal = stop.kind == STOP_SIGNAL ? stop.signal : 0;
    }
}

bool remote_finish_call(pid_t tid)
{
    bool group_stopped = false;

    return run_to_syscall_stop(tid, &group_stopped);
}

bool remote_syscall(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                    int64_t *result, GError **error)
{
    struct borrowed own;
    struct registers after;
    bool group_stopped = false;

    if (!borrow(tid, number, arguments, &own, error))
        return false;
    bool entered = set_signal_mask(tid, UINT64_MAX) && run_to_syscall_stop(tid, &group_stopped);
    if (!entered || !run_to_syscall_stop(tid, &group_stopped) || !registers_get(tid, &after) ||
        !set_signal_mask(tid, own.signal_mask) || !registers_set(tid, &own.registers))
        return fail_as_ended(tid, error);
    if (group_stopped)
        ptrace(PTRACE_INTERRUPT, tid, NULL, NULL);
    *result = registers_result(&after);
    return true;
}

bool remote_syscall_later(pid_t tid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                          GError **error)
{
    struct borrowed own;

    return borrow(tid, number, arguments, &own, error);
}
