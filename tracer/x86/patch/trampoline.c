/* A trampoline is its window's instructions, with a switch for each hook:
 *
 *     switch:   nop; jmp entry        one byte turns the two into a single long nop
 *     plain:    the instruction
 *     next:     ...
 *
 * The rest lies apart, so that a trampoline whose hooks are off runs straight through:
 *
 *     hook:     struct hook
 *     entry:    save %rcx and %rax below the red zone; jmp agent's `before`
 *     real:     the instruction; jmp agent's `after`
 *     scratch:  the instruction on the thread's scratch; jmp next, or agent's `after`
 */
#include "tracer/x86/patch/trampoline.h"

#include "tracer/elf/search.h"
#include "tracer/x86/patch/assembler.h"

/* A hook whose switch is written, and whose other part is still to come. */
struct open_hook {
    struct placed_hook placed;
    uint32_t start, plain, next;
};

struct emitter {
    struct patch_plan *plan;
    const struct placed_hook *hook, *end; /* the next to be written */
    GArray *open;
    GArray *detours;
    uint64_t origin;
};

static void mark_clean(struct emitter *emitter, uint64_t original)
{
    add_mark(emitter->plan, (struct mark){ .original = original });
}

static void emit_switch(struct emitter *emitter, const struct placed_hook *placed,
                        uint64_t original)
{
    struct patch_plan *plan = emitter->plan;
    struct open_hook open = { .placed = *placed, .start = here(plan) };
    struct hook_switch hook_switch = { open.start + 2, placed->hook.site };

    mark_clean(emitter, original);
    EMIT(plan, 0x0f, 0x1f, 0x00, OPCODE_JUMP); /* nopl (%rax); jmp entry */
    emit_distance(plan, 0);
    open.plain = open.next = here(plan);
    g_array_append_val(emitter->open, open);
    g_array_append_val(plan->switches, hook_switch);
}

/* The next hook, if it stands at that instruction and moment. */
static const struct placed_hook *hook_due(const struct emitter *emitter, uint64_t address,
                                          enum hook_moment moment)
{
    const struct placed_hook *hook = emitter->hook;

    return hook < emitter->end && hook->address == address && hook->moment == moment ? hook : NULL;
}

static bool is_tail_call(const struct placed_hook *placed)
{
    return placed && placed->hook.kind == HOOK_CALL &&
           (placed->wrapped || (placed->hook.flags & HOOK_TAIL_CALL));
}

static void emit_switches(struct emitter *emitter, uint64_t address, enum hook_moment moment,
                          uint64_t original)
{
    for (const struct placed_hook *hook;
         (hook = hook_due(emitter, address, moment)) && !is_tail_call(hook); emitter->hook++)
        emit_switch(emitter, hook, original);
}

static void emit_wrapped_call(struct emitter *emitter, struct placed_hook placed,
                              const struct instruction *jump)
{
    struct patch_plan *plan = emitter->plan;

    mark_clean(emitter, 0);
    emit_stack_step(plan, -(int32_t)sizeof(uint64_t)); /* keeps the stack aligned */
    emit_jump_as_call(plan, jump);
    emit_stack_step(plan, sizeof(uint64_t));
    placed.hook.kind = HOOK_RETURN;
    emit_switch(emitter, &placed, 0);
    EMIT(plan, 0xc3); /* ret */
}

/* The hook of a conditional one runs only if it is taken. */
static void emit_tail_call(struct emitter *emitter, const struct instruction *jump)
{
    struct patch_plan *plan = emitter->plan;
    const struct placed_hook *placed = emitter->hook++;
    uint32_t not_taken = jump->flow == FLOW_BRANCH ? emit_opposite_branch(plan, jump) : 0;

    emit_switch(emitter, placed, jump->address);
    mark_clean(emitter, jump->address);
    if (placed->wrapped)
        emit_wrapped_call(emitter, *placed, jump);
    else
        emit_copy(plan, jump, here(plan));
    if (not_taken)
        set_distance(plan, not_taken, here(plan));
    while (hook_due(emitter, jump->address, HOOK_BEFORE))
        emitter->hook++; /* the jump's own load of its target */
}

static void add_detour(struct emitter *emitter, uint64_t address)
{
    struct detour detour = { address - emitter->origin, here(emitter->plan) };

    g_array_append_val(emitter->detours, detour);
}

static struct open_hook *access_ending_at(const struct emitter *emitter, uint32_t offset)
{
    GArray *open = emitter->open;
    struct open_hook *last =
        open->len ? &g_array_index(open, struct open_hook, open->len - 1) : NULL;

    return last && last->plain == offset && hook_is_access(&last->placed.hook) ? last : NULL;
}

static void emit_step(struct emitter *emitter, struct window *window, uint32_t step)
{
    struct patch_plan *plan = emitter->plan;
    bool in_place = step == window->last && window_keeps_call(window);
    struct instruction instruction;

    flow_decode(window->graph, step, &instruction);

    uint64_t address = instruction.address, following = address + instruction.length;

    if (step == window->first ? window->kind == PATCH_BREAKPOINT : !in_place)
        add_detour(emitter, address);
    emit_switches(emitter, address, HOOK_ON_RETURN, address);
    if (step == window->first)
        window->jump_label = here(plan);
    emit_switches(emitter, address, HOOK_BEFORE, address);

    uint32_t plain = here(plan);
    struct open_hook *access = access_ending_at(emitter, plain);

    add_mark(plan, (struct mark){ .original = address, .restart = access ? access->start : 0 });
    if (is_tail_call(hook_due(emitter, address, HOOK_BEFORE))) {
        emit_tail_call(emitter, &instruction);
    } else {
        if (in_place)
            emit_jump_out(plan, address, FIXUP_RELATIVE);
        else
            emit_copy(plan, &instruction, plain);
        if (access)
            access->next = here(plan);
    }
    emit_switches(emitter, address, HOOK_AFTER, following);
    if (step == window->last && !in_place &&
        (instruction.flow == FLOW_NEXT || instruction.flow == FLOW_BRANCH)) {
        mark_clean(emitter, following);
        emit_jump_out(plan, following,
                      step_is_call_like(window->graph, step) ? FIXUP_RELATIVE : FIXUP_BRANCH);
    }
}

