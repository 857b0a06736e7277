#include "tracer/elf/elf_file.h"

#include "tracer/elf/tables.h"

#include <elfutils/libdwelf.h>
#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <sys/stat.h>
#include <unistd.h>

#define USER_ADDRESS_LIMIT (UINT64_C(1) << 56)

enum { STRING_CHUNK = 1 << 14 };

static bool refuse_script(const struct elf_file *file, GError **error)
{
    enum { MARK_LENGTH = 2, LONGEST_LINE = 128 };
    g_autofree char *line = g_strndup((const char *)file->image + MARK_LENGTH,
                                      MIN(file->image_size - MARK_LENGTH, LONGEST_LINE));

    line[strcspn(line, "\r\n")] = '\0';
    return fail_with(error,
                     "%s is a script for %s, not a compiled program; name the x86-64 program "
                     "that it starts",
                     file->path, g_strstrip(line));
}

static bool check_header(const struct elf_file *file, GElf_Ehdr *header, GError **error)
{
    if (file->image_size > 2 && memcmp(file->image, "#!", 2) == 0)
        return refuse_script(file, error);
    if (elf_kind(file->elf) != ELF_K_ELF || !gelf_getehdr(file->elf, header))
        return fail_with(error, "%s is not an ELF file; name a compiled x86-64 Linux program",
                         file->path);
    if (header->e_machine != EM_X86_64 && header->e_machine != EM_386) {
        const char *machine = dwelf_elf_e_machine_string(header->e_machine);

        return fail_with(error, "%s is built for another processor (%s); build it for x86-64",
                         file->path, machine ? machine : "unknown");
    }
    if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine == EM_386)
        return fail_with(error, "%s is a 32-bit program; build it for x86-64 (-m64)", file->path);
    if (header->e_ident[EI_DATA] != ELFDATA2LSB)
        return fail_with(error, "%s has a damaged ELF header; build it again", file->path);
    if (header->e_type != ET_EXEC && header->e_type != ET_DYN)
        return fail_with(error, "%s is %s; name a linked program or shared library", file->path,
                         header->e_type == ET_CORE ? "a core dump" : "an object file");
    return true;
}

static bool map_file(struct elf_file *file, GError **error)
{
    struct stat status;
    int fd = open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    if (fd < 0)
        return fail_with(error, "cannot open %s: %s; check the path and its permissions",
                         file->path, g_strerror(errno));
    bool regular = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    elf_version(EV_CURRENT);
    if (regular)
        file->elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    if (file->elf) {
        file->image = (const uint8_t *)elf_rawfile(file->elf, &file->image_size);
        elf_cntl(file->elf, ELF_C_FDDONE);
    }
    close(fd);
    if (!file->image)
        return fail_with(error, "%s is %s; name a compiled x86-64 Linux program", file->path,
                         regular ? "empty or not a whole ELF file" : "not a regular file");
    return true;
}

static bool add_segment(struct elf_file *file, const GElf_Phdr *header)
{
    struct elf_segment segment = {
        .address = header->p_vaddr,
        .size = header->p_memsz,
        .offset = header->p_offset,
        .file_size = MIN(header->p_filesz, header->p_memsz),
        .writable = header->p_flags & PF_W,
        .executable = header->p_flags & PF_X,
    };

    if (segment.address >= USER_ADDRESS_LIMIT || segment.size >= USER_ADDRESS_LIMIT)
        return false;
    if (segment.file_size && (segment.offset > file->image_size ||
                              segment.file_size > file->image_size - segment.offset))
        return false;
    g_array_append_val(file->segments, segment);
    return true;
}

static bool read_segments(struct elf_file *file, uint64_t *dynamic, GError **error)
{
    uint64_t interpreter = 0;
    size_t count = 0;
    bool whole = elf_getphdrnum(file->elf, &count) == 0;

    for (size_t i = 0; whole && i < count; i++) {
        GElf_Phdr header;

        if (!gelf_getphdr(file->elf, (int)i, &header))
            whole = false;
        else if (header.p_type == PT_LOAD)
            whole = add_segment(file, &header);
        else if (header.p_type == PT_DYNAMIC)
            *dynamic = header.p_vaddr;
        else if (header.p_type == PT_INTERP)
            interpreter = header.p_vaddr;
        else if (header.p_type == PT_GNU_EH_FRAME)
            file->eh_frame_header = header.p_vaddr;
        else if (header.p_type == PT_GNU_RELRO)
            file->relro = (struct elf_range){ header.p_vaddr, header.p_vaddr + header.p_memsz };
    }
    if (!whole || file->segments->len == 0)
        return fail_with(error, "%s is cut off or damaged; copy or build it again", file->path);
    file->interpreter = interpreter ? elf_string_at(file, interpreter) : NULL;
    return true;
}

