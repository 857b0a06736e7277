/* Types, as far as an access needs them: size, qualifiers, fields and what a pointer leads to. */
#pragma once

#include "tracer/source/dwarf/units.h"

enum qualifier { QUALIFIER_VOLATILE = 1 << 0, QUALIFIER_ATOMIC = 1 << 1 };

/* A type with its typedefs, qualifiers and references peeled off. All zero is an unknown type. */
struct type {
    Dwarf_Die die;
    int tag;
    uint8_t qualifiers;
    bool reference;
};

static inline bool type_known(const struct type *type)
{
    return type->tag != 0;
}

/* The type of a variable, a field or anything else with a DW_AT_type. */
struct type type_of(Dwarf_Die *entity);

/* The same for a variable or a field, with an _Atomic that only its declaration shows. */
struct type type_of_object(struct debug_info *info, Dwarf_Die *object);

/* What a pointer points to, or an array holds. */
struct type type_target(struct type *type);

/* A field, also of a base class or an anonymous member. Adds its place to `offset`. */
struct type type_field(struct debug_info *info, struct type *type, const char *name,
                       int64_t *offset);

/* A template's first argument, which is what a container holds. */
struct type type_argument(struct type *type);

/* 0 if unknown. */
uint64_t type_size(struct type *type);

bool type_is_record(const struct type *type);
bool type_is_array(const struct type *type);
bool type_is_pointer(const struct type *type);

/* The name that an enumeration gives to a value, or NULL. */
const char *type_enumerator(struct type *type, uint64_t value);
