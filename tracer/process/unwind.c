/* libunwind-ptrace finds the unwind tables. Registers and memory come from accessors of our own,
 * so that a thread need not be stopped: one in the middle of a long write would return early. */
#include "tracer/process/unwind.h"

#include "tracer/process/frame_index.h"
#include "tracer/process/remote.h"
#include "tracer/process/stop.h"

#include <errno.h>
#include <libunwind-ptrace.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

#define STOP_PATIENCE (500 * MILLISECOND)

/* Where libunwind is told that a frame index lies. No process can map anything there. */
#define INDEX_ADDRESS (UINT64_C(1) << 62)

/* libunwind exports this for callers with tables of their own, but does not declare it. */
#define search_unwind_table UNW_OBJ(dwarf_search_unwind_table)
int search_unwind_table(unw_addr_space_t space, unw_word_t pc, unw_dyn_info_t *table,
                        unw_proc_info_t *found, int need_unwind_info, void *argument);

enum { MOST_FRAMES = 128, BLOCK_BYTES = 512 };

struct unwound_thread {
    struct registers registers;
    struct task_id task;
    struct frame_index
        *index; /* made when first missed, and kept for the process's other threads */
    int memory;
    uint64_t block_address;
    uint8_t block[BLOCK_BYTES + sizeof(unw_word_t)];
    ssize_t block_size;
};

/* The accessors' one argument belongs to libunwind-ptrace. */
static _Thread_local struct unwound_thread *current;

static int find_function(unw_addr_space_t space, unw_word_t pc, unw_proc_info_t *found,
                         int need_unwind_info, void *argument)
{
    struct frame_index *index = current->index;
    int failure = _UPT_find_proc_info(space, pc, found, need_unwind_info, argument);

    if (failure && index->pid != current->task.pid) {
        frame_index_clear(index);
        frame_index_build(index, current->task.pid, current->task.tid);
    }
    if (!failure || !index->entries || pc < index->base || pc >= index->end)
        return failure;
    unw_dyn_info_t table = {
        .start_ip = index->base,
        .end_ip = index->end,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = { .segbase = index->base,
                   .table_len = index->entries->len,
                   .table_data = INDEX_ADDRESS },
    };
    return search_unwind_table(space, pc, &table, found, need_unwind_info, argument);
}

static int read_index(uint64_t offset, unw_word_t *value)
{
    const GArray *entries = current->index->entries;

    _Static_assert(sizeof(struct frame_index_entry) == sizeof(*value), "tables count in words");
    if (!entries || offset + sizeof(*value) > entries->len * sizeof(*value))
        return -UNW_EINVAL;
    memcpy(value, entries->data + offset, sizeof(*value));
    return 0;
}

static int read_word(G_GNUC_UNUSED unw_addr_space_t space, unw_word_t address, unw_word_t *value,
                     int write, G_GNUC_UNUSED void *argument)
{
    ssize_t offset = (ssize_t)(address % BLOCK_BYTES);

    if (address >= INDEX_ADDRESS)
        return read_index(address - INDEX_ADDRESS, value);
    if (address - offset != current->block_address) {
        current->block_address = address - offset;
        current->block_size = pread(current->memory, current->block, sizeof(current->block),
                                    (off_t)current->block_address);
    }
    if (write || offset + (ssize_t)sizeof(*value) > current->block_size)
        return -UNW_EINVAL;
    memcpy(value, current->block + offset, sizeof(*value));
    return 0;
}

static int read_register(G_GNUC_UNUSED unw_addr_space_t space, unw_regnum_t number,
                         unw_word_t *value, int write, G_GNUC_UNUSED void *argument)
{
    return !write && registers_numbered(&current->registers, number, value) ? 0 : -UNW_EBADREG;
}

static void walk(unw_cursor_t *cursor, GArray *addresses)
{
    bool is_return_address = false;
    unw_word_t pc;

    while (addresses->len < MOST_FRAMES && unw_get_reg(cursor, UNW_REG_IP, &pc) == 0) {
        uint64_t address = pc - is_return_address;

        if (pc == 0 && is_return_address)
            break;
        g_array_append_val(addresses, address);
        if (unw_step(cursor) <= 0)
            break;
        is_return_address = unw_is_signal_frame(cursor) <= 0;
    }
}

static void add_chain(GArray *chains, struct task_id task, const struct registers *registers,
                      struct frame_index *index)
{
    struct unwound_thread thread = { *registers, task, index,
                                     .memory = remote_open_memory(task.tid, NULL) };
    struct call_chain chain = { task, g_array_new(FALSE, FALSE, sizeof(uint64_t)) };
    unw_accessors_t accessors = _UPT_accessors;
    unw_cursor_t cursor;

