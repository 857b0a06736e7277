/* Decides how deeply each function is probed. Every probe costs time, and most of a large program
 * never touches what its threads hand to each other without a lock. */
#include "tracer/module_private.h"

#include <fnmatch.h>
#include <libiberty/demangle.h>

enum {
    /* In instructions. A build with symbols is the user's own, and is given more room than a
     * stripped one, which is likely a distribution's. */
    SMALL_PROGRAM = 60000,
    SMALL_STRIPPED_PROGRAM = 8000,
    SMALL_FUNCTION = 80,
    /* Unoptimised code reaches an atomic through this many wrappers at most. */
    DEEPEST_WRAPPERS = 6,
};

static bool glob_matches(char *const *globs, const char *text)
{
    for (; *globs; globs++)
        if (fnmatch(*globs, text, 0) == 0)
            return true;
    return false;
}

/* Removes template arguments, parameters and suffixes such as ".isra.0". */
static char *bare_name(const char *name)
{
    GString *bare = g_string_new("");
    int nesting = 0;

    for (; *name && (nesting || *name != '.'); name++) {
        nesting += *name == '<' || *name == '(';
        if (!nesting)
            g_string_append_c(bare, *name);
        nesting -= nesting && (*name == '>' || *name == ')');
    }
    return g_strstrip(g_string_free(bare, false));
}

bool function_name_matches(char *const *globs, const char *name)
{
    if (!name)
        return false;
    g_autofree char *demangled = cplus_demangle(name, DMGL_AUTO);
    g_autofree char *bare = bare_name(demangled ? demangled : name);
    if (glob_matches(globs, name) || (demangled && glob_matches(globs, demangled)))
        return true;
    for (const char *tail = bare; tail; tail = strstr(tail, "::")) {
        tail += strspn(tail, ":");
        if (glob_matches(globs, tail))
            return true;
    }
    return false;
}

bool is_asked_for(const struct elf_file *file, char *const *globs)
{
    g_autofree char *base = g_path_get_basename(file->path);

    return glob_matches(globs, file->path) || glob_matches(globs, base) ||
           (file->soname && glob_matches(globs, file->soname));
}

static bool is_small(const struct module *module, const struct module_options *options)
{
    const struct elf_file *file = module->file;
    bool installed =
        g_str_has_prefix(file->path, "/usr/lib") || g_str_has_prefix(file->path, "/lib");
    size_t instructions = 0;

    for (size_t i = 0; i < module->function_count; i++)
        if (module->routines[i].owner == OWNER_PROGRAM)
            instructions += module->functions[i].instruction_count;
    if (installed && !options->main_program)
        return false;
    return instructions <= (file->has_symtab ? SMALL_PROGRAM : SMALL_STRIPPED_PROGRAM);
}

static bool orders_memory(struct module *module, const struct function *function)
{
    if (function->traits & (FUNCTION_LOCKS | FUNCTION_SPINS))
        return true;
    for (uint32_t i = 0; i < function->part_count; i++)
        if (source_mentions_ordering(module->source, function->parts[i].start,
                                     function->parts[i].end))
            return true;
    return false;
}

static bool is_ordinary(const struct module *module, uint32_t function)
{
    return module->routines[function].owner <= OWNER_STANDARD_LIBRARY;
}

static bool is_small_function(const struct module *module, uint32_t function)
{
    return module->functions[function].instruction_count <= SMALL_FUNCTION;
}

/* Marks the callers, or the small callees, of what is marked in `from`. Small functions are looked
 * through, since they are wrappers and accessors. A standard library is not followed into itself.
 */
static void spread(const struct module *module, const bool *from, bool upward, bool *marks)
{
    size_t count = module->function_count;
    g_autofree bool *edge = g_memdup2(from, count);

    for (int round = 0; round < DEEPEST_WRAPPERS; round++) {
        bool *next = g_new0(bool, count);

        for (size_t i = 0; i < count; i++) {
            const struct function *function = &module->functions[i];
            const uint32_t *links = upward ? function->callers : function->callees;
            uint32_t link_count = upward ? function->caller_count : function->callee_count;

            for (uint32_t j = 0; edge[i] && j < link_count; j++) {
                bool small = is_small_function(module, links[j]);

                if (marks[links[j]] || !is_ordinary(module, links[j]) || !(upward || small) ||
                    module->routines[upward ? links[j] : i].owner != OWNER_PROGRAM)
                    continue;
                marks[links[j]] = true;
                next[links[j]] = small;
            }
        }
        g_free(edge);
        edge = next;
    }
}

static bool creates_thread(struct callee callee, void *module)
{
    return module_call_of(module, callee) == CALL_THREAD_CREATE;
}

static bool waits_by_hand(struct callee callee, void *module)
{
    enum library_call call = module_call_of(module, callee);

    return call == CALL_SYSCALL || (call == CALL_YIELD && strstr(callee.name, "yield"));
}

