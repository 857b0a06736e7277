/* Tells the program's own code from that of the libraries that it was linked with. A shared library
 * goes by its name. Within one file the linker's order decides, which holds even after stripping:
 * the program's objects come first, then each archive's members. */
#include "tracer/elf/search.h"
#include "tracer/module_private.h"

enum owner owner_of_file(const struct elf_file *file)
{
    /* An allocator runs inside a call that is recorded as a whole. */
    static const char *const c_library[] = {
        "libc.so*",       "libc-2.*",        "libc.musl*",   "ld-linux*",
        "ld-2.*",         "ld-musl*",        "linux-vdso*",  "libpthread-2.*",
        "libpthread.so*", "libdl.so*",       "librt.so*",    "libm.so*",
        "libmvec.so*",    "libresolv.so*",   "libnss_*",     "libanl.so*",
        "libutil.so*",    "libjemalloc.so*", "libtcmalloc*", "libmimalloc.so*",
        "libasan.so*",    "libtsan.so*",     "liblsan.so*",  NULL,
    };
    static const char *const runtimes[] = {
        "libstdc++.so*", "libc++.so*",      "libc++abi.so*", "libgcc_s.so*", "libunwind*",
        "libubsan.so*",  "libgfortran.so*", "libobjc.so*",   NULL,
    };
    g_autofree char *base = g_path_get_basename(file->path);
    const char *name = file->soname ? file->soname : base;

    if (name_matches_any(c_library, name))
        return OWNER_C_LIBRARY;
    if (name_matches_any(runtimes, name))
        return OWNER_RUNTIME;
    return g_pattern_match_simple("libstd-*.so", name) ? OWNER_STANDARD_LIBRARY : OWNER_PROGRAM;
}

static bool has_lines(struct module *module, const struct function *function)
{
    g_autoptr(GArray) frames = g_array_new(false, false, sizeof(struct frame));

    source_frames_at(module->source, function->entry, frames);
    return frames->len && g_array_index(frames, struct frame, 0).line;
}

/* The runtime's archives are linked last, so from its exception handling onward all is theirs.
 * Before that, only debug information tells it from templates that the program instantiated. */
static void find_cxx_runtime(struct module *module)
{
    static const char *const core[] = { "__gxx_personality_v0", "__cxa_begin_catch", "__cxa_throw",
                                        "_ZN10__cxxabiv1*", NULL };
    static const char *const library[] = { "_ZSt*",          "_ZNS*",   "_ZNKS*",
                                           "_ZN9__gnu_cxx*", "__cxa_*", NULL };
    bool has_debug_info = source_has_debug_info(module->source), past_core = false;

    if (!elf_symbol_named(module->file, core[0]))
        return;
    for (size_t i = 0; i < module->function_count; i++) {
        const struct function *function = &module->functions[i];

        past_core |= function->entry > module->file->entry && module->file->entry &&
                     name_matches_any(core, function->name);
        if (module->routines[i].owner == OWNER_PROGRAM &&
            (past_core || (has_debug_info && name_matches_any(library, function->name))) &&
            !has_lines(module, function))
            module->routines[i].owner = OWNER_RUNTIME;
    }
}

/* Generic code of the standard library bears its name even when it was compiled for the program,
 * with the program's closures inlined into it. Only the object file tells the two apart. */
static void find_rust_library(struct module *module)
{
    static const char *const units[] = {
        "std.*-cgu.*",
        "core.*-cgu.*",
        "alloc.*-cgu.*",
        "panic_*-cgu.*",
        "addr2line.*-cgu.*",
        "gimli.*-cgu.*",
        "object.*-cgu.*",
        "miniz_oxide.*-cgu.*",
        "rustc_demangle.*-cgu.*",
        "compiler_builtins.*-cgu.*",
        NULL,
    };
    bool in_library = false;

    for (size_t i = 0; i < module->function_count; i++) {
        const struct elf_symbol *symbol = elf_symbol_at(module->file, module->functions[i].entry);

        if (symbol && symbol->unit)
            in_library = name_matches_any(units, symbol->unit);
        if (in_library && module->routines[i].owner == OWNER_PROGRAM)
            module->routines[i].owner = OWNER_STANDARD_LIBRARY;
    }
}

static bool called_from_c_library(const struct module *module, const struct function *function)
{
    for (uint32_t i = 0; i < function->caller_count; i++)
        if (module->routines[function->callers[i]].owner == OWNER_C_LIBRARY)
            return true;
    return false;
}

