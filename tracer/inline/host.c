#include "tracer/inline/host.h"

#include "tracer/elf/elf_file.h"
#include "tracer/inline/area.h"
#include "tracer/process/procfs.h"
#include "tracer/process/remote.h"

#include <elf.h>
#include <errno.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

#define AGENT_DISTANCE (UINT64_C(64) << 30)

extern const uint8_t agent_image[], agent_image_end[];

const struct agent_header *agent_header(void)
{
    return (const struct agent_header *)agent_image;
}

static bool write_memory(const struct host *host, uint64_t address, const void *bytes, size_t size)
{
    return pwrite(host->memory, bytes, size, (off_t)address) == (ssize_t)size;
}

static void host_clear(void *pointer)
{
    struct host *host = pointer;

    if (host->memory >= 0)
        close(host->memory);
    g_array_unref(host->modules);
    g_array_unref(host->unloaded);
    g_array_unref(host->breakpoints);
}

void host_release(struct host *host)
{
    g_rc_box_release_full(host, host_clear);
}

static bool call_or_fail(pid_t pid, long number, const uint64_t arguments[SYSCALL_ARGUMENTS],
                         int64_t *result, GError **error)
{
    if (!remote_syscall(pid, number, arguments, result, error))
        return false;
    return *result >= 0 ||
           fail_with(error, "cannot map the agent into process %d: %s; %s, or use --engine uprobe",
                     pid, g_strerror((int)-*result),
                     *result == -ENOMEM ? "raise its ulimit -v"
                                        : "run it as fenceline's user and in its IPC namespace");
}

/* New mappings go next to the old ones, so from afar the arena can shrink and grow back in place.
 */
static uint64_t distant_address(pid_t pid)
{
    uint64_t vdso = procfs_auxv(pid, AT_SYSINFO_EHDR);

    return vdso > AGENT_DISTANCE ? vdso - AGENT_DISTANCE : 0;
}

static bool inject_agent(struct host *host, const struct arena *arena, pid_t pid, GError **error)
{
    uint64_t size = agent_header()->size + arena->size;
    int64_t address, attached;

    if (!call_or_fail(pid, SYS_mmap,
                      (uint64_t[]){ distant_address(pid), size, PROT_READ | PROT_EXEC,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0 },
                      &address, error))
        return false;
    host->agent = address;
    host->arena = address + agent_header()->size;
    host->mapped = arena->size;
    arena_admit(arena, pid);
    if (!call_or_fail(pid, SYS_shmat,
                      (uint64_t[SYSCALL_ARGUMENTS]){ arena->id, host->arena, SHM_REMAP }, &attached,
                      error)) {
        remote_syscall(pid, SYS_munmap, (uint64_t[SYSCALL_ARGUMENTS]){ host->agent, size },
                       &attached, NULL);
        return false;
    }
    remote_syscall(pid, SYS_madvise,
                   (uint64_t[SYSCALL_ARGUMENTS]){ host->arena, arena->size, MADV_DONTDUMP },
                   &attached, NULL);
    return write_memory(host, host->agent, agent_image, agent_image_end - agent_image) ||
           fail_with(error,
                     "cannot write to the code of process %d: %s; the kernel must allow that "
                     "(proc_mem.force_override), or use --engine uprobe",
                     pid, g_strerror(errno));
}

struct host *host_new(const struct arena *arena, pid_t pid, GError **error)
{
    struct host *host = g_rc_box_new0(struct host);

    host->memory = remote_open_memory(pid, error);
    host->modules = g_array_new(false, false, sizeof(struct patched_module));
    host->unloaded = g_array_new(false, false, sizeof(struct patched_module));
    host->breakpoints = g_array_new(false, false, sizeof(struct breakpoint));
    if (host->memory >= 0 && inject_agent(host, arena, pid, error))
        return host;
    host_release(host);
    return NULL;
}

/* Without its memory the child is still recorded; only nothing more can be changed in it. */
struct host *host_fork(const struct host *parent, pid_t child, GError **error)
{
    struct host *host = g_rc_box_new(struct host);

    *host = *parent;
    host->memory = remote_open_memory(child, error);
    host->modules = g_array_copy(parent->modules);
    host->unloaded = g_array_copy(parent->unloaded);
    host->breakpoints = g_array_copy(parent->breakpoints);
    return host;
}

