#include "tracer/process/notice.h"

#include "tracer/process/maps.h"
#include "tracer/process/remote.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

enum { EXAMINED_BYTES = 32, LONGEST_MMAP = 256, NEAREST = 1 << 16, FARTHEST = 1 << 29 };

/* With an `address` of 0, anywhere. Returns where, or 0. */
static uint64_t map_stub(pid_t tid, uint64_t address)
{
    size_t size = notice_stub_end - notice_stub;
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED_NOREPLACE : 0);
    const uint64_t map[SYSCALL_ARGUMENTS] = { address, size, PROT_READ | PROT_EXEC, flags,
                                              UINT64_MAX };
    int64_t stub;

    if (!remote_syscall(tid, SYS_mmap, map, &stub, NULL) || stub < 0)
        return 0;
    return remote_write(tid, stub, notice_stub, size, NULL) ? stub : 0;
}

bool notice_from_loader(pid_t tid, uint64_t function)
{
    uint8_t code[EXAMINED_BYTES], jump[LONG_JUMP_BYTES];
    size_t offset;

    if (!remote_read(tid, function, code, sizeof(code), NULL) ||
        !empty_function_takes_jump(code, sizeof(code), &offset))
        return false;
    uint64_t stub = map_stub(tid, 0);
    encode_long_jump(stub, jump);
    return stub && remote_write(tid, function + offset, jump, sizeof(jump), NULL);
}

static uint64_t map_stub_below(pid_t tid, uint64_t address)
{
    g_autoptr(GArray) maps = maps_read(tid, NULL);

    address -= address % NEAREST;
    for (uint64_t distance = NEAREST; maps && distance < MIN(address, FARTHEST); distance *= 2)
        if (!maps_find(maps, address - distance))
            return map_stub(tid, address - distance);
    return 0;
}

bool notice_from_mmap(pid_t tid, uint64_t function, size_t size)
{
    uint8_t code[LONGEST_MMAP], call[MMAP_CALL_BYTES];
    size_t offset;

    if (size > sizeof(code) || !remote_read(tid, function, code, size, NULL) ||
        !mmap_takes_call(code, size, &offset))
        return false;
    uint64_t stub = map_stub_below(tid, function);
    encode_mmap_call(function + offset, stub + (notice_stub_after_mmap - notice_stub), call);
    return stub && remote_write(tid, function + offset, call, sizeof(call), NULL);
}

bool notice_is(pid_t tid, int signal)
{
    uint8_t code[EXAMINED_BYTES];
    size_t size = MIN(sizeof(code), (size_t)(notice_stub_end - notice_stub_stop));
    struct registers registers;
    siginfo_t info;

    return (signal == SIGURG || signal == SIGWINCH || signal == SIGCHLD) &&
           ptrace(PTRACE_GETSIGINFO, tid, NULL, &info) == 0 && info.si_code == SI_TKILL &&
           registers_get(tid, &registers) &&
           remote_read(tid, registers_pc(&registers), code, size, NULL) &&
           memcmp(code, notice_stub_stop, size) == 0;
}