/* Without its name, it is what the entry point calls, if that has the program before it and a
 * library's worth of functions after it. */
static const struct function *find_start_routine(const struct module *module)
{
    enum { FEWEST_IN_LIBRARY = 300 };
    const struct elf_symbol *symbol = elf_symbol_named(module->file, "__libc_start_main");

    if (module->file->has_symtab)
        return symbol ? code_function_at(module->code, symbol->address) : NULL;
    const struct function *entry = code_function_at(module->code, module->file->entry);
    const struct function *start = code_function_at(module->code, code_start_routine(module->code));
    bool plausible = entry && start && start->index > entry->index + 1 &&
                     module->function_count - start->index >= FEWEST_IN_LIBRARY;
    return plausible ? start : NULL;
}

/* The start routine's object is the first that the linker takes from the C library. Whatever that
 * library calls by name is its own too, wherever it was put. */
static void find_c_library(struct module *module)
{
    const struct function *start = find_start_routine(module);

    if (!start)
        return;
    for (size_t i = start->index; i < module->function_count; i++)
        module->routines[i].owner = OWNER_C_LIBRARY;
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < start->index; i++) {
            if (module->routines[i].owner == OWNER_C_LIBRARY ||
                g_strcmp0(module->functions[i].name, "main") == 0 ||
                !called_from_c_library(module, &module->functions[i]))
                continue;
            module->routines[i].owner = OWNER_C_LIBRARY;
            changed = true;
        }
    }
}

/* rustc writes a C `main` of its own, with no debug information. */
static bool starts_rust(const struct module *module, const struct function *function)
{
    for (uint32_t i = 0; g_strcmp0(function->name, "main") == 0 && i < function->callee_count;
         i++) {
        const char *callee = module->functions[function->callees[i]].name;

        if (callee && strstr(callee, "2rt") && strstr(callee, "lang_start"))
            return true;
    }
    return false;
}

static void find_start_files(struct module *module)
{
    static const char *const names[] = { "_start",      "_init",
                                         "_fini",       "__do_global_dtors_aux",
                                         "frame_dummy", "*register_tm_clones",
                                         NULL };

    for (size_t i = 0; i < module->function_count; i++)
        if (name_matches_any(names, module->functions[i].name) ||
            starts_rust(module, &module->functions[i]))
            module->routines[i].owner = OWNER_C_LIBRARY;
}

void module_find_owners(struct module *module)
{
    enum owner owner = owner_of_file(module->file);

    for (size_t i = 0; i < module->function_count; i++)
        module->routines[i].owner = owner;
    if (owner != OWNER_PROGRAM)
        return;
    if (module->file->is_static)
        find_c_library(module);
    find_start_files(module);
    find_cxx_runtime(module);
    find_rust_library(module);
}

/* Asked for every call of every function, mostly of the same few names. */
static enum library_call call_named(const struct module *module, const char *name)
{
    void *known;

    if (!g_hash_table_lookup_extended(module->calls, name, NULL, &known)) {
        known = GUINT_TO_POINTER(library_call_named(name));
        g_hash_table_insert(module->calls, (void *)name, known);
    }
    return GPOINTER_TO_UINT(known);
}

/* Functions with the same code share an address, as pthread_spin_init and pthread_spin_unlock do.
 */
const char *module_callee_name(const struct module *module, struct callee callee)
{
    const GArray *symbols = module->file->symbols;

    if (!callee.function || !callee.name || call_named(module, callee.name) != CALL_NONE)
        return callee.name;
    for (size_t i = first_from(symbols, callee.function->entry); i < symbols->len; i++) {
        const struct elf_symbol *alias = &g_array_index(symbols, struct elf_symbol, i);

        if (alias->address != callee.function->entry)
            break;
        if (call_named(module, alias->name) != CALL_NONE)
            return alias->name;
    }
    return callee.name;
}

/* A program's own mtx_lock() or sem_post() is code to be checked, and not to be taken on trust. */
enum library_call module_call_of(const struct module *module, struct callee callee)
{
    const char *name = module_callee_name(module, callee);
    enum library_call call = name ? call_named(module, name) : CALL_NONE;

    if (call == CALL_NONE || !callee.function || call_handles_memory(call) || name[0] == '_')
        return call;
    return module->routines[callee.function->index].owner == OWNER_PROGRAM ? CALL_NONE : call;
}
