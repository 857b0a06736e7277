#include "tracer/source/state.h"

#include "tracer/source/dwarf/demangle.h"

#include <dwarf.h>

static const char *symbol_name_at(struct source *source, uint64_t address)
{
    if (!source->function_symbols)
        source->function_symbols = function_symbols(&source->context.info);
    const struct trace_symbol *symbol = symbol_at(source->function_symbols, address);
    if (!symbol)
        return "";
    g_autofree char *name = demangle_short(symbol->name);
    return context_keep(&source->context, name);
}

void frame_append(struct source *source, const char *function, struct position position,
                  GArray *frames)
{
    struct frame frame = {
        .function = function,
        .file = position.file ? position.file : "",
        .line = position.line,
        .column = position.column,
        .library = context_role(&source->context, position.file) != FILE_USER,
    };

    g_array_append_val(frames, frame);
}

/* gcc splits a function and inlines the part back, and builds one kind of destructor around
 * another. It places such a call, which nobody wrote, at the function's own name. */
static bool calls_own_part(const struct scope *scope)
{
    struct routine *routine = scope->routine;

    return scope->parent && scope->call.line == routine->declared.line &&
           scope->call.column == die_number(&routine->die, DW_AT_decl_column) &&
           scope->parent->routine->declared.line == routine->declared.line &&
           g_strcmp0(scope->parent->routine->name, routine->name) == 0;
}

void frames_append(struct source *source, struct place place, uint64_t address, GArray *frames)
{
    if (!place.scope)
        frame_append(source, symbol_name_at(source, address), place.position, frames);
    for (; place.scope; place = place_of_call(place.scope)) {
        frame_append(source, routine_display(place.scope->routine), place.position, frames);
        if (routine_word(&source->context, place.scope->routine))
            g_array_index(frames, struct frame, frames->len - 1).library = true;
        while (calls_own_part(place.scope))
            place.scope = place.scope->parent;
    }
}

void source_frames_at(struct source *source, uint64_t address, GArray *frames)
{
    g_autoptr(GArray) rows = g_array_new(false, false, sizeof(struct row));
    struct unit *unit = unit_at(&source->context.info, address);
    const GPtrArray *scopes = context_scopes_at(&source->context, address);
    struct place place = { .scope = scopes ? scope_at(scopes->pdata[0], address) : NULL };

    if (unit)
        unit_rows(unit, address, address + 1, rows);
    const struct row *row = row_covering(rows, address);
    if (row)
        place.position = row->position;
    frames_append(source, place, address, frames);
}
