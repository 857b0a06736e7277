/* Which files of code each process has mapped, and where. */
#include "tracer/elf/elf_file.h"
#include "tracer/process/maps.h"
#include "tracer/process/procfs.h"
#include "tracer/record/cache.h"
#include "tracer/record/fitness.h"
#include "tracer/record/state.h"
#include "tracer/record/tools.h"

/* A struct loaded_module, with what tells whether it is still there. */
struct mapped_file {
    struct loaded_module loaded;
    uint64_t device, inode;
};

void loaded_module_free(void *loaded)
{
    g_free((char *)((struct loaded_module *)loaded)->path);
    g_free(loaded);
}

void image_free(void *data)
{
    struct image *image = data;

    g_ptr_array_unref(image->modules);
    g_ptr_array_unref(image->unnamed);
    space_view_clear(&image->view);
    g_free(image);
}

static struct image *add_image(struct recorder *recorder, pid_t pid, const struct image *parent)
{
    struct image *image = g_new0(struct image, 1);

    if (parent)
        *image = *parent;
    image->pid = pid;
    image->modules = parent ? g_ptr_array_copy(parent->modules, NULL, NULL) : g_ptr_array_new();
    image->unnamed = g_ptr_array_copy(image->modules, NULL, NULL);
    space_view_init(&image->view, pid, parent ? &parent->view : NULL);
    g_ptr_array_add(recorder->images, image);
    g_hash_table_insert(recorder->processes, GINT_TO_POINTER(pid), image);
    return image;
}

struct image *image_start(struct recorder *recorder, pid_t pid)
{
    return add_image(recorder, pid, NULL);
}

struct image *image_of(struct recorder *recorder, pid_t pid)
{
    struct image *image = g_hash_table_lookup(recorder->processes, GINT_TO_POINTER(pid));

    return image ? image : image_start(recorder, pid);
}

void image_fork(struct recorder *recorder, pid_t parent, pid_t child, bool shares_memory)
{
    struct image *image = image_of(recorder, parent);

    if (shares_memory) {
        g_hash_table_insert(recorder->processes, GINT_TO_POINTER(child), image);
        return;
    }
    space_view_refresh(&image->view);
    add_image(recorder, child, image);
}

const GPtrArray *recorder_modules(const struct recorder *recorder, pid_t pid)
{
    const struct image *image = g_hash_table_lookup(recorder->processes, GINT_TO_POINTER(pid));

    return image ? image->modules : NULL;
}

const struct loaded_module *image_module_at(const struct image *image, uint64_t address)
{
    for (guint i = 0; i < image->modules->len; i++) {
        const struct loaded_module *loaded = image->modules->pdata[i];

        if (address >= loaded->start && address < loaded->end)
            return loaded;
    }
    return NULL;
}

static bool is_part_of(const struct mapping *mapping, const struct mapped_file *file)
{
    return mapping->device == file->device && mapping->inode == file->inode &&
           mapping->start < file->loaded.end && file->loaded.start < mapping->end;
}

static bool is_still_mapped(const struct mapped_file *file, const GArray *maps)
{
    for (guint i = 0; i < maps->len; i++)
        if (is_part_of(&g_array_index(maps, struct mapping, i), file))
            return true;
    return false;
}

static bool is_new_code(const struct image *image, const struct mapping *mapping)
{
    if (!mapping->executable || mapping->shared || mapping->path[0] != '/' ||
        g_str_has_prefix(mapping->path, "/memfd:fenceline"))
        return false;
    for (guint i = 0; i < image->modules->len; i++)
        if (is_part_of(mapping, image->modules->pdata[i]))
            return false;
    return true;
}

/* False if the mapping holds none of the file's code. */
static bool place(const struct elf_file *elf, const struct mapping *mapping,
                  struct loaded_module *loaded)
{
    uint64_t low = UINT64_MAX, high = 0;
    bool found = false;

    for (guint i = 0; i < elf->segments->len; i++) {
        const struct elf_segment *segment = &g_array_index(elf->segments, struct elf_segment, i);

        low = MIN(low, segment->address);
        high = MAX(high, segment->address + segment->size);
        if (!found && segment->executable &&
            segment->offset < mapping->offset + (mapping->end - mapping->start) &&
            mapping->offset < segment->offset + segment->file_size) {
            loaded->bias = mapping->start - mapping->offset + segment->offset - segment->address;
            found = true;
        }
    }
    loaded->start = low + loaded->bias;
    loaded->end = high + loaded->bias;
    return found;
}