static bool reuse_area(struct host *host, struct patched_module *patched)
{
    for (guint i = 0; i < host->unloaded->len; i++) {
        const struct patched_module *old = &g_array_index(host->unloaded, struct patched_module, i);

        if (old->plan == patched->plan && old->place.bias == patched->place.bias) {
            *patched = *old;
            g_array_remove_index_fast(host->unloaded, i);
            return true;
        }
    }
    return false;
}

/* The table goes on the agent's list last, since other threads may be reading that. */
static bool write_trampolines(struct host *host, pid_t tid, const struct loaded_module *module,
                              struct patched_module *patched, GError **error)
{
    const struct patch_plan *plan = patched->plan;
    bool reused = reuse_area(host, patched);

    if (!reused && !area_map_near(tid, module, plan->code->len, &patched->place.area, error))
        return false;

    g_autofree uint8_t *code = patch_plan_link(plan, agent_header(), patched->place);

    if (!write_memory(host, patched->place.area, code, plan->code->len))
        return fail_with(error, "its trampolines cannot be written");
    if (!reused) {
        host->first_table = patched->place.area;
        write_memory(host, host->agent + offsetof(struct agent_header, tables), &host->first_table,
                     sizeof host->first_table);
    }
    return true;
}

/* A stretch of the module's code as the process has it. */
struct text {
    uint64_t start; /* as linked */
    uint8_t *bytes;
};

static bool apply_patch(struct host *host, const struct planned_file *planned,
                        const struct patch *patch, struct placement place, struct text text)
{
    uint8_t encoded[JUMP_BYTES], *bytes = text.bytes + (patch->address - text.start);
    size_t length = patch_encode(patch, place, encoded), available;
    const uint8_t *expected =
        elf_bytes_at(module_file(planned->file->module), patch->address, &available);

    if (!expected || available < length || memcmp(bytes, expected, length) != 0)
        return false;
    if (patch->kind == PATCH_BREAKPOINT) {
        struct breakpoint breakpoint = { place.bias + patch->address, *bytes };

        if (GPOINTER_TO_UINT(g_hash_table_lookup(planned->trap_counts, patch)) == G_MAXUINT)
            return true;
        g_array_append_val(host->breakpoints, breakpoint);
    }
    memcpy(bytes, encoded, length);
    return true;
}

/* Writes only the pages that change, so that the rest stay shared with the file. */
static void write_patched_pages(const struct host *host, const GArray *patches, uint64_t bias,
                                struct text text)
{
    const struct patch *patch = (const struct patch *)patches->data, *end = patch + patches->len;
    uint64_t page = getpagesize();

    while (patch < end) {
        uint64_t start = patch->address;

        while (patch + 1 < end && patch[1].address - patch->address < page)
            patch++;
        write_memory(host, bias + start, text.bytes + (start - text.start),
                     patch->address + JUMP_BYTES - start);
        patch++;
    }
}

static bool write_patches(struct host *host, const struct planned_file *planned,
                          struct placement place, GError **error)
{
    const GArray *patches = planned->plan->patches;
    const struct patch *first = (const struct patch *)patches->data;
    size_t size = first[patches->len - 1].address + JUMP_BYTES - first->address;
    g_autofree uint8_t *bytes = g_malloc0(size);
    struct text text = { first->address, bytes };
    guint breakpoints = host->breakpoints->len;
    bool same = pread(host->memory, bytes, size, (off_t)(place.bias + text.start)) > 0;

    for (guint i = 0; i < patches->len && same; i++)
        same = apply_patch(host, planned, &first[i], place, text);
    if (!same) {
        g_array_set_size(host->breakpoints, breakpoints);
        return fail_with(error, "its code in memory is not that of the file");
    }
    write_patched_pages(host, patches, place.bias, text);
    return true;
}

bool host_patch(struct host *host, pid_t tid, const struct loaded_module *module,
                const struct planned_file *planned, GError **error)
{
    struct patched_module patched = {
        planned->plan,
        { .bias = module->bias, .agent = host->agent, .next_table = host->first_table },
    };

    if (planned->plan->patches->len && !write_trampolines(host, tid, module, &patched, error))
        return false;
    g_array_append_val(host->modules, patched);
    if (!planned->plan->patches->len || write_patches(host, planned, patched.place, error))
        return true;
    host_forget(host, module, planned->plan);
    return false;
}

