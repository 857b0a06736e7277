#include "tracer/source/function/accesses.h"
#include "tracer/source/function/barrier.h"
#include "tracer/source/function/guards.h"
#include "tracer/source/function/steps.h"

/* A function may come in pieces, such as a hot and a cold one. */
static void read_rows(struct function *function, const struct source_instruction *instructions)
{
    for (uint32_t first = 0, last = 0; first < function->count; first = ++last) {
        while (last + 1 < function->count &&
               instructions[last].address + instructions[last].length ==
                   instructions[last + 1].address)
            last++;
        struct unit *unit = unit_at(&function->context->info, instructions[first].address);
        if (unit)
            unit_rows(unit, instructions[first].address,
                      instructions[last].address + instructions[last].length, function->rows);
    }
}

static int compare_markers(const void *left, const void *right)
{
    const struct source_marker *a = &((const struct marker *)left)->at,
                               *b = &((const struct marker *)right)->at;

    return a->instruction != b->instruction ? (a->instruction < b->instruction ? -1 : 1)
                                            : a->after - b->after;
}

void function_read(struct context *context, const struct source_code *code, struct fact *facts,
                   GArray *markers)
{
    const struct source_instruction *instructions = code->instructions;
    uint32_t count = code->count;
    g_autoptr(GArray) rows = g_array_new(false, false, sizeof(struct row));
    g_autoptr(GHashTable) statements = statement_table_new();
    g_autoptr(GHashTable) texts = g_hash_table_new(NULL, NULL);
    g_autofree struct step *steps = g_new0(struct step, count + 1);
    struct function function = {
        .context = context,
        .code = code,
        .scopes = count ? context_scopes_at(context, instructions[0].address) : NULL,
        .rows = rows,
        .steps = steps,
        .count = count,
        .markers = markers,
        .statements = statements,
        .texts = texts,
    };

    for (uint32_t i = 0; i < count; i++) {
        facts[i].address = instructions[i].address;
        steps[i] = (struct step){ .instruction = &instructions[i], .fact = &facts[i] };
    }
    read_rows(&function, instructions);
    steps_locate(&function);
    accesses_read(&function);
    guards_find(&function);
    if (function.scopes) {
        barriers_find(&function);
        barriers_infer(&function);
        lenders_find(&function);
    }
    g_array_sort(markers, compare_markers);
    g_free(function.row_scopes);
    if (function.jumps)
        g_array_unref(function.jumps);
    if (function.links)
        g_array_unref(function.links);
}
