#include "tracer/record/fitness.h"

#include "trace/output_file.h"
#include "tracer/process/privilege.h"
#include "tracer/record/cache.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static bool imports(const struct elf_file *file, const char *name)
{
    return elf_imports_any(file, (const char *const[]){ name, NULL });
}

bool program_uses_ptrace(const struct elf_file *file)
{
    return imports(file, "ptrace") || (file->is_static && elf_symbol_named(file, "ptrace"));
}

static bool turns_leak_check_off(char **environment, const char *variable)
{
    const char *options = g_environ_getenv(environment, variable);

    return options && (strstr(options, "detect_leaks=0") || strstr(options, "detect_leaks=false"));
}

/* To look for leaks at exit, LeakSanitizer stops the program's threads with ptrace. */
bool program_bears_tracing(const struct elf_file *file, char **environment, GError **error)
{
    bool checks_leaks = imports(file, "__asan_init") || imports(file, "__lsan_init") ||
                        elf_symbol_named(file, "__lsan_do_leak_check");

    if (!checks_leaks || turns_leak_check_off(environment, "ASAN_OPTIONS") ||
        turns_leak_check_off(environment, "LSAN_OPTIONS"))
        return true;
    return fail_with(error,
                     "%s has LeakSanitizer, which fails under a tracer; set "
                     "LSAN_OPTIONS=detect_leaks=0, or build it without sanitizers",
                     file->path);
}

static bool is_same_file(const char *one, const char *other)
{
    struct stat first, second;

    return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool output_spares_programs(const char *output, const char *executable, GError **error)
{
    g_autofree char *old = g_strconcat(output, ".old", NULL);
    const char *const displaced[] = { output, old };

    for (size_t i = 0; i < G_N_ELEMENTS(displaced); i++)
        if (file_starts_with(displaced[i], ELFMAG) ||
            (executable && is_same_file(displaced[i], executable)))
            return fail_with(error,
                             "%s is a program, and writing the trace to %s would displace it; "
                             "give -o another name",
                             displaced[i], output);
    return true;
}

bool program_can_start(const struct launch *launch, const struct record_options *options,
                       GError **error)
{
    const char *path = launch->executable;

    if (!output_spares_programs(options->output, path, error))
        return false;
    if (file_starts_with(path, "#!"))
        return options->engine->follows_children ||
               fail_with(error,
                         "%s is a script, and the %s engine does not follow what it starts; "
                         "record the program itself, or use --engine inline",
                         path, options->engine->name);
    if (privilege_is_raised_by(path, launch_user()))
        return fail_with(error,
                         "%s is set-user-ID or has capabilities, which it would lose if it were "
                         "recorded; record a plain copy of it, or attach as root with --pid",
                         path);

    g_autofree char *real = realpath(path, NULL);
    struct module *module =
        module_cache_open(options->modules, real ? real : path, USE_PROGRAM, error);
    return module && program_bears_tracing(module_file(module), launch->environment, error);
}