static char *read_build_id(Elf *elf)
{
    const void *bytes = NULL;
    ssize_t length = dwelf_elf_gnu_build_id(elf, &bytes);
    GString *text = g_string_new("");

    for (ssize_t i = 0; i < length; i++)
        g_string_append_printf(text, "%02x", ((const uint8_t *)bytes)[i]);
    return g_string_free(text, false);
}

struct elf_file *elf_file_open(const char *path, GError **error)
{
    struct elf_file *file = g_new0(struct elf_file, 1);
    uint64_t dynamic = 0;
    GElf_Ehdr header;

    file->path = g_strdup(path);
    file->segments = g_array_new(false, false, sizeof(struct elf_segment));
    file->symbols = g_array_new(false, false, sizeof(struct elf_symbol));
    file->slots = g_array_new(false, false, sizeof(struct elf_slot));
    file->strings = g_string_chunk_new(STRING_CHUNK);
    if (!map_file(file, error) || !check_header(file, &header, error) ||
        !read_segments(file, &dynamic, error)) {
        elf_file_close(file);
        return NULL;
    }
    file->entry = header.e_entry;
    file->position_independent = header.e_type == ET_DYN;
    file->build_id = read_build_id(file->elf);
    elf_read_symbols(file);
    bool needs_library = elf_read_linkage(file, dynamic);
    file->is_static = file->entry && !file->interpreter && !needs_library && !file->soname;
    return file;
}

void elf_file_close(struct elf_file *file)
{
    if (!file)
        return;
    elf_end(file->elf);
    g_array_unref(file->segments);
    g_array_unref(file->symbols);
    g_array_unref(file->slots);
    g_string_chunk_free(file->strings);
    g_free(file->build_id);
    g_free(file->path);
    g_free(file);
}

const struct elf_segment *elf_segment_at(const struct elf_file *file, uint64_t address)
{
    for (guint i = 0; i < file->segments->len; i++) {
        const struct elf_segment *segment = &g_array_index(file->segments, struct elf_segment, i);

        if (address - segment->address < segment->size)
            return segment;
    }
    return NULL;
}

bool elf_offset_of(const struct elf_file *file, uint64_t address, uint64_t *offset)
{
    size_t available;
    const uint8_t *bytes = elf_bytes_at(file, address, &available);

    if (bytes)
        *offset = bytes - file->image;
    return bytes != NULL;
}

bool elf_address_of(const struct elf_file *file, uint64_t offset, uint64_t *address)
{
    for (guint i = 0; i < file->segments->len; i++) {
        const struct elf_segment *segment = &g_array_index(file->segments, struct elf_segment, i);

        if (offset - segment->offset < segment->file_size) {
            *address = segment->address + (offset - segment->offset);
            return true;
        }
    }
    return false;
}

const uint8_t *elf_bytes_at(const struct elf_file *file, uint64_t address, size_t *available)
{
    const struct elf_segment *segment = elf_segment_at(file, address);

    *available = 0;
    if (!segment || address - segment->address >= segment->file_size)
        return NULL;
    *available = segment->file_size - (address - segment->address);
    return file->image + segment->offset + (address - segment->address);
}

bool elf_read(const struct elf_file *file, uint64_t address, size_t size, uint64_t *value)
{
    size_t available;
    const uint8_t *bytes = elf_bytes_at(file, address, &available);

    *value = 0;
    if (!bytes || available < size)
        return false;
    memcpy(value, bytes, size);
    return true;
}

const char *elf_string_at(const struct elf_file *file, uint64_t address)
{
    size_t available;
    const uint8_t *bytes = elf_bytes_at(file, address, &available);

    return bytes && memchr(bytes, '\0', available) ? (const char *)bytes : NULL;
}

bool elf_section_range(const struct elf_file *file, const char *name, struct elf_range *range)
{
    size_t names;

    if (elf_getshdrstrndx(file->elf, &names) != 0)
        return false;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->elf, section));) {
        GElf_Shdr header;

        if (!gelf_getshdr(section, &header) || !(header.sh_flags & SHF_ALLOC) ||
            g_strcmp0(elf_strptr(file->elf, names, header.sh_name), name) != 0)
            continue;
        *range = (struct elf_range){ header.sh_addr, header.sh_addr + header.sh_size };
        return true;
    }
    return false;
}

bool elf_is_constant(const struct elf_file *file, uint64_t address)
{
    const struct elf_segment *segment = elf_segment_at(file, address);

    if (!segment)
        return false;
    if (!segment->writable || elf_range_holds(file->relro, address))
        return true;
    const struct elf_slot *slot = elf_slot_at(file, address);
    return slot && slot->linkage;
}
