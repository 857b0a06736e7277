#include "tracer/uprobe/probed_file.h"

#include "tracer/elf/elf_file.h"
#include "tracer/uprobe/retirement.h"

#include <inttypes.h>

struct probed_file *probed_file_new(struct recorder *recorder, struct recorded_module *file,
                                    uint32_t first_trap)
{
    struct probed_file *probed = g_new(struct probed_file, 1);
    struct plan *plan = plan_module(file->module);
    size_t count;

    *probed = (struct probed_file){ file, plan, first_trap, NULL };
    if (plan->unobserved)
        recorder_caveat(recorder, CAVEAT_UNPROBED_SITES, plan->unobserved,
                        "Some sites of %s, one of them at 0x%" PRIx64
                        ", cannot be observed from any "
                        "instruction that is safe to probe; try --engine inline.",
                        module_path(file->module),
                        module_sites(file->module, &count)[plan->first_unobserved].address);
    return probed;
}

void probed_file_free(struct probed_file *probed)
{
    probed_file_detach(probed);
    plan_free(probed->plan);
    g_free(probed);
}

static bool link_needed_traps(struct probed_file *probed, size_t *refused, GError **error)
{
    g_autoptr(GArray) probes = g_array_new(false, false, sizeof(struct probe));

    for (unsigned i = 0; i < probed->plan->traps->len; i++) {
        const struct trap *trap = g_ptr_array_index(probed->plan->traps, i);
        struct probe probe = { .trap = probed->first_trap + i, .has_orders = trap->orders };

        if (trap_is_needed(trap) &&
            elf_offset_of(module_file(probed->file->module), trap->address, &probe.offset))
            g_array_append_val(probes, probe);
    }
    return links_set(probed->links, probes, refused, error);
}

bool probed_file_attach(struct probed_file *probed, struct recorder *recorder,
                        struct trap_program *program, struct links *links, GError **error)
{
    size_t refused;

    probed->links = links;
    for (unsigned i = 0; i < probed->plan->traps->len; i++) {
        const struct trap *trap = g_ptr_array_index(probed->plan->traps, i);

        if (trap->orders &&
            !trap_program_give_orders(program, probed->first_trap + i, trap->orders, error))
            return false;
    }
    if (!link_needed_traps(probed, &refused, error))
        return false;
    if (refused)
        recorder_caveat(recorder, CAVEAT_UNPROBED_SITES, refused,
                        "The kernel refused some probes in %s; try --engine inline.",
                        module_path(probed->file->module));
    return true;
}

void probed_file_detach(struct probed_file *probed)
{
    g_clear_pointer(&probed->links, links_free);
}

/* If this fails the older links stay, which costs time and loses nothing. */
void probed_file_relink(struct probed_file *probed)
{
    size_t refused;

    if (probed->links)
        link_needed_traps(probed, &refused, NULL);
}
