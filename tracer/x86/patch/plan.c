#include "tracer/x86/patch/plan.h"

#include "tracer/elf/search.h"
#include "tracer/x86/patch/assembler.h"
#include "tracer/x86/patch/trampoline.h"

#include <elfutils/libdw.h>
#include <gelf.h>

static void add_patch(struct patch_plan *plan, enum patch_kind kind, uint64_t address,
                      uint64_t target)
{
    g_array_append_vals(plan->patches,
                        &(struct patch){ .address = address, .target = target, .kind = kind }, 1);
}

static void patch_windows(struct patch_plan *plan, const GArray *windows)
{
    for (guint i = 0; i < windows->len; i++) {
        const struct window *window = &g_array_index(windows, struct window, i);

        if (window->kind == PATCH_SHORT_JUMP) {
            add_patch(plan, PATCH_SHORT_JUMP, window->address, window->island);
            add_patch(plan, PATCH_ISLAND, window->island, window->label);
        } else {
            struct patch patch = { window->address, window->label, window->end_label,
                                   window->kind };

            g_array_append_val(plan->patches, patch);
        }
    }
}

/* Otherwise unwinders know a signal's return only by its bytes, which must then stay. */
static bool is_described_as_signal_frame(const struct elf_file *file, uint64_t address)
{
    Dwarf_CFI *rules = dwarf_getcfi_elf(file->elf);
    Dwarf_Frame *frame = NULL;
    bool is_signal = false;

    if (rules && dwarf_cfi_addrframe(rules, address, &frame) == 0)
        dwarf_frame_info(frame, NULL, NULL, &is_signal);
    free(frame);
    dwarf_cfi_end(rules);
    return is_signal;
}

static void patch_signal_return(struct patch_plan *plan, const struct elf_file *file,
                                uint64_t address)
{
    if (!is_described_as_signal_frame(file, address)) {
        plan->has_foreign_signal_return = true;
        return;
    }
    plan->hooks_signal_return = true;
    add_patch(plan, PATCH_JUMP, address, here(plan));
    add_mark(plan, (struct mark){ 0 });
    emit_jump_through(plan, offsetof(struct detour_table, sigreturn));
}

static void find_signal_returns(struct patch_plan *plan, const struct elf_file *file,
                                const struct elf_segment *segment)
{
    /* mov $SYS_rt_sigreturn, %rax or %eax; syscall */
    static const uint8_t ending[] = { 0x0f, 0, 0, 0, 0x0f, 0x05 };
    static const uint8_t to_rax[] = { 0x48, 0xc7, 0xc0 }, to_eax = 0xb8;
    size_t size;
    const uint8_t *start = elf_bytes_at(file, segment->address, &size);

    if (!start || size < sizeof to_rax)
        return;
    for (const uint8_t *at = start + sizeof to_rax;
         (at = memmem(at, start + size - at, ending, sizeof ending)); at++) {
        if (!memcmp(at - sizeof to_rax, to_rax, sizeof to_rax))
            patch_signal_return(plan, file, segment->address + (at - sizeof to_rax - start));
        else if (at[-1] == to_eax)
            plan->has_foreign_signal_return = true;
    }
}

/* The loader writes into such code after we have, and the program itself may. */
static bool code_may_change(const struct elf_file *file)
{
    struct elf_range dynamic = { 0 };
    uint64_t tag, value;

    for (guint i = 0; i < file->segments->len; i++) {
        const struct elf_segment *segment = &g_array_index(file->segments, struct elf_segment, i);

        if (segment->executable && segment->writable)
            return true;
    }
    elf_section_range(file, ".dynamic", &dynamic);
    for (uint64_t at = dynamic.start; at < dynamic.end && elf_read(file, at, sizeof tag, &tag) &&
                                      elf_read(file, at + sizeof tag, sizeof value, &value);
         at += sizeof(Elf64_Dyn))
        if (tag == DT_TEXTREL || (tag == DT_FLAGS && (value & DF_TEXTREL)))
            return true;
    return false;
}

static void plan_sites(struct patch_plan *plan, struct module *module, struct plan_options options)
{
    g_autoptr(GArray) hooks = hooks_place(module, options, plan);
    g_autoptr(GArray) windows = windows_choose(hooks, plan);
    g_autoptr(GArray) detours = g_array_new(false, false, sizeof(struct detour));

    if (!windows->len)
        return;

    struct detour_table table = { .origin = g_array_index(windows, struct window, 0).address };

    trampolines_emit(plan, windows, hooks, detours, table.origin);
    patch_windows(plan, windows);
    emit_alignment(plan, sizeof(uint64_t));
    table.detours = here(plan);
    table.count = detours->len;
    emit_bytes(plan, detours->data, detours->len * sizeof(struct detour));
    memcpy(plan->code->data, &table, sizeof table);
}

