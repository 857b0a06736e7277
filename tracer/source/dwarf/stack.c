#include "tracer/source/dwarf/stack.h"

#include "tracer/source/dwarf/types.h"

#include <dwarf.h>

struct frame_reader {
    int base;
    bool base_known;
    GArray *objects;
};

static size_t single_location(Dwarf_Die *die, unsigned name, Dwarf_Op **steps)
{
    Dwarf_Attribute attribute;
    size_t count;

    return dwarf_attr(die, name, &attribute) && dwarf_getlocation(&attribute, steps, &count) == 0
               ? count
               : 0;
}

static void add_variable(struct frame_reader *reader, Dwarf_Die *variable)
{
    Dwarf_Op *step;

    if (single_location(variable, DW_AT_location, &step) != 1)
        return;
    struct type type = type_of(variable);
    struct source_stack_object object = { reader->base, (int64_t)step->number,
                                          type.reference ? sizeof(uint64_t) : type_size(&type) };
    if (step->atom >= DW_OP_breg0 && step->atom <= DW_OP_breg31)
        object.base = step->atom - DW_OP_breg0;
    else if (step->atom != DW_OP_fbreg || !reader->base_known)
        return;
    g_array_append_val(reader->objects, object);
}

static void add_block(struct frame_reader *reader, Dwarf_Die *block, unsigned depth)
{
    Dwarf_Die child;

    FOR_EACH_CHILD (child, block) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter)
            add_variable(reader, &child);
        else if ((tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) &&
                 depth < MAX_DIE_DEPTH)
            add_block(reader, &child, depth + 1);
    }
}

void stack_objects_of(Dwarf_Die *function, GArray *objects)
{
    struct frame_reader reader = { .base = BASE_IS_FRAME_ADDRESS, .objects = objects };
    Dwarf_Op *step;

    if (single_location(function, DW_AT_frame_base, &step) == 1) {
        bool in_register = step->atom >= DW_OP_reg0 && step->atom <= DW_OP_reg31;
        reader.base_known = in_register || step->atom == DW_OP_call_frame_cfa;
        if (in_register)
            reader.base = step->atom - DW_OP_reg0;
    }
    add_block(&reader, function, 0);
}
