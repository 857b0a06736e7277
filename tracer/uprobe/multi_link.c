#include "tracer/uprobe/multi_link.h"

#include "tracer/process/shelter.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <glib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The part of union bpf_attr for BPF_LINK_CREATE. */
struct multi_link_request {
    uint32_t program, target, attach_type, flags;
    uint64_t path, offsets, counter_offsets, cookies;
    uint32_t count, probe_flags, pid, unused;
};

static long request_link(void *request)
{
    long link = syscall(SYS_bpf, BPF_LINK_CREATE, request, sizeof(struct multi_link_request));

    return link < 0 ? -errno : link;
}

int multi_link_create(int program, const char *path, const uint64_t *offsets,
                      const uint64_t *cookies, uint32_t count, pid_t pid)
{
    struct multi_link_request request = {
        .program = program,
        .attach_type = MULTI_LINK_ATTACH_TYPE,
        .path = (uintptr_t)path,
        .offsets = (uintptr_t)offsets,
        .cookies = (uintptr_t)cookies,
        .count = count,
        .pid = pid,
    };

    return (int)run_sheltered(request_link, &request);
}

/* Both requests name a directory, so neither can succeed. A kernel with these links says so with
 * EBADF. The change that mended their filter also began to refuse a negative process ID first. */
bool multi_link_is_usable(void)
{
    const struct bpf_insn return_zero[] = {
        { .code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_0 },
        { .code = BPF_JMP | BPF_EXIT },
    };
    struct bpf_prog_load_opts options = {
        .sz = sizeof options,
        .expected_attach_type = MULTI_LINK_ATTACH_TYPE,
    };
    int program = bpf_prog_load(BPF_PROG_TYPE_KPROBE, NULL, "MIT", return_zero,
                                G_N_ELEMENTS(return_zero), &options);
    const uint64_t offset = 0;
    bool usable;

    if (program < 0)
        return false;
    usable = multi_link_create(program, "/", &offset, NULL, 1, getpid()) == -EBADF &&
             multi_link_create(program, "/", &offset, NULL, 1, -1) == -EINVAL;
    close(program);
    return usable;
}
