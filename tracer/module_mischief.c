/* Flags the sites where the machine code differs from what the source seems to say. All of it is
 * legal, and harmless unless another thread takes part, which only a recording can show. */
#include "tracer/module_private.h"
#include "tracer/x86/mischief.h"

/* Sites further apart than this are not compared. */
enum { NEIGHBOURHOOD = 8 };

static const struct site_origin *origin_at(const struct module *module, size_t index)
{
    return &g_array_index(module->origins, struct site_origin, index);
}

static bool line_tests_loop(struct module *module, const struct frame *frame)
{
    const char *text = frame->line ? source_text(module->source, frame->file) : NULL;

    for (uint32_t line = 1; text && line < frame->line; line++) {
        text = strchr(text, '\n');
        text = text ? text + 1 : NULL;
    }
    if (!text)
        return false;
    g_autofree char *line = g_strndup(text, strcspn(text, "\n"));
    return g_regex_match_simple("\\b(while|for)\\s*\\(.*[A-Za-z_].*\\)|\\bbreak\\b", line,
                                G_REGEX_RAW, 0);
}

static bool is_hoisted(struct module *module, const struct site_origin *origin)
{
    const struct routine *routine = &module->routines[origin->function];
    const struct site *site = origin->described;

    if (site->kind != SITE_LOAD || (site_order_known(site) && site->order != ORDER_PLAIN))
        return false;
    enum endless_loop loop = load_decides_endless_loop(
        routine->graph, routine->usages, origin->step, &routine->dataflow->steps[origin->step]);
    for (uint32_t i = 0; loop == ENDLESS_BUSY && i < site->frame_count; i++)
        if (line_tests_loop(module, &site->frames[i]))
            return true;
    return loop == ENDLESS_IDLE;
}

static uint32_t flags_beside(struct module *module, size_t index, size_t other)
{
    const struct site_origin *origin = origin_at(module, index), *near = origin_at(module, other);
    const struct flow_graph *graph = module->routines[origin->function].graph;
    const struct site *site = origin->described;

    if (other == index || near->function != origin->function ||
        graph->steps[near->step].block != graph->steps[origin->step].block)
        return 0;
    const struct site *neighbour = module_outline(module, other);
    if (neighbour->kind != site->kind)
        return 0;
    if (site_same_place_in_source(site, neighbour))
        return accesses_adjoin(graph, origin->step, near->step) ? SITE_PIECE : 0;
    bool overtakes = site->kind == SITE_STORE && other > index && neighbour->order == ORDER_PLAIN &&
                     site_earlier_in_source(neighbour, site);
    return overtakes ? SITE_STORED_EARLY : 0;
}

uint32_t module_mischief_flags(struct module *module, size_t index)
{
    const struct site_origin *origin = origin_at(module, index);
    const struct routine *routine = &module->routines[origin->function];
    enum site_kind kind = origin->described->kind;
    uint32_t flags = is_hoisted(module, origin) ? SITE_HOISTED : 0;
    size_t end = MIN(index + NEIGHBOURHOOD + 1, module->sites->len);

    if (kind == SITE_UPDATE ||
        (kind == SITE_STORE &&
         store_merges_bits(routine->graph, origin->step, &routine->dataflow->steps[origin->step])))
        flags |= SITE_MERGES_BITS;
    if (kind != SITE_LOAD && kind != SITE_STORE)
        return flags;
    for (size_t other = index - MIN(index, NEIGHBOURHOOD); other < end; other++)
        flags |= flags_beside(module, index, other);
    return flags;
}
