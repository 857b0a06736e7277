/* The one program behind every uprobe. It knows nothing of instructions: it hands over the
 * registers and the few bytes that it was told to read, and the tracer works out the rest. That
 * keeps it small enough for any verifier, and free of kernel types, so that it builds and loads
 * without BTF. */
#include "probes/uprobe/records.h"

#include <asm/ptrace.h>
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

/* The kernel lends bpf_probe_read_user only to programs whose licence is compatible with its own.
 */
char licence[] SEC("license") = "Dual MIT/GPL";

struct probe_settings settings;

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, 4096); /* the tracer sets the real size */
} records SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1 << 17);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(struct trap_orders));
} orders SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, MAX_THREADS);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(struct thread_notes));
} threads SEC(".maps");

static __always_inline struct thread_notes *notes_of(__u32 tid)
{
    struct thread_notes *notes = bpf_map_lookup_elem(&threads, &tid);
    struct thread_notes fresh = {};

    if (notes)
        return notes;
    bpf_map_update_elem(&threads, &tid, &fresh, BPF_NOEXIST);
    return bpf_map_lookup_elem(&threads, &tid);
}

/* The kernel runs the newer link's probe first. */
static __always_inline int is_echo(struct thread_notes *notes, __u64 cookie)
{
    __u64 last = notes->last_cookie;

    notes->last_cookie = cookie;
    return (__u32)last == (__u32)cookie && last > cookie;
}

static __always_inline void take_snapshot(struct snapshot *snapshot, const struct pt_regs *regs,
                                          __u32 tid, __u32 trap, __u64 sequence)
{
    __u64 *to = snapshot->registers;
    __u32 offset = settings.thread_pointer_offset;

    snapshot->sequence = sequence;
    snapshot->tid = tid;
    snapshot->trap = trap;
    snapshot->cpu = bpf_get_smp_processor_id();
    snapshot->peeks_read = 0;
    *to++ = regs->rax, *to++ = regs->rcx, *to++ = regs->rdx, *to++ = regs->rbx;
    *to++ = regs->rsp, *to++ = regs->rbp, *to++ = regs->rsi, *to++ = regs->rdi;
    *to++ = regs->r8, *to++ = regs->r9, *to++ = regs->r10, *to++ = regs->r11;
    *to++ = regs->r12, *to++ = regs->r13, *to++ = regs->r14, *to++ = regs->r15;
    *to++ = regs->eflags, *to++ = regs->rip, *to = 0;
    if (offset)
        bpf_probe_read_kernel(to, sizeof *to, (char *)bpf_get_current_task() + offset);
}

static __always_inline __u64 register_value(const struct snapshot *snapshot, __u64 number)
{
    barrier_var(number);
    return number < SNAPSHOT_REGISTERS ? snapshot->registers[number] : 0;
}

static __always_inline int read_peek(struct trap_record *record, const struct peek *peek,
                                     const struct thread_notes *notes, __u64 *pointer)
{
    __u64 offset = peek->offset, size = peek->size;
    __u64 address = register_value(&record->snapshot, peek->base) +
                    register_value(&record->snapshot, peek->index) * peek->scale +
                    peek->displacement;

    if (peek->base == PEEKED_POINTER)
        address += *pointer;
    if (peek->call_output) {
        address = notes->output_address;
        size = notes->output_length;
    }
    barrier_var(offset);
    barrier_var(size);
    if (offset > MAX_PEEK_OFFSET || size > MAX_PEEK_SIZE)
        return 0;

    __u8 *bytes = record->bytes + offset;
    long failure = bpf_probe_read_user(bytes, size, (void *)address);

    *pointer = *(__u64 *)bytes;
    return !failure;
}

static __always_inline void follow_orders(struct trap_record *record,
                                          const struct trap_orders *todo,
                                          struct thread_notes *notes)
{
    __u64 pointer = 0;

    record->peeks_began = bpf_ktime_get_ns();
    record->output_address = notes->output_address;
#pragma unroll
    for (int i = 0; i < MAX_PEEKS; i++)
        if (i < todo->peek_count && read_peek(record, &todo->peeks[i], notes, &pointer))
            record->snapshot.peeks_read |= 1 << i;
    if (!todo->notes_output)
        return;
    notes->output_address = register_value(&record->snapshot, todo->output_register);
    notes->output_length = todo->length_register == NO_REGISTER
                               ? sizeof(__u64)
                               : register_value(&record->snapshot, todo->length_register);
}

SEC("uprobe")
int on_trap(struct pt_regs *regs)
{
    __u64 cookie = bpf_get_attach_cookie(regs);
    __u32 trap = cookie;
    struct bpf_pidns_info task;
    struct thread_notes *notes;

    /* A forked child has the breakpoints too. */
    if (!settings.enabled ||
        bpf_get_ns_current_pid_tgid(settings.namespace_device, settings.namespace_inode, &task,
                                    sizeof task) ||
        task.tgid != settings.pid)
        return 0;
    notes = notes_of(task.pid);
    if (!notes || is_echo(notes, cookie))
        return 0;

    /* Locked, so that the thread's earlier stores are visible before the clock is read. */
    __sync_fetch_and_add(&notes->hits, 1);

    struct trap_orders *todo = cookie & COOKIE_HAS_ORDERS ? bpf_map_lookup_elem(&orders, &trap) : 0;
    struct trap_record *record;

    if (todo) {
        if (!(record = bpf_ringbuf_reserve(&records, sizeof *record, 0)))
            return 0;
        take_snapshot(&record->snapshot, regs, task.pid, trap, notes->hits);
        follow_orders(record, todo, notes);
    } else {
        if (!(record = bpf_ringbuf_reserve(&records, sizeof record->snapshot, 0)))
            return 0;
        take_snapshot(&record->snapshot, regs, task.pid, trap, notes->hits);
    }
    record->snapshot.time = bpf_ktime_get_ns();
    bpf_ringbuf_submit(record, BPF_RB_NO_WAKEUP);
    return 0;
}
