#include "tracer/source/text/files.h"

#include <sys/stat.h>

/* Anything larger is generated data, or a path that broken debug information made up. */
#define MAX_SOURCE_BYTES (32 << 20)

struct text_files {
    char *root;
    struct timespec built;
    GHashTable *by_path; /* to struct text_file, or to NULL for a file that is missing */
    GPtrArray *read;
};

static void file_free(void *data)
{
    struct text_file *file = data;

    lexed_free(file->lexed);
    g_free(file->found);
    g_free(file->text);
    g_free(file);
}

struct text_files *text_files_new(const char *root, struct timespec built)
{
    struct text_files *files = g_new0(struct text_files, 1);

    files->root = g_strdup(root);
    files->built = built;
    files->by_path = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    files->read = g_ptr_array_new_with_free_func(file_free);
    return files;
}

void text_files_free(struct text_files *files)
{
    g_ptr_array_unref(files->read);
    g_hash_table_unref(files->by_path);
    g_free(files->root);
    g_free(files);
}

static bool is_source(const char *path, struct stat *status)
{
    return stat(path, status) == 0 && S_ISREG(status->st_mode) && status->st_size > 0 &&
           status->st_size <= MAX_SOURCE_BYTES;
}

/* The longest tail of the path that exists under the root. */
static char *find_under_root(const char *root, const char *path, struct stat *status)
{
    for (const char *tail = path; root && tail; tail = strchr(tail + 1, '/')) {
        char *moved = g_build_filename(root, tail, NULL);
        if (is_source(moved, status))
            return moved;
        g_free(moved);
    }
    return NULL;
}

/* A root outranks the recorded path, where another version may lie by now. But a file of the
 * system is not to be mistaken for one of the same name in the tree. */
static char *find(const struct text_files *files, const char *path, struct stat *status)
{
    bool system = g_str_has_prefix(path, "/usr/include/") || g_str_has_prefix(path, "/usr/lib/") ||
                  g_str_has_prefix(path, "/rustc/");
    char *found = system ? NULL : find_under_root(files->root, path, status);

    return found || !is_source(path, status) ? found : g_strdup(path);
}

static bool is_later(struct timespec a, struct timespec b)
{
    return a.tv_sec != b.tv_sec ? a.tv_sec > b.tv_sec : a.tv_nsec > b.tv_nsec;
}

static struct text_file *read_file(struct text_files *files, const char *path)
{
    struct stat status;
    g_autofree char *found = path[0] ? find(files, path, &status) : NULL;
    char *text;

    if (!found || !g_file_get_contents(found, &text, NULL, NULL))
        return NULL;
    struct text_file *file = g_new0(struct text_file, 1);
    file->path = path;
    file->found = g_steal_pointer(&found);
    file->text = text;
    file->rust = g_str_has_suffix(path, ".rs");
    file->newer = is_later(status.st_mtim, files->built);
    g_ptr_array_add(files->read, file);
    return file;
}

struct text_file *text_file_named(struct text_files *files, const char *path)
{
    void *file;

    if (!g_hash_table_lookup_extended(files->by_path, path, NULL, &file)) {
        char *key = g_strdup(path);
        file = read_file(files, key);
        g_hash_table_insert(files->by_path, key, file);
    }
    return file;
}

const GPtrArray *text_files_read(const struct text_files *files)
{
    return files->read;
}

const struct lexed *text_file_lexed(struct text_file *file)
{
    if (!file->lexed)
        file->lexed = lexed_new(file->path, file->text, file->rust);
    return file->lexed;
}
