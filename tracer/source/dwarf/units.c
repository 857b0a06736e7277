#include "tracer/source/dwarf/units.h"

#include "tracer/source/dwarf/index.h"

#include <dwarf.h>
#include <stdlib.h>

/* From this version on, LLVM treats a fence without an instruction as no code at all. */
#define FIRST_CLANG_WITHOUT_FENCE_ROWS 16

#define STRING_BLOCK_BYTES 65536

uint64_t die_number(Dwarf_Die *die, unsigned attribute)
{
    Dwarf_Attribute found;
    Dwarf_Word value;

    return dwarf_formudata(dwarf_attr_integrate(die, attribute, &found), &value) == 0 ? value : 0;
}

void code_ranges_add(GArray *ranges, Dwarf_Die *die)
{
    struct code_range range = { .die = *die };
    Dwarf_Addr base;

    /* The linker leaves the code that it discards at address 0. */
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &range.start, &range.end)) > 0;)
        if (range.start && range.start < range.end)
            g_array_append_val(ranges, range);
}

static int compare_ranges(const void *left, const void *right)
{
    const struct code_range *a = left, *b = right;

    return (a->start > b->start) - (a->start < b->start);
}

void code_ranges_sort(GArray *ranges)
{
    g_array_sort(ranges, compare_ranges);
}

struct code_range *code_ranges_find(GArray *ranges, uint64_t address)
{
    struct code_range *all = (struct code_range *)ranges->data;
    size_t low = 0, high = ranges->len;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (all[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low && address < all[low - 1].end ? &all[low - 1] : NULL;
}

static void unit_free(void *data)
{
    struct unit *unit = data;

    if (unit->files)
        g_ptr_array_unref(unit->files);
    unit_index_free(unit->index);
    g_free(unit);
}

void debug_info_open(struct debug_info *info, const char *path)
{
    Dwarf_Die die;

    debug_file_open(&info->file, path);
    info->ranges = g_array_new(false, false, sizeof(struct code_range));
    info->units = g_hash_table_new_full(NULL, NULL, NULL, unit_free);
    info->routines = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    info->children = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_array_unref);
    info->strings = g_string_chunk_new(STRING_BLOCK_BYTES);
    /* clang writes no .debug_aranges, so the units themselves are asked. */
    for (Dwarf_CU *cu = NULL;
         dwarf_get_units(info->file.dwarf, cu, &cu, NULL, NULL, &die, NULL) == 0;)
        if (die.addr)
            code_ranges_add(info->ranges, &die);
    code_ranges_sort(info->ranges);
}

void debug_info_close(struct debug_info *info)
{
    g_array_unref(info->ranges);
    g_hash_table_unref(info->units);
    g_hash_table_unref(info->routines);
    g_hash_table_unref(info->children);
    g_string_chunk_free(info->strings);
    debug_file_close(&info->file);
}

static enum language language_of(Dwarf_Die *die)
{
    switch (dwarf_srclang(die)) {
    case DW_LANG_C_plus_plus:
    case DW_LANG_C_plus_plus_03:
    case DW_LANG_C_plus_plus_11:
    case DW_LANG_C_plus_plus_14:
        return LANGUAGE_CXX;
    case DW_LANG_Rust:
        return LANGUAGE_RUST;
    case DW_LANG_Mips_Assembler:
    case DW_LANG_Go:
    case DW_LANG_D:
    case DW_LANG_Swift:
    case DW_LANG_Fortran90:
    case DW_LANG_Fortran08:
    case DW_LANG_Ada95:
        return LANGUAGE_OTHER;
    default:
        return LANGUAGE_C;
    }
}

static const char *die_string(Dwarf_Die *die, unsigned attribute)
{
    Dwarf_Attribute found;
    const char *text = dwarf_formstring(dwarf_attr_integrate(die, attribute, &found));

    return text ? text : "";
}

static bool compiler_marks_fences(const char *producer)
{
    static const char clang[] = "clang version ";
    const char *version = strstr(producer, clang);

    if (version)
        return strtol(version + strlen(clang), NULL, 10) < FIRST_CLANG_WITHOUT_FENCE_ROWS;
    return g_str_has_prefix(producer, "GNU");
}

/* A relative folder, as -ffile-prefix-map leaves it, stays relative. */
static const char *intern_path(struct unit *unit, const char *name)
{
    bool whole = g_path_is_absolute(name) ||
                 (!g_path_is_absolute(unit->folder) && g_str_has_prefix(name, unit->folder));
    g_autofree char *joined = whole ? g_strdup(name) : g_build_filename(unit->folder, name, NULL);
    g_autofree char *tidy = g_canonicalize_filename(joined, "/");

    return g_string_chunk_insert_const(unit->info->strings, tidy + !g_path_is_absolute(joined));
}

struct unit *unit_of(struct debug_info *info, Dwarf_Die *die)
{
    struct unit *unit = g_hash_table_lookup(info->units, die->cu);
    Dwarf_Die own = { 0 }, other = { 0 };
    uint8_t type = 0;

