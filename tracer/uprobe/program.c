#include "tracer/uprobe/program.h"

#include "tracer/uprobe/multi_link.h"
#include "tracer/x86/uprobe/registers.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/sysmacros.h>

#include "trap.skel.h"

enum {
    /* A BPF program cannot wait, so the ring must hold what piles up while the tracer reads debug
     * information or waits for a processor: a second or two. */
    RING_BYTES_PER_CPU = 32 << 20,
    MOST_RING_BYTES = 256 << 20,
    KIB = 1024,
    FEWEST_RING_KIB = 4,
    MOST_RING_KIB = 1 << 20,
    DECIMAL = 10,
    KERNEL_MINOR_BITS = 20,
};

struct trap_program {
    struct trap_bpf *skeleton;
    struct ring_buffer *ring;
    record_handler *handler;
    void *context;
    size_t allowance; /* records that the current read may still take */
    bool multi;
};

static int on_record(void *context, void *data, size_t size)
{
    struct trap_program *program = context;

    program->handler(program->context, data, size);
    return --program->allowance ? 0 : -EAGAIN;
}

/* A power of two, as the kernel demands, or 0 on failure. */
static uint32_t ring_bytes(GError **error)
{
    const char *asked = g_getenv("FENCELINE_UPROBE_RING_KIB");
    uint32_t bytes = RING_BYTES_PER_CPU;
    guint64 kib;

    if (asked &&
        !g_ascii_string_to_unsigned(asked, DECIMAL, FEWEST_RING_KIB, MOST_RING_KIB, &kib, NULL)) {
        (void)fail_with(error, "FENCELINE_UPROBE_RING_KIB is no size; give a number from %d to %d",
                        FEWEST_RING_KIB, MOST_RING_KIB);
        return 0;
    }
    if (asked)
        return KIB << g_bit_storage(kib - 1);
    while (bytes < MOST_RING_BYTES && bytes / RING_BYTES_PER_CPU < g_get_num_processors())
        bytes *= 2;
    return bytes;
}

static bool explain_failure(int number, GError **error)
{
    if (number == EPERM || number == EACCES)
        return fail_with(
            error, "the uprobe engine needs BPF privileges, which this process lacks; "
                   "run fenceline with sudo, or let it start the program with --engine inline");
    return fail_with(error,
                     "the kernel refuses the BPF program (%s); the uprobe engine needs Linux 5.15 "
                     "with BPF and uprobes: run `fenceline doctor`, or let fenceline start the "
                     "program with --engine inline",
                     g_strerror(number));
}

static bool load(struct trap_program *program, GError **error)
{
    struct trap_bpf *skeleton = program->skeleton = trap_bpf__open();

    if (!skeleton)
        return explain_failure(errno, error);
    program->multi =
        g_strcmp0(g_getenv("FENCELINE_UPROBES"), "single") != 0 && multi_link_is_usable();
    if (program->multi)
        bpf_program__set_expected_attach_type(skeleton->progs.on_trap, MULTI_LINK_ATTACH_TYPE);
    uint32_t bytes = ring_bytes(error);
    if (!bytes)
        return false;
    bpf_map__set_max_entries(skeleton->maps.records, bytes);
    if (trap_bpf__load(skeleton) != 0)
        return explain_failure(errno, error);
    skeleton->bss->settings.thread_pointer_offset = kernel_thread_pointer_offset();
    program->ring = ring_buffer__new(bpf_map__fd(skeleton->maps.records), on_record, program, NULL);
    return program->ring || explain_failure(errno, error);
}

struct trap_program *trap_program_load(record_handler *handler, void *context, GError **error)
{
    struct trap_program *program = g_new0(struct trap_program, 1);

    libbpf_set_print(NULL);
    program->handler = handler;
    program->context = context;
    if (!load(program, error))
        g_clear_pointer(&program, trap_program_free);
    return program;
}

void trap_program_free(struct trap_program *program)
{
    ring_buffer__free(program->ring);
    trap_bpf__destroy(program->skeleton);
    g_free(program);
}

struct bpf_program *trap_program_handle(const struct trap_program *program)
{
    return program->skeleton->progs.on_trap;
}

int trap_program_fd(const struct trap_program *program)
{
    return bpf_program__fd(trap_program_handle(program));
}

bool trap_program_is_multi(const struct trap_program *program)
{
    return program->multi;
}

void trap_program_aim(struct trap_program *program, pid_t pid_in_namespace, dev_t namespace_device,
                      ino_t namespace_inode)
{
    struct probe_settings *settings = &program->skeleton->bss->settings;

    settings->namespace_device =
        major(namespace_device) << KERNEL_MINOR_BITS | minor(namespace_device);
    settings->namespace_inode = namespace_inode;
    settings->pid = pid_in_namespace;
}

void trap_program_enable(struct trap_program *program, bool enabled)
{
    __atomic_store_n(&program->skeleton->bss->settings.enabled, enabled, __ATOMIC_SEQ_CST);
}

bool trap_program_give_orders(struct trap_program *program, uint32_t trap,
                              const struct trap_orders *orders, GError **error)
{
    if (bpf_map_update_elem(bpf_map__fd(program->skeleton->maps.orders), &trap, orders, BPF_ANY) ==
        0)
        return true;
    return fail_with(error,
                     "the kernel has no room for so many probes (%s); narrow them with "
                     "--function or --module",
                     g_strerror(errno));
}

uint64_t trap_program_take_hits(struct trap_program *program, uint32_t tid)
{
    int threads = bpf_map__fd(program->skeleton->maps.threads);
    struct thread_notes notes = { 0 };

    bpf_map_lookup_elem(threads, &tid, &notes);
    bpf_map_delete_elem(threads, &tid);
    return notes.hits;
}

size_t trap_program_read(struct trap_program *program, size_t most)
{
    program->allowance = most;
    ring_buffer__consume(program->ring);
    return most - program->allowance;
}