static int compare_switches(const void *first, const void *second)
{
    const struct hook_switch *a = first, *b = second;

    return (a->site > b->site) - (a->site < b->site);
}

struct patch_plan *patch_plan_new(struct module *module, struct plan_options options)
{
    const struct elf_file *file = module_file(module);
    struct patch_plan *plan = g_new(struct patch_plan, 1);

    *plan = (struct patch_plan){
        .code = g_byte_array_new(),
        .fixups = g_array_new(false, false, sizeof(struct fixup)),
        .patches = g_array_new(false, false, sizeof(struct patch)),
        .marks = g_array_new(false, false, sizeof(struct mark)),
        .switches = g_array_new(false, false, sizeof(struct hook_switch)),
    };
    emit_bytes(plan, &(struct detour_table){ 0 }, sizeof(struct detour_table));
    if (code_may_change(file))
        module_sites(module, &plan->unprobed_sites);
    else
        plan_sites(plan, module, options);
    for (guint i = 0; i < file->segments->len; i++)
        if (g_array_index(file->segments, struct elf_segment, i).executable)
            find_signal_returns(plan, file, &g_array_index(file->segments, struct elf_segment, i));
    g_array_sort(plan->patches, compare_addresses);
    g_array_sort(plan->switches, compare_switches);
    return plan;
}

void patch_plan_free(struct patch_plan *plan)
{
    g_byte_array_unref(plan->code);
    g_array_unref(plan->fixups);
    g_array_unref(plan->patches);
    g_array_unref(plan->marks);
    g_array_unref(plan->switches);
    g_free(plan);
}

uint8_t *patch_plan_link(const struct patch_plan *plan, const struct agent_header *agent,
                         struct placement place)
{
    uint8_t *code = g_memdup2(plan->code->data, plan->code->len);
    struct detour_table *table = (struct detour_table *)code;

    table->next = (const struct detour_table *)place.next_table;
    table->before = place.agent + agent->before;
    table->after = place.agent + agent->after;
    table->sigreturn = place.agent + agent->sigreturn;
    table->origin += place.bias;
    for (guint i = 0; i < plan->fixups->len; i++) {
        const struct fixup *fixup = &g_array_index(plan->fixups, struct fixup, i);
        uint64_t target = place.bias + fixup->target;
        int32_t distance =
            (int32_t)(target - (place.area + fixup->offset + sizeof distance + fixup->trailing));

        if (fixup->kind == FIXUP_ABSOLUTE)
            memcpy(code + fixup->offset, &target, sizeof target);
        else
            memcpy(code + fixup->offset, &distance, sizeof distance);
    }
    return code;
}

size_t patch_encode(const struct patch *patch, struct placement place, uint8_t out[JUMP_BYTES])
{
    int32_t distance =
        (int32_t)(place.area + patch->target - (place.bias + patch->address + JUMP_BYTES));

    switch (patch->kind) {
    case PATCH_BREAKPOINT:
        out[0] = OPCODE_BREAKPOINT;
        return 1;
    case PATCH_SHORT_JUMP:
        out[0] = OPCODE_SHORT_JUMP;
        out[1] = (uint8_t)(patch->target - (patch->address + SHORT_JUMP_BYTES));
        return SHORT_JUMP_BYTES;
    default:
        out[0] = OPCODE_JUMP;
        memcpy(out + 1, &distance, sizeof distance);
        return JUMP_BYTES;
    }
}

const struct patch *patch_plan_patch_at(const struct patch_plan *plan, uint64_t address)
{
    const struct patch *patch = record_up_to(plan->patches, address);

    return patch && patch->address == address ? patch : NULL;
}

const struct mark *patch_plan_mark_at(const struct patch_plan *plan, uint64_t offset)
{
    return offset < plan->code->len ? record_up_to(plan->marks, offset) : NULL;
}

const struct hook_switch *patch_plan_switch_of(const struct patch_plan *plan, uint32_t site)
{
    struct hook_switch wanted = { .site = site };

    return plan->switches->len ? bsearch(&wanted, plan->switches->data, plan->switches->len,
                                         sizeof wanted, compare_switches)
                               : NULL;
}

static int compare_detours(const void *first, const void *second)
{
    const struct detour *a = first, *b = second;

    return (a->original > b->original) - (a->original < b->original);
}

bool patch_plan_displaces(const struct patch_plan *plan, uint64_t address)
{
    const struct detour_table *table = (const struct detour_table *)plan->code->data;
    struct detour wanted = { .original = address - table->origin };

    return bsearch(&wanted, plan->code->data + table->detours, table->count, sizeof wanted,
                   compare_detours);
}
