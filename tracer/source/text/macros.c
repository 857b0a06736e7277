/* Without -g3, DWARF names only the headers that gave the unit code or types, and the include path
 * is lost. So #include lines are followed through the folders of the files that DWARF does name,
 * and every definition that the platform does not rule out is kept as a possibility. */
#include "tracer/source/text/macros.h"

#define STRING_BLOCK_BYTES 16384
#define MAX_HEADERS        4000
#define FOLDERS_ABOVE      2

/* The directives of one file. */
struct header {
    const char *path;
    GPtrArray *macros;
    GPtrArray *includes; /* each begins with its `"` or `<` */
};

struct macro_store {
    struct text_files *files;
    GHashTable *headers; /* struct text_file to struct header */
    GPtrArray *macros, *tables;
    GStringChunk *strings;
};

static size_t name_length(const char *definition)
{
    size_t length = 0;

    while (g_ascii_isalnum(definition[length]) || definition[length] == '_')
        length++;
    return length;
}

/* A definition serves as its own key, so that a unit's thousands of macros cost no copies. */
static guint hash_name(const void *key)
{
    guint hash = 0;

    for (size_t i = name_length(key); i--;)
        hash = hash * 33 + ((const uint8_t *)key)[i];
    return hash;
}

static gboolean same_name(const void *a, const void *b)
{
    size_t length = name_length(a);

    return length == name_length(b) && memcmp(a, b, length) == 0;
}

static void header_free(void *data)
{
    struct header *header = data;

    g_ptr_array_unref(header->macros);
    g_ptr_array_unref(header->includes);
    g_free(header);
}

static void macro_free(void *data)
{
    struct macro *macro = data;

    if (macro->tokens)
        g_array_unref(macro->tokens);
    g_free(macro);
}

static void table_free(void *data)
{
    struct macro_table *table = data;

    g_hash_table_unref(table->by_name);
    g_free(table);
}

struct macro_store *macro_store_new(struct text_files *files)
{
    struct macro_store *store = g_new0(struct macro_store, 1);

    store->files = files;
    store->headers = g_hash_table_new_full(NULL, NULL, NULL, header_free);
    store->macros = g_ptr_array_new_with_free_func(macro_free);
    store->tables = g_ptr_array_new_with_free_func(table_free);
    store->strings = g_string_chunk_new(STRING_BLOCK_BYTES);
    return store;
}

void macro_store_free(struct macro_store *store)
{
    g_ptr_array_unref(store->tables);
    g_hash_table_unref(store->headers);
    g_ptr_array_unref(store->macros);
    g_string_chunk_free(store->strings);
    g_free(store);
}

struct macro_table *macro_table_new(struct macro_store *store)
{
    struct macro_table *table = g_new0(struct macro_table, 1);

    table->store = store;
    table->by_name =
        g_hash_table_new_full(hash_name, same_name, NULL, (GDestroyNotify)g_slist_free);
    g_ptr_array_add(store->tables, table);
    return table;
}

static struct macro *macro_new(struct macro_store *store, const char *definition, size_t length)
{
    struct macro *macro = g_new0(struct macro, 1);

    macro->definition = definition;
    macro->length = length;
    g_ptr_array_add(store->macros, macro);
    return macro;
}

static void table_add(struct macro_table *table, struct macro *macro)
{
    GSList *known = g_hash_table_lookup(table->by_name, macro->definition);

    if (!known) {
        g_hash_table_insert(table->by_name, (char *)macro->definition,
                            g_slist_prepend(NULL, macro));
        return;
    }
    known->next = g_slist_prepend(known->next, macro);
}

void macro_table_define(struct macro_table *table, const char *definition)
{
    for (const GSList *known = macros_named(table, definition); known; known = known->next)
        if (strcmp(((struct macro *)known->data)->definition, definition) == 0)
            return;
    struct macro *macro = macro_new(table->store, definition, strlen(definition));
    macro->live[PLATFORM_BUILT] = TRUTH_YES;
    table_add(table, macro);
}

static void read_define(struct macro_store *store, struct header *header, const GArray *conditions,
                        const char *definition, const char *end)
{
    if (!name_length(definition))
        return;
    struct macro *macro = macro_new(store, definition, end - definition);
    for (int platform = 0; platform < PLATFORM_COUNT; platform++)
        macro->live[platform] = conditions_live(conditions, platform);
    if (conditions->len) {
        const char *name =
            g_array_index(conditions, struct condition, conditions->len - 1).default_for;
        macro->overridable = name && same_name(name, definition);
    }
    g_ptr_array_add(header->macros, macro);
}

static struct header *read_header(struct macro_store *store, const struct text_file *file)
{
    struct header *header = g_new0(struct header, 1);
    g_autoptr(GArray) conditions = g_array_new(false, false, sizeof(struct condition));
    struct scanner scanner = scanner_of(file->text, false, true);
    struct token token;