    accessors.find_proc_info = find_function;
    accessors.access_mem = read_word;
    accessors.access_reg = read_register;
    current = &thread;
    unw_addr_space_t space = unw_create_addr_space(&accessors, 0);
    void *tables = _UPT_create(task.tid);
    if (space && tables && unw_init_remote(&cursor, space, tables) == 0)
        walk(&cursor, chain.addresses);
    g_clear_pointer(&tables, _UPT_destroy);
    g_clear_pointer(&space, unw_destroy_addr_space);
    current = NULL;
    close(thread.memory);
    g_array_append_val(chains, chain);
}

/* A transfer would return early. The waits would fail with EINTR if we died before undoing that. */
static bool minds_a_stop(pid_t tid)
{
    static const long calls[] = {
        SYS_write,      SYS_writev,          SYS_sendto,       SYS_sendmsg,        SYS_sendmmsg,
        SYS_recvfrom,   SYS_recvmsg,         SYS_recvmmsg,     SYS_sendfile,       SYS_splice,
        SYS_connect,    SYS_epoll_wait,      SYS_epoll_pwait,  SYS_epoll_pwait2,   SYS_semop,
        SYS_semtimedop, SYS_rt_sigtimedwait, SYS_io_getevents, SYS_io_uring_enter,
    };
    struct blocked_call call;

    if (!procfs_blocked_call(tid, &call))
        return false;
    for (size_t i = 0; i < G_N_ELEMENTS(calls); i++)
        if (calls[i] == call.number)
            return true;
    return false;
}

/* Of a thread that is blocked but not stopped, only two are known. They mostly suffice. */
static bool best_registers(pid_t tid, struct registers *registers)
{
    struct blocked_call call;

    *registers = (struct registers){ 0 };
    if (registers_get(tid, registers))
        return true;
    if (!procfs_blocked_call(tid, &call))
        return false;
    registers_move(registers, call.pc, call.sp);
    return true;
}

static void clear_chain(void *chain)
{
    g_array_unref(((struct call_chain *)chain)->addresses);
}

static GArray *new_chains(void)
{
    GArray *chains = g_array_new(FALSE, FALSE, sizeof(struct call_chain));

    g_array_set_clear_func(chains, clear_chain);
    return chains;
}

GArray *unwind_traced(const GArray *tasks, struct unwind_fixup fixup)
{
    const struct task_id *ids = (const struct task_id *)tasks->data;
    GArray *chains = new_chains();
    struct frame_index index = { 0 };
    struct registers registers;

    for (guint i = 0; i < tasks->len; i++)
        if (!minds_a_stop(ids[i].tid))
            stop_interrupt(ids[i].tid, STOP_PATIENCE);
    for (guint i = 0; i < tasks->len; i++) {
        if (!best_registers(ids[i].tid, &registers))
            continue;
        if (fixup.leave_probe)
            fixup.leave_probe(fixup.state, ids[i].pid, ids[i].tid, &registers);
        add_chain(chains, ids[i], &registers, &index);
    }
    frame_index_clear(&index);
    return chains;
}

struct visit {
    pid_t pid;
    GArray *chains;
    struct frame_index index;
    int failure;
};

static void visit_thread(struct visit *visit, pid_t tid)
{
    struct stop stop = { 0 };
    struct registers registers;

    if (!minds_a_stop(tid)) {
        if (ptrace(PTRACE_SEIZE, tid, NULL, NULL) == 0)
            stop = stop_interrupt(tid, STOP_PATIENCE);
        else if (errno != ESRCH)
            visit->failure = errno;
    }
    if (best_registers(tid, &registers))
        add_chain(visit->chains, (struct task_id){ visit->pid, tid }, &registers, &visit->index);
    ptrace(PTRACE_DETACH, tid, NULL,
           (void *)(intptr_t)(stop.kind == STOP_SIGNAL ? stop.signal : 0));
}

static void *visit_threads(void *data)
{
    struct visit *visit = data;
    g_autoptr(GArray) threads = procfs_threads(visit->pid);

    for (guint i = 0; i < threads->len; i++)
        visit_thread(visit, g_array_index(threads, pid_t, i));
    frame_index_clear(&visit->index);
    return NULL;
}

GArray *unwind_untraced(pid_t pid, GError **error)
{
    struct visit visit = { .pid = pid, .chains = new_chains() };

    /* A thread that does not stop cannot be detached, but is let go when its tracer ends. */
    g_thread_join(g_thread_new("stacks", visit_threads, &visit));
    if (visit.failure == 0 || visit.chains->len > 0)
        return visit.chains;

    g_autofree char *refusal = ptrace_refusal(pid, visit.failure);
    (void)fail_with(error, "cannot take the stacks of process %d: %s", pid, refusal);
    g_array_unref(visit.chains);
    return NULL;
}
