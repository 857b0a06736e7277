#include "tracer/record/tools.h"

bool path_is_installed(const char *path)
{
    static const char *const places[] = {
        "/usr/bin/*", "/usr/sbin/*", "/usr/lib*/*",    "/bin/*",
        "/sbin/*",    "/lib*/*",     "*/.cargo/bin/*", "*/.rustup/toolchains/*",
        NULL,
    };

    return name_matches_any(places, path);
}

bool program_is_tool(const struct elf_file *file)
{
    /* These have threads, but nobody who runs a test suite is asking about them. */
    static const char *const known_tools[] = {
        "cargo",    "ccache", "cmake", "gdb",   "ctest",  "*ld.gold", "lld",
        "rust-lld", "mold",   "ninja", "rustc", "rustup", NULL,
    };
    static const char *const sharing[] = {
        "pthread_create", "thrd_create", "clone", "_ZNSt6thread*", "GOMP_parallel*",
        "__kmpc_fork*",   "shm_open",    "shmat", "memfd_create",  NULL,
    };
    g_autofree char *name = g_path_get_basename(file->path);

    return name_matches_any(known_tools, name) ||
           (!file->is_static && !elf_imports_any(file, sharing));
}
