#include "tracer/elf/search.h"
#include "tracer/x86/scan.h"

static struct piece *piece_number(const struct code *code, uint32_t index)
{
    return &g_array_index(code->pieces, struct piece, index);
}

static uint32_t number_of(const struct code *code, const struct piece *piece)
{
    return piece - piece_number(code, 0);
}

static struct reference *reference_number(const struct code *code, size_t index)
{
    return &g_array_index(code->references, struct reference, index);
}

static struct function *function_number(const struct code *code, uint32_t index)
{
    return &g_array_index(code->functions, struct function, index);
}

static void refer_from_data(struct code *code)
{
    for (guint i = 0; i < code->file->slots->len; i++) {
        const struct elf_slot *slot = &g_array_index(code->file->slots, struct elf_slot, i);
        struct reference reference = { slot->target, 0, REFERENCE_ADDRESS };

        if (!slot->linkage && piece_at(code, slot->target))
            g_array_append_val(code->references, reference);
    }
}

static void mark_referred_pieces(struct code *code)
{
    for (guint i = 0; i < code->references->len; i++) {
        const struct reference *reference = reference_number(code, i);
        struct piece *piece = piece_at(code, reference->to);

        if (!piece || piece->unwind.range.start != reference->to)
            continue;
        piece->called |= reference->kind == REFERENCE_CALL;
        if (reference->kind == REFERENCE_ADDRESS)
            piece->traits |= FUNCTION_ADDRESS_TAKEN;
    }
}

static bool is_jump(const struct reference *reference)
{
    return reference->kind == REFERENCE_JUMP || reference->kind == REFERENCE_BRANCH;
}

/* Whether a jump shows its target to be a cold part of the function that jumps. Without names,
 * the signs are an arrival that no call could make, or a conditional jump to code that nothing
 * else mentions. */
static bool is_cold_part(const struct piece *part, const struct piece *home,
                         const struct reference *jump)
{
    if (part == home || part->called || part->traits & (FUNCTION_STUB | FUNCTION_ADDRESS_TAKEN) ||
        home->unwind.inside_frame)
        return false;
    if (part->name)
        return strstr(part->name, ".cold") != NULL;
    if (part->unwind.inside_frame)
        return true;
    return part->unwind.range.start < home->unwind.range.start && jump->kind == REFERENCE_BRANCH;
}

/* Leaves in each piece's `function` the number of the piece that holds its function's entry. */
static void find_homes(struct code *code)
{
    for (guint i = 0; i < code->pieces->len; i++)
        piece_number(code, i)->function = i;
    for (guint i = 0; i < code->references->len; i++) {
        const struct reference *jump = reference_number(code, i);
        struct piece *part = is_jump(jump) ? piece_at(code, jump->to) : NULL;
        struct piece *home = part ? piece_at(code, jump->from) : NULL;

        if (!home || part->function != number_of(code, part) || part->has_parts ||
            home->function != number_of(code, home) || !is_cold_part(part, home, jump))
            continue;
        part->function = home->function;
        home->has_parts = true;
    }
}

static void make_functions(struct code *code)
{
    g_autofree uint32_t *numbers = g_new(uint32_t, code->pieces->len);

    for (guint i = 0; i < code->pieces->len; i++) {
        const struct piece *piece = piece_number(code, i);
        struct function function = { .name = piece->name,
                                     .entry = piece->unwind.range.start,
                                     .index = code->functions->len,
                                     .traits = FUNCTION_NEVER_RETURNS };

        numbers[i] = function.index;
        if (piece->function == i)
            g_array_append_val(code->functions, function);
    }
    for (guint i = 0; i < code->pieces->len; i++) {
        struct piece *piece = piece_number(code, i);

        piece->function = numbers[piece->function];
        function_number(code, piece->function)->part_count++;
    }
}

static void gather_parts(struct code *code)
{
    struct elf_range *next = code->parts = g_new(struct elf_range, code->pieces->len);

    for (guint i = 0; i < code->functions->len; i++) {
        struct function *function = function_number(code, i);

        function->parts = next;
        next += function->part_count;
        function->part_count = 0;
    }
    for (guint i = 0; i < code->pieces->len; i++) {
        const struct piece *piece = piece_number(code, i);
        struct function *function = function_number(code, piece->function);

        function->parts[function->part_count++] = piece->unwind.range;
        function->size += piece->unwind.range.end - piece->unwind.range.start;
        function->instruction_count += piece->instruction_count;
        function->traits |= piece->traits;
        if (piece->may_return || piece->traits & FUNCTION_STUB)
            function->traits &= ~FUNCTION_NEVER_RETURNS;
    }
}

