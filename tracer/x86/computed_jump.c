/* Tells a switch from a tail call through a pointer, and finds the switch's table among those that
 * the sweep saw its function use. */
#include "tracer/elf/search.h"
#include "tracer/x86/scan.h"
#include "tracer/x86/walk.h"

enum { NEAR_BYTES = 40 };

enum jump_form { FORM_POINTER, FORM_INDEXED, FORM_SUM };

struct jump_shape {
    enum jump_form form;
    uint32_t bases; /* the registers that may hold the table's address */
};

static uint32_t bit_of(ZydisRegister reg)
{
    return reg ? UINT32_C(1) << (ZydisRegisterGetId(reg) & 0xf) : 0;
}

static struct jump_shape shape_of_load(const struct memory_operand *memory)
{
    if (!memory->index)
        return (struct jump_shape){ FORM_POINTER, 0 };
    return (struct jump_shape){ FORM_INDEXED, bit_of(memory->base) };
}

static struct jump_shape shape_of_writer(const struct instruction *writer)
{
    const ZydisDecodedOperand *from = &writer->operands[1];
    uint32_t bases = bit_of(writer->operands[0].reg.value);

    if (writer->zydis.mnemonic == ZYDIS_MNEMONIC_ADD) {
        bases |= from->type == ZYDIS_OPERAND_TYPE_REGISTER ? bit_of(from->reg.value) : 0;
        return (struct jump_shape){ FORM_SUM, bases };
    }
    if (writer->zydis.mnemonic == ZYDIS_MNEMONIC_LEA && from->mem.index)
        return (struct jump_shape){ FORM_SUM, bit_of(from->mem.base) | bit_of(from->mem.index) };
    return shape_of_load(&writer->memory);
}

static struct jump_shape shape_of(const struct elf_file *file, uint64_t run,
                                  const struct instruction *jump)
{
    struct jump_shape shape = shape_of_load(&jump->memory);
    struct instruction earlier;

    if (jump->accesses_memory)
        return shape;
    for (; run < jump->address && instruction_at(file, run, &earlier); run += earlier.length) {
        const ZydisDecodedOperand *to = &earlier.operands[0];

        if (to->type == ZYDIS_OPERAND_TYPE_REGISTER &&
            to->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE &&
            to->reg.value == jump->operands[0].reg.value)
            shape = shape_of_writer(&earlier);
    }
    return shape;
}

static GPtrArray *tables_of(const struct flow_graph *graph)
{
    const GArray *all = graph->code->tables;
    GPtrArray *tables = g_ptr_array_new();

    for (uint32_t part = 0; part < graph->function->part_count; part++) {
        struct elf_range range = graph->function->parts[part];

        for (size_t i = first_from(all, range.start); i < first_from(all, range.end); i++)
            g_ptr_array_add(tables, &g_array_index(all, struct jump_table, i));
    }
    return tables;
}

static bool fits(const struct jump_table *table, struct jump_shape shape)
{
    return table->relative == (shape.form == FORM_SUM) &&
           (!shape.bases || shape.bases >> table->base & 1);
}

static void add_table(const struct flow_graph *graph, const struct jump_table *table, uint64_t from,
                      GArray *edges)
{
    for (uint32_t i = 0; i < table->count; i++) {
        struct table_edge edge = { from, table_target(graph->code, table, i) };

        if (code_function_at(graph->code, edge.to) == graph->function)
            g_array_append_val(edges, edge);
    }
}

/* The labels of a computed goto whose addresses stand in data. */
static bool add_labels(const struct flow_graph *graph, uint64_t from, GArray *edges)
{
    const GArray *all = graph->code->references;
    bool any = false;

    for (uint32_t part = 0; part < graph->function->part_count; part++) {
        struct elf_range range = graph->function->parts[part];

        for (size_t i = first_from(all, range.start + 1); i < first_from(all, range.end); i++) {
            const struct reference *label = &g_array_index(all, struct reference, i);

            if (label->kind != REFERENCE_ADDRESS)
                continue;
            any = true;
            if (!label->from && sweep_began_at(graph->code, label->to))
                g_array_append_vals(edges, &(struct table_edge){ from, label->to }, 1);
        }
    }
    return any;
}

bool resolve_jump(const struct flow_graph *graph, uint64_t run, const struct instruction *jump,
                  GArray *edges)
{
    struct jump_shape shape = shape_of(graph->code->file, run, jump);
    g_autoptr(GPtrArray) tables = tables_of(graph);
    const struct jump_table *near = NULL;
    bool fitting = false;

    for (guint i = 0; i < tables->len && shape.form != FORM_POINTER; i++) {
        const struct jump_table *table = tables->pdata[i];

        fitting |= fits(table, shape);
        if (fits(table, shape) && table->user >= run && jump->address - table->user < NEAR_BYTES)
            near = table;
    }
    for (guint i = 0; i < tables->len; i++) {
        const struct jump_table *table = tables->pdata[i];
        bool possible = fitting ? fits(table, shape) : shape.form == FORM_SUM || !table->relative;

        if (near ? table == near : possible)
            add_table(graph, table, jump->address, edges);
    }
    return fitting || (!add_labels(graph, jump->address, edges) && shape.form != FORM_SUM);
}