static bool *find_near_atomics(struct module *module, bool whole_program)
{
    size_t count = module->function_count;
    g_autofree bool *seeds = g_new0(bool, count);
    g_autofree bool *creators = g_new0(bool, count);

    code_mark_callers(module->code, waits_by_hand, module, seeds);
    for (size_t i = 0; i < count; i++) {
        if (whole_program && module->routines[i].owner == OWNER_PROGRAM)
            seeds[i] = true;
        else
            seeds[i] = is_ordinary(module, i) &&
                       (seeds[i] || orders_memory(module, &module->functions[i]));
    }
    bool *near = g_memdup2(seeds, count);
    spread(module, seeds, true, near);
    code_mark_callers(module->code, creates_thread, module, creators);
    code_mark_pointed_to(module->code, creators, near);
    spread(module, near, false, near);
    return near;
}

/* With no names, calls into the C library mean nothing, and only its atomics show what it orders.
 */
static enum depth depth_in_c_library(const struct module *module, const struct function *function)
{
    if (module->file->has_symtab)
        return DEPTH_NOTHING;
    if (function->traits & FUNCTION_LOCKS)
        return DEPTH_EVERYTHING;
    return function->traits & FUNCTION_SYSCALLS ? DEPTH_SYNCHRONISATION : DEPTH_NOTHING;
}

/* The result of `operator new` is not seen where it is reached by a jump, as it is for every
 * std::string: it may throw, so no frame can be put around it. Its own call to malloc is seen. */
static bool is_runtime_new(const struct module *module, const struct function *function)
{
    static const char *const names[] = { "_Znwm", "_ZnwmSt11align_val_t", NULL };

    return module->routines[function->index].owner == OWNER_RUNTIME &&
           name_matches_any(names, function->name);
}

static enum depth depth_of(const struct module *module, const struct function *function, bool near,
                           char *const *named)
{
    enum owner owner = module->routines[function->index].owner;

    if (is_runtime_new(module, function))
        return DEPTH_ALLOCATION;
    if (function->traits & FUNCTION_STUB ||
        module_call_of(module, (struct callee){ function->name, function }) != CALL_NONE)
        return DEPTH_NOTHING;
    if (owner == OWNER_C_LIBRARY)
        return depth_in_c_library(module, function);
    if (module->coverage.scope == SCOPE_CALLS)
        return DEPTH_ALLOCATION;
    if (named && function_name_matches(named, function->name))
        return DEPTH_EVERYTHING;
    if (near && !named)
        return DEPTH_EVERYTHING;
    if (near && source_has_debug_info(module->source))
        return DEPTH_NAMED_FRAMES;
    return DEPTH_ALLOCATION;
}

/* It runs a test script, and is not what is tested. Its locks still order its extensions. */
static bool is_installed_interpreter(const struct elf_file *file)
{
    static const char *const paths[] = { "/usr/bin/python3*", "/usr/bin/perl*",
                                         "/usr/lib/*/libpython3*", NULL };

    return name_matches_any(paths, file->path);
}

static enum module_scope scope_of(const struct module *module, const struct module_options *options)
{
    bool narrowed = options->modules && options->modules[0];

    if (narrowed ? !is_asked_for(module->file, options->modules)
                 : owner_of_file(module->file) == OWNER_RUNTIME)
        return SCOPE_CALLS;
    if (options->functions && options->functions[0])
        return SCOPE_NAMED;
    if (!narrowed && is_installed_interpreter(module->file))
        return SCOPE_CALLS;
    return narrowed || is_small(module, options) ? SCOPE_EVERYTHING : SCOPE_NEAR_ATOMICS;
}

void module_choose_scope(struct module *module, const struct module_options *options)
{
    enum module_scope scope = module->coverage.scope = scope_of(module, options);
    bool asked_for = scope == SCOPE_EVERYTHING && options->modules && options->modules[0];
    bool whole = scope == SCOPE_EVERYTHING || (scope == SCOPE_NAMED && is_small(module, options));
    g_autofree bool *near = scope == SCOPE_CALLS ? NULL : find_near_atomics(module, whole);

    for (size_t i = 0; i < module->function_count; i++) {
        const struct function *function = &module->functions[i];
        struct routine *routine = &module->routines[i];

        routine->depth = depth_of(module, function, asked_for || (near && near[i]),
                                  scope == SCOPE_NAMED ? options->functions : NULL);
        if (routine->depth == DEPTH_NOTHING || routine->owner != OWNER_PROGRAM)
            continue;
        module->coverage.functions++;
        if (routine->depth == DEPTH_EVERYTHING)
            continue;
        module->coverage.functions_left_out++;
        module->coverage.instructions_left_out += function->instruction_count;
    }
}