/* A function without a return of its own still returns if one that it jumps to does. */
static void find_returning_functions(struct code *code)
{
    for (bool changed = true; changed;) {
        changed = false;
        for (guint i = 0; i < code->references->len; i++) {
            const struct reference *jump = reference_number(code, i);
            const struct piece *piece = is_jump(jump) ? piece_at(code, jump->from) : NULL;
            struct function *from = piece ? function_number(code, piece->function) : NULL;

            if (!from || !(from->traits & FUNCTION_NEVER_RETURNS) ||
                code_function_at(code, jump->to) == from ||
                code_never_returns(code_callee_at(code, jump->to)))
                continue;
            from->traits &= ~FUNCTION_NEVER_RETURNS;
            changed = true;
        }
    }
}

enum { CALLER_SHIFT = 32 };

/* Each call between two functions once, as the caller's index above the callee's. */
static GArray *list_calls(const struct code *code)
{
    GArray *calls = g_array_new(false, false, sizeof(uint64_t));
    const struct function *callee = NULL;

    for (guint i = 0; i < code->references->len; i++) {
        const struct reference *reference = reference_number(code, i);
        const struct function *caller = code_function_at(code, reference->from);

        if (i == 0 || reference[-1].to != reference->to)
            callee = code_callee_at(code, reference->to).function;
        if (!caller || !callee || caller == callee || reference->kind == REFERENCE_ADDRESS)
            continue;
        uint64_t call = (uint64_t)caller->index << CALLER_SHIFT | callee->index;
        g_array_append_val(calls, call);
    }
    sort_unique(calls);
    return calls;
}

static void link_functions(struct code *code)
{
    g_autoptr(GArray) calls = list_calls(code);
    const uint64_t *call = (const uint64_t *)calls->data;
    uint32_t *next = code->links = g_new(uint32_t, 2 * calls->len + 1);

    for (guint i = 0; i < calls->len; i++) {
        function_number(code, call[i] >> CALLER_SHIFT)->callee_count++;
        function_number(code, (uint32_t)call[i])->caller_count++;
    }
    for (guint i = 0; i < code->functions->len; i++) {
        struct function *function = function_number(code, i);

        function->callees = next;
        function->callers = next + function->callee_count;
        next = function->callers + function->caller_count;
        function->callee_count = function->caller_count = 0;
    }
    for (guint i = 0; i < calls->len; i++) {
        struct function *caller = function_number(code, call[i] >> CALLER_SHIFT);
        struct function *callee = function_number(code, (uint32_t)call[i]);

        caller->callees[caller->callee_count++] = callee->index;
        callee->callers[callee->caller_count++] = caller->index;
    }
}

struct code *code_scan(const struct elf_file *file)
{
    struct code *code = g_new0(struct code, 1);

    code->file = file;
    code->pieces = g_array_new(false, false, sizeof(struct piece));
    code->references = g_array_new(false, false, sizeof(struct reference));
    code->tables = g_array_new(false, false, sizeof(struct jump_table));
    code->functions = g_array_new(false, false, sizeof(struct function));
    find_pieces(code);
    sweep_pieces(code);
    discover_pieces(code);
    sweep_pieces(code);
    measure_tables(code);
    refer_from_data(code);
    g_array_sort(code->references, compare_addresses);
    mark_referred_pieces(code);
    find_homes(code);
    make_functions(code);
    gather_parts(code);
    find_returning_functions(code);
    link_functions(code);
    return code;
}

void code_free(struct code *code)
{
    if (!code)
        return;
    for (guint i = 0; i < code->pieces->len; i++)
        g_free(piece_number(code, i)->starts);
    g_array_unref(code->pieces);
    g_array_unref(code->references);
    g_array_unref(code->tables);
    g_array_unref(code->functions);
    g_free(code->parts);
    g_free(code->links);
    g_free(code);
}

const struct elf_file *code_file(const struct code *code)
{
    return code->file;
}

const struct function *code_functions(const struct code *code, size_t *count)
{
    *count = code->functions->len;
    return (const struct function *)code->functions->data;
}

const struct function *code_function_at(const struct code *code, uint64_t address)
{
    const struct piece *piece = piece_at(code, address);

    if (!piece || piece->function >= code->functions->len)
        return NULL;
    return function_number(code, piece->function);
}