    if (unit)
        return unit;
    dwarf_cu_info(die->cu, NULL, &type, &own, &other, NULL, NULL, NULL);
    if (type == DW_UT_skeleton && other.addr)
        return unit_of(info, &other);
    unit = g_new0(struct unit, 1);
    unit->info = info;
    unit->die = own.addr ? own : *die;
    unit->skeleton = type == DW_UT_split_compile && other.addr ? other : unit->die;
    unit->language = language_of(&unit->die);
    unit->marks_fences = compiler_marks_fences(die_string(&unit->die, DW_AT_producer));
    unit->merges_fences =
        unit->marks_fences && !g_str_has_prefix(die_string(&unit->die, DW_AT_producer), "GNU");
    unit->folder = die_string(&unit->skeleton, DW_AT_comp_dir);
    unit->main_file = intern_path(unit, die_string(&unit->die, DW_AT_name));
    g_hash_table_insert(info->units, die->cu, unit);
    return unit;
}

struct unit *unit_at(struct debug_info *info, uint64_t address)
{
    struct code_range *range = code_ranges_find(info->ranges, address);

    return range ? unit_of(info, &range->die) : NULL;
}

void for_each_unit(struct debug_info *info, void (*visit)(struct unit *, void *), void *data)
{
    Dwarf_CU *cu = NULL;
    Dwarf_Die die;

    while (dwarf_get_units(info->file.dwarf, cu, &cu, NULL, NULL, &die, NULL) == 0)
        if (die.addr)
            visit(unit_of(info, &die), data);
}

const GPtrArray *unit_files(struct unit *unit)
{
    Dwarf_Files *files;
    size_t count;

    if (unit->files)
        return unit->files;
    unit->files = g_ptr_array_new();
    if (dwarf_getsrcfiles(&unit->skeleton, &files, &count) != 0)
        return unit->files;
    for (size_t i = 0; i < count; i++) {
        const char *name = dwarf_filesrc(files, i, NULL, NULL);
        g_ptr_array_add(unit->files, (char *)intern_path(unit, name ? name : ""));
    }
    return unit->files;
}

static const char *file_numbered(struct unit *unit, uint64_t number)
{
    const GPtrArray *files = unit_files(unit);

    return number < files->len ? files->pdata[number] : NULL;
}

const char *file_named_by(struct debug_info *info, Dwarf_Attribute *attribute)
{
    Dwarf_Word number;
    Dwarf_Die unit_die;

    if (dwarf_formudata(attribute, &number) != 0 ||
        !dwarf_cu_die(attribute->cu, &unit_die, NULL, NULL, NULL, NULL, NULL, NULL))
        return NULL;
    return file_numbered(unit_of(info, &unit_die), number);
}

static uint64_t row_address(const struct unit *unit, size_t index)
{
    Dwarf_Addr address = 0;

    dwarf_lineaddr(dwarf_onesrcline(unit->lines, index), &address);
    return address;
}

static size_t first_row_from(const struct unit *unit, uint64_t address)
{
    size_t low = 0, high = unit->line_count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (row_address(unit, middle) < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void append_row(struct unit *unit, size_t index, GArray *rows)
{
    Dwarf_Line *line = dwarf_onesrcline(unit->lines, index);
    struct row row = { .address = row_address(unit, index) };
    int number = 0, column = 0;
    bool ends = false;
    Dwarf_Files *files;
    size_t file;

    dwarf_lineendsequence(line, &ends);
    if (ends || dwarf_line_file(line, &files, &file) != 0)
        return;
    dwarf_lineno(line, &number);
    dwarf_linecol(line, &column);
    dwarf_linebeginstatement(line, &row.statement);
    row.position = (struct position){ file_numbered(unit, file), number, column };
    if (row.position.file)
        g_array_append_val(rows, row);
}

void unit_rows(struct unit *unit, uint64_t start, uint64_t end, GArray *rows)
{
    if (!unit->lines_read &&
        dwarf_getsrclines(&unit->skeleton, &unit->lines, &unit->line_count) != 0)
        unit->line_count = 0;
    unit->lines_read = true;

    size_t index = first_row_from(unit, start);
    if (index && index < unit->line_count && row_address(unit, index) > start)
        index--;
    for (; index < unit->line_count && row_address(unit, index) < end; index++)
        append_row(unit, index, rows);
}

const struct row *row_covering(const GArray *rows, uint64_t address)
{
    const struct row *all = (const struct row *)rows->data;
    size_t low = 0, high = rows->len;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (all[middle].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &all[low - 1] : NULL;
}
