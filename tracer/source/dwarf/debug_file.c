/* Separate debug files are searched for by hand, in gdb's places. libdwfl would do it too, but it
 * asks a debuginfod server whenever the environment names one, and a tracer must not tell the
 * network what it is looking at. */
#include "tracer/source/dwarf/debug_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <gelf.h>
#include <glib.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#define SYSTEM_DEBUG_FOLDER "/usr/lib/debug"

static void image_close(struct elf_image *image)
{
    if (!image->elf)
        return;
    elf_end(image->elf);
    close(image->descriptor);
    image->elf = NULL;
}

static bool image_open(struct elf_image *image, const char *path)
{
    struct stat status;

    image->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (image->descriptor < 0)
        return false;
    if (fstat(image->descriptor, &status) == 0 && S_ISREG(status.st_mode))
        image->elf = elf_begin(image->descriptor, ELF_C_READ_MMAP, NULL);
    if (!image->elf)
        close(image->descriptor);
    return image->elf;
}

static char *build_id_of(Elf *elf)
{
    const void *bytes;
    ssize_t length = dwelf_elf_gnu_build_id(elf, &bytes);

    if (length < 2)
        return NULL;
    GString *text = g_string_new(NULL);
    for (ssize_t i = 0; i < length; i++)
        g_string_append_printf(text, "%02x", ((const uint8_t *)bytes)[i]);
    return g_string_free(text, false);
}

static uint32_t checksum_of(Elf *elf)
{
    size_t size = 0;
    const uint8_t *bytes = (const uint8_t *)elf_rawfile(elf, &size);

    return crc32_z(0, bytes, size);
}

static Dwarf *dwarf_with_units(Elf *elf)
{
    Dwarf *dwarf = dwarf_begin_elf(elf, DWARF_C_READ, NULL);
    Dwarf_CU *first;

    if (dwarf && dwarf_get_units(dwarf, NULL, &first, NULL, NULL, NULL, NULL) == 0)
        return dwarf;
    dwarf_end(dwarf);
    return NULL;
}

/* The debug file of another build would put every barrier in the wrong place. */
static void try_separate(struct debug_file *file, const char *path, const char *build_id,
                         uint32_t checksum)
{
    if (file->dwarf || !image_open(&file->separate, path))
        return;
    g_autofree char *its_id = build_id_of(file->separate.elf);
    if (build_id ? g_strcmp0(build_id, its_id) == 0 : checksum == checksum_of(file->separate.elf))
        file->dwarf = dwarf_with_units(file->separate.elf);
    if (!file->dwarf)
        image_close(&file->separate);
}

static void find_separate(struct debug_file *file, const char *path)
{
    GElf_Word checksum = 0;
    const char *link = dwelf_elf_gnu_debuglink(file->program.elf, &checksum);
    g_autofree char *id = build_id_of(file->program.elf);
    g_autofree char *real = realpath(path, NULL);
    g_autofree char *folder = g_path_get_dirname(real ? real : path);
    g_autoptr(GPtrArray) places = g_ptr_array_new_with_free_func(g_free);

    if (id) {
        g_autofree char *by_id = g_strdup_printf(".build-id/%.2s/%s.debug", id, id + 2);
        g_ptr_array_add(places, g_build_filename(SYSTEM_DEBUG_FOLDER, by_id, NULL));
        g_ptr_array_add(places, g_build_filename(folder, by_id, NULL));
    }
    if (link) {
        g_ptr_array_add(places, g_build_filename(folder, link, NULL));
        g_ptr_array_add(places, g_build_filename(folder, ".debug", link, NULL));
        g_ptr_array_add(places, g_build_filename(SYSTEM_DEBUG_FOLDER, folder, link, NULL));
    }
    for (guint i = 0; i < places->len; i++)
        try_separate(file, places->pdata[i], id, checksum);
}

void debug_file_open(struct debug_file *file, const char *path)
{
    struct stat status;

    *file = (struct debug_file){ 0 };
    elf_version(EV_CURRENT);
    if (!image_open(&file->program, path))
        return;
    if (fstat(file->program.descriptor, &status) == 0)
        file->modified = status.st_mtim;
    file->dwarf = dwarf_with_units(file->program.elf);
    if (!file->dwarf)
        find_separate(file, path);
}

void debug_file_close(struct debug_file *file)
{
    dwarf_end(file->dwarf);
    image_close(&file->separate);
    image_close(&file->program);
}

bool debug_file_read_constant(const struct debug_file *file, uint64_t address, uint64_t size,
                              uint64_t *value)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->program.elf, section));) {
        GElf_Shdr header;

        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_PROGBITS ||
            (header.sh_flags & (SHF_ALLOC | SHF_WRITE)) != SHF_ALLOC ||
            address - header.sh_addr >= header.sh_size)
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        uint64_t offset = address - header.sh_addr;
        if (!data || !data->d_buf || size > sizeof *value || offset + size > data->d_size)
            return false;
        *value = 0;
        memcpy(value, (const char *)data->d_buf + offset, size);
        return true;
    }
    return false;
}