void host_forget(struct host *host, const struct loaded_module *module,
                 const struct patch_plan *plan)
{
    for (guint i = host->breakpoints->len; i--;) {
        uint64_t address = g_array_index(host->breakpoints, struct breakpoint, i).address;

        if (address >= module->start && address < module->end)
            g_array_remove_index_fast(host->breakpoints, i);
    }
    for (guint i = host->modules->len; i--;) {
        struct patched_module patched = g_array_index(host->modules, struct patched_module, i);

        if (patched.plan != plan || patched.place.bias != module->bias)
            continue;
        g_array_remove_index(host->modules, i);
        if (!patched.place.area)
            continue;
        write_memory(host, patched.place.area + offsetof(struct detour_table, count),
                     &(uint32_t){ 0 }, sizeof(uint32_t));
        g_array_append_val(host->unloaded, patched);
    }
}

void host_update_switch(const struct host *host, const struct patch_plan *plan, uint32_t offset)
{
    for (guint i = 0; i < host->modules->len; i++) {
        const struct patched_module *patched =
            &g_array_index(host->modules, struct patched_module, i);

        if (patched->plan == plan)
            write_memory(host, patched->place.area + offset, plan->code->data + offset, 1);
    }
}

void host_switch_off(const struct host *host)
{
    for (guint i = 0; i < host->modules->len; i++) {
        const struct patched_module *patched =
            &g_array_index(host->modules, struct patched_module, i);
        const GArray *switches = patched->plan->switches;
        g_autofree uint8_t *code =
            switches->len ? patch_plan_link(patched->plan, agent_header(), patched->place) : NULL;
        uint32_t end = 0;

        for (guint j = 0; j < switches->len; j++) {
            uint32_t offset = g_array_index(switches, struct hook_switch, j).offset;

            code[offset] = SWITCH_OFF;
            end = MAX(end, offset + 1);
        }
        if (end)
            write_memory(host, patched->place.area, code, end);
    }
}

static void restore_module(const struct host *host, const struct patched_module *patched,
                           const struct elf_file *file)
{
    for (guint i = 0; i < patched->plan->patches->len; i++) {
        uint64_t address = g_array_index(patched->plan->patches, struct patch, i).address;
        size_t available;
        const uint8_t *original = elf_bytes_at(file, address, &available);

        write_memory(host, patched->place.bias + address, original, MIN(available, JUMP_BYTES));
    }
}

void host_restore_code(struct host *host, const GPtrArray *modules)
{
    host_remove_breakpoints(host, NULL, NULL);
    for (guint i = 0; i < host->modules->len; i++) {
        const struct patched_module *patched =
            &g_array_index(host->modules, struct patched_module, i);

        for (guint j = 0; j < modules->len; j++) {
            const struct loaded_module *module = modules->pdata[j];

            if (module->bias == patched->place.bias)
                restore_module(host, patched, module_file(module->file->module));
        }
    }
}

static bool is_placed_at(const struct host *host, const struct patch_plan *plan,
                         const struct patch *patch, uint64_t address)
{
    for (guint i = 0; i < host->modules->len; i++) {
        const struct patched_module *patched =
            &g_array_index(host->modules, struct patched_module, i);

        if (patched->plan == plan && patched->place.bias + patch->address == address)
            return true;
    }
    return false;
}

void host_remove_breakpoints(struct host *host, const struct patch_plan *plan,
                             const struct patch *patch)
{
    for (guint i = host->breakpoints->len; i--;) {
        const struct breakpoint *breakpoint =
            &g_array_index(host->breakpoints, struct breakpoint, i);

        if (patch && !is_placed_at(host, plan, patch, breakpoint->address))
            continue;
        write_memory(host, breakpoint->address, &breakpoint->original, 1);
        g_array_remove_index_fast(host->breakpoints, i);
    }
}

bool host_hooks_signal_returns(const struct host *host)
{
    bool hooked = false;

    for (guint i = 0; i < host->modules->len; i++) {
        const struct patch_plan *plan = g_array_index(host->modules, struct patched_module, i).plan;

        if (plan->has_foreign_signal_return)
            return false;
        hooked |= plan->hooks_signal_return;
    }
    return hooked;
}
