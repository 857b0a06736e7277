#include "tracer/process/loader_notice.h"

#include "tracer/process/remote.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

enum { EXAMINED_BYTES = 32 };

bool loader_notice_install(pid_t tid, uint64_t function)
{
    size_t size = notice_stub_end - notice_stub, offset;
    const uint64_t map[SYSCALL_ARGUMENTS] = { 0, size, PROT_READ | PROT_EXEC,
                                              MAP_PRIVATE | MAP_ANONYMOUS, UINT64_MAX };
    uint8_t code[EXAMINED_BYTES], jump[LONG_JUMP_BYTES];
    int64_t stub;

    if (!remote_read(tid, function, code, sizeof(code), NULL) ||
        !empty_function_takes_jump(code, sizeof(code), &offset) ||
        !remote_syscall(tid, SYS_mmap, map, &stub, NULL) || stub < 0)
        return false;
    encode_long_jump(stub, jump);
    return remote_write(tid, stub, notice_stub, size, NULL) &&
           remote_write(tid, function + offset, jump, sizeof(jump), NULL);
}

bool loader_notice_is(pid_t tid, int signal)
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