static void emit_entry(struct patch_plan *plan, const struct open_hook *open, uint32_t hook)
{
    struct mark mark = { .kind = MARK_PARTWAY, .restart = open->start };

    set_distance(plan, open->plain - sizeof(int32_t), here(plan));
    add_mark(plan, mark);
    emit_stack_step(plan, -ENTRY_FRAME);
    mark.pushed = ENTRY_FRAME;
    add_mark(plan, mark);
    EMIT(plan, 0x48, 0x89, 0x0c, 0x24);       /* mov %rcx, (%rsp) */
    EMIT(plan, 0x48, 0x89, 0x44, 0x24, 0x08); /* mov %rax, 8(%rsp) */
    EMIT(plan, 0x48, 0x8d, 0x0d);             /* lea hook(%rip), %rcx */
    emit_distance(plan, hook);
    mark.kind = MARK_ENTERING;
    add_mark(plan, mark);
    emit_jump_through(plan, offsetof(struct detour_table, before));
}

static void emit_held(struct patch_plan *plan, const struct open_hook *open,
                      const struct instruction *instruction, bool on_scratch)
{
    add_mark(plan, (struct mark){ .kind = MARK_HELD, .restart = open->start });
    if (on_scratch)
        emit_scratch_copy(plan, instruction, open->start);
    else
        emit_copy(plan, instruction, open->start);
    emit_jump_through(plan, offsetof(struct detour_table, after));
}

/* A handler's hooks overwrite the scratch, so a signal before this makes the load start again. */
static void emit_fed_load(struct patch_plan *plan, const struct open_hook *open,
                          const struct instruction *instruction)
{
    add_mark(plan, (struct mark){ .kind = MARK_PARTWAY, .restart = open->start });
    emit_scratch_copy(plan, instruction, open->start);
    if (instruction->flow != FLOW_NEXT)
        return;
    add_mark(plan, (struct mark){ .original = instruction->address + instruction->length });
    EMIT(plan, OPCODE_JUMP);
    emit_distance(plan, open->next);
}

/* `hook` lies at offset `at`. */
static void emit_access_ways(struct patch_plan *plan, const struct open_hook *open,
                             struct hook *hook, uint32_t at)
{
    struct instruction instruction;

    flow_decode(open->placed.graph, open->placed.step, &instruction);
    if (hook->kind != HOOK_LOAD) {
        hook->real = (int32_t)(here(plan) - at);
        emit_held(plan, open, &instruction, false);
    }
    if (!open->placed.has_scratch)
        return;
    hook->scratch = (int32_t)(here(plan) - at);
    if (hook->kind == HOOK_LOAD)
        emit_fed_load(plan, open, &instruction);
    else
        emit_held(plan, open, &instruction, true);
}

static void emit_hook(struct patch_plan *plan, const struct open_hook *open)
{
    struct hook hook = open->placed.hook;

    emit_alignment(plan, sizeof(uint64_t));

    uint32_t at = here(plan);

    if (open->placed.linked)
        add_fixup(plan, (struct fixup){ .target = hook.displacement,
                                        .offset = at + offsetof(struct hook, displacement),
                                        .kind = FIXUP_ABSOLUTE });
    emit_bytes(plan, &hook, sizeof hook);
    emit_entry(plan, open, at);
    hook.plain = (int32_t)(open->plain - at);
    hook.next = (int32_t)(open->next - at);
    if (hook_is_access(&hook))
        emit_access_ways(plan, open, &hook, at);
    memcpy(plan->code->data + at, &hook, sizeof hook);
}

static void shorten_jumps_between_windows(struct patch_plan *plan, const GArray *windows)
{
    guint kept = 0;

    for (guint i = 0; i < plan->fixups->len; i++) {
        struct fixup fixup = g_array_index(plan->fixups, struct fixup, i);
        const struct window *window =
            fixup.kind == FIXUP_BRANCH ? record_up_to(windows, fixup.target) : NULL;

        if (window && window->address == fixup.target)
            set_distance(plan, fixup.offset, window->jump_label);
        else
            g_array_index(plan->fixups, struct fixup, kept++) = fixup;
    }
    g_array_set_size(plan->fixups, kept);
}

void trampolines_emit(struct patch_plan *plan, GArray *windows, const GArray *hooks,
                      GArray *detours, uint64_t origin)
{
    const struct placed_hook *first_hook = (const struct placed_hook *)hooks->data;
    g_autoptr(GArray) open = g_array_sized_new(false, false, sizeof(struct open_hook), hooks->len);
    struct emitter emitter = { plan, first_hook, first_hook + hooks->len, open, detours, origin };

    for (guint i = 0; i < windows->len; i++) {
        struct window *window = &g_array_index(windows, struct window, i);
        const struct placed_hook *first = emitter.hook;

        window->label = here(plan);
        for (uint32_t step = window->first; step <= window->last; step++)
            emit_step(&emitter, window, step);
        window->end_label = here(plan);
        if (window->kind == PATCH_BREAKPOINT)
            plan->breakpoint_sites += emitter.hook - first;
    }
    for (guint i = 0; i < open->len; i++)
        emit_hook(plan, &g_array_index(open, struct open_hook, i));
    shorten_jumps_between_windows(plan, windows);
}