    *header =
        (struct header){ file->path, g_ptr_array_new(), g_ptr_array_new_with_free_func(g_free) };
    for (size_t length; (length = scan_token(&scanner, &token));) {
        if (token.kind != TOKEN_DIRECTIVE ||
            conditions_apply(conditions, &token, length, store->strings) != BRANCH_NONE)
            continue;
        const char *defined = directive_named(token.text, "define"),
                   *included = directive_named(token.text, "include");
        if (defined)
            read_define(store, header, conditions, defined, token.text + length);
        else if (included && (*included == '"' || *included == '<') &&
                 conditions_live(conditions, PLATFORM_BUILT) != TRUTH_NO)
            g_ptr_array_add(header->includes,
                            g_strndup(included, 1 + strcspn(included + 1, "\">\n")));
    }
    return header;
}

struct search {
    struct macro_table *table;
    GPtrArray *folders;
    GHashTable *seen; /* struct text_file */
};

/* The C and C++ libraries define no barrier that the vocabulary lacks, and are large. */
static bool is_standard(const char *path)
{
    static const char *const parts[] = {
        "/c++/", "/bits/", "/usr/lib/", "/linux-gnu/sys/", "/boost/preprocessor/", "/boost/mpl/"
    };

    for (size_t i = 0; i < G_N_ELEMENTS(parts); i++)
        if (strstr(path, parts[i]) && g_str_has_prefix(path, "/usr/"))
            return true;
    return false;
}

static struct text_file *file_in(struct search *search, const char *folder, const char *name)
{
    g_autofree char *joined = g_build_filename(folder, name, NULL);
    g_autofree char *path = g_canonicalize_filename(joined, "/");

    return text_file_named(search->table->store->files, path + !g_path_is_absolute(joined));
}

static struct text_file *find_included(struct search *search, const struct header *from,
                                       const char *include)
{
    g_autofree char *own_folder = g_path_get_dirname(from->path);
    struct text_file *file = include[0] == '"' ? file_in(search, own_folder, include + 1) : NULL;

    for (guint i = 0; !file && i < search->folders->len; i++)
        file = file_in(search, search->folders->pdata[i], include + 1);
    return file;
}

static void add_file(struct search *search, struct text_file *file)
{
    struct macro_store *store = search->table->store;

    if (!file || file->rust || is_standard(file->path) ||
        g_hash_table_size(search->seen) > MAX_HEADERS || !g_hash_table_add(search->seen, file))
        return;
    struct header *header = g_hash_table_lookup(store->headers, file);
    if (!header) {
        header = read_header(store, file);
        g_hash_table_insert(store->headers, file, header);
    }
    for (guint i = 0; i < header->macros->len; i++)
        table_add(search->table, header->macros->pdata[i]);
    for (guint i = 0; i < header->includes->len; i++) {
        const char *include = header->includes->pdata[i];
        struct text_file *included =
            strchr(include, '.') ? find_included(search, header, include) : NULL;
        search->table->incomplete |= !included && !g_str_has_prefix(file->path, "/usr/") &&
                                     (include[0] == '"' || strchr(include, '/'));
        add_file(search, included);
    }
}

static void add_folder(GPtrArray *folders, char *folder)
{
    if (g_ptr_array_find_with_equal_func(folders, folder, g_str_equal, NULL))
        g_free(folder);
    else
        g_ptr_array_add(folders, folder);
}

static GPtrArray *likely_folders(const GPtrArray *paths)
{
    static const char *const system[] = { "/usr/local/include", "/usr/include/x86_64-linux-gnu",
                                          "/usr/include" };
    GPtrArray *folders = g_ptr_array_new_with_free_func(g_free);

    for (guint i = 0; i < paths->len; i++) {
        g_autofree char *folder = g_strdup(paths->pdata[i]);
        for (int up = 0; up <= FOLDERS_ABOVE && !g_str_has_prefix(folder, "/usr/"); up++) {
            char *above = g_path_get_dirname(folder);
            g_free(folder);
            folder = above;
            add_folder(folders, g_strdup(folder));
            add_folder(folders, g_build_filename(folder, "include", NULL));
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(system); i++)
        add_folder(folders, g_strdup(system[i]));
    return folders;
}

void macro_table_read(struct macro_table *table, const GPtrArray *paths)
{
    g_autoptr(GPtrArray) folders = likely_folders(paths);
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    struct search search = { table, folders, seen };

    for (guint i = 0; i < paths->len; i++)
        if (!is_standard(paths->pdata[i]))
            add_file(&search, text_file_named(table->store->files, paths->pdata[i]));
}

const GSList *macros_named(const struct macro_table *table, const char *name)
{
    return g_hash_table_lookup(table->by_name, name);
}

const GArray *macro_tokens(const struct macro_table *table, struct macro *macro)
{
    if (!macro->tokens)
        macro->tokens = tokenize(macro->definition, macro->length, table->store->strings);
    return macro->tokens;
}

uint32_t macro_body(const GArray *array)
{
    const struct token *tokens = (const struct token *)array->data;

    if (array->len > 1 && token_is(&tokens[1], "(") && !(tokens[1].flags & TOKEN_SPACED))
        return token_skip(tokens, 1);
    return 1;
}

GStringChunk *macro_strings(const struct macro_table *table)
{
    return table->store->strings;
}