static struct loaded_module *load(struct recorder *recorder, pid_t tid,
                                  const struct mapping *mapping, unsigned use, GError **error)
{
    g_autofree char *path = maps_file_path(tid, mapping);
    struct mapped_file file = { .device = mapping->device, .inode = mapping->inode };

    if (!path) {
        (void)fail_with(error, "cannot open %s; restore the file, or run as root", mapping->path);
        return NULL;
    }
    struct module *module = module_cache_open(recorder->cache, path, use, error);
    if (!module)
        return NULL;
    if (!place(module_file(module), mapping, &file.loaded)) {
        (void)fail_with(error, "%s is not mapped as its headers say", mapping->path);
        return NULL;
    }
    file.loaded.file = describe_module(recorder, module, mapping->path);
    file.loaded.path = g_steal_pointer(&path);
    file.loaded.main_program = use & USE_PROGRAM;
    struct loaded_module *loaded = g_memdup2(&file, sizeof(file));
    g_ptr_array_add(recorder->mappings, loaded);
    return loaded;
}

static bool add_code(struct recorder *recorder, struct image *image, pid_t tid,
                     const struct mapping *mapping, GPtrArray *added, GError **error)
{
    g_autofree char *program = procfs_link(tid, "exe");
    bool main_program = g_strcmp0(program, mapping->path) == 0;
    g_autoptr(GError) failure = NULL;
    unsigned use = (main_program ? USE_PROGRAM : USE_LIBRARY) | (image->is_tool ? USE_UNPROBED : 0);
    struct loaded_module *loaded = load(recorder, tid, mapping, use, &failure);

    if (!loaded && main_program) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return false;
    }
    if (!loaded) {
        recorder_caveat(recorder, CAVEAT_UNPROBED_MODULE, 0, "Some code was not probed: %s.",
                        failure->message);
        return true;
    }
    if (main_program && image->is_tool)
        describe_tool(recorder, mapping->path);
    image->uses_ptrace |= program_uses_ptrace(module_file(loaded->file->module));
    g_ptr_array_add(image->modules, loaded);
    g_ptr_array_add(image->unnamed, loaded);
    g_ptr_array_add(added, loaded);
    return true;
}

/* The command itself is never taken for one: the user asked for it. */
static bool runs_tool(struct recorder *recorder, pid_t tid)
{
    g_autofree char *program = procfs_link(tid, "exe");
    const struct module *module =
        recorder->images->len > 1 && path_is_installed(program)
            ? module_cache_open(recorder->cache, program, USE_PROGRAM | USE_UNPROBED, NULL)
            : NULL;

    return module && module_coverage(module).scope == SCOPE_NOTHING &&
           program_is_tool(module_file(module));
}

/* A library of the user's own may synchronise through any that is loaded with it or after it. */
static bool brings_own_code(const struct image *image, const GArray *maps)
{
    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *mapping = &g_array_index(maps, struct mapping, i);

        if (is_new_code(image, mapping) && !path_is_installed(mapping->path))
            return true;
    }
    return false;
}

bool image_scan(struct recorder *recorder, struct image *image, pid_t tid, GPtrArray *added,
                GPtrArray *removed, GError **error)
{
    g_autoptr(GArray) maps = maps_read(tid, error);

    if (!maps)
        return false;
    if (maps->len == 0)
        return true;
    space_view_update(&image->view, maps);
    if (image->modules->len == 0)
        image->is_tool = runs_tool(recorder, tid);
    image->is_tool = image->is_tool && !brings_own_code(image, maps);
    for (guint i = image->modules->len; i-- > 0;)
        if (!is_still_mapped(image->modules->pdata[i], maps))
            g_ptr_array_add(removed, g_ptr_array_remove_index(image->modules, i));
    for (guint i = 0; i < maps->len; i++) {
        const struct mapping *mapping = &g_array_index(maps, struct mapping, i);

        if (is_new_code(image, mapping) && !add_code(recorder, image, tid, mapping, added, error))
            return false;
    }
    return true;
}
