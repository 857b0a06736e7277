/* Follows control through one function. A probe planted in data, or in the middle of an
 * instruction, would corrupt the program, so nothing counts as code unless control reaches it.
 *
 * The one guess is that a call returns. Those guesses are followed last, and one that leads to
 * nonsense (no instruction, a privileged one, or an overlap) is withdrawn and the walk repeated.
 * Nonsense that no guess explains leaves the whole function without steps. */
#include "tracer/x86/walk.h"

#include "tracer/elf/search.h"
#include "tracer/x86/scan.h"

enum { MOST_RETRACTIONS = 16 };

/* A byte's mark is an enum entered_by, or'ed with these. */
enum { MARK_START = 1 << 6, MARK_INSIDE = 1 << 7, MARK_ENTERED = MARK_START - 1 };

struct lead {
    uint64_t address;
    uint64_t guess; /* the last call that was taken to return on the way here, or 0 */
};

struct walk {
    struct flow_graph *graph;
    uint8_t *marks; /* for each byte of each part */
    GArray *steps, *edges;
    GArray *certain, *guessed; /* struct lead */
    GArray *retracted;         /* addresses of calls */
    GArray *unlocked;          /* addresses just past a lock prefix, where a jump lands */
    uint64_t wrong_guess;
    bool lost; /* it has met nonsense */
};

/* NULL outside the function. `room` gets the bytes that are left in the part. */
static uint8_t *mark_at(const struct walk *walk, uint64_t address, size_t *room)
{
    const struct function *function = walk->graph->function;
    uint8_t *marks = walk->marks;

    for (uint32_t i = 0; i < function->part_count; i++) {
        struct elf_range part = function->parts[i];

        if (elf_range_holds(part, address)) {
            *room = part.end - address;
            return marks + (address - part.start);
        }
        marks += part.end - part.start;
    }
    return NULL;
}

static bool note_entry(struct walk *walk, uint64_t address, enum entered_by how)
{
    size_t room;
    uint8_t *mark = mark_at(walk, address, &room);

    if (mark)
        *mark |= how;
    return mark != NULL;
}

static bool enter(struct walk *walk, struct lead lead, enum entered_by how)
{
    if (!note_entry(walk, lead.address, how))
        return false;
    g_array_append_val(how == ENTERED_BY_RETURN ? walk->guessed : walk->certain, lead);
    return true;
}

static bool lists(const GArray *addresses, uint64_t address)
{
    for (guint i = 0; i < addresses->len; i++)
        if (g_array_index(addresses, uint64_t, i) == address)
            return true;
    return false;
}

/* A call whose target pops the return address only wants to know where it is. */
static bool call_returns(struct walk *walk, const struct instruction *call)
{
    const struct flow_graph *graph = walk->graph;
    struct instruction first;

    if (lists(walk->retracted, call->address) ||
        code_never_returns(flow_callee_of(graph->code, call)))
        return false;
    return code_function_at(graph->code, call->target) != graph->function ||
           !instruction_at(graph->code->file, call->target, &first) ||
           first.zydis.mnemonic != ZYDIS_MNEMONIC_POP;
}

static void follow_computed_jump(struct walk *walk, const struct instruction *jump, struct lead run,
                                 struct step *step)
{
    guint known = walk->edges->len;

    if (!jump->memory.rip_relative && !resolve_jump(walk->graph, run.address, jump, walk->edges))
        walk->graph->entries_known = false;
    else
        step->leaves = walk->edges->len == known;
    for (guint i = known; i < walk->edges->len; i++)
        enter(walk, (struct lead){ g_array_index(walk->edges, struct table_edge, i).to, run.guess },
              ENTERED_BY_TABLE);
}

static void add_step(struct walk *walk, const struct instruction *instruction, struct lead run)
{
    struct lead target = { instruction->target, run.guess };
    struct lead after = { instruction->address + instruction->length, instruction->address };
    struct step step = { .address = instruction->address,
                         .target = instruction->target,
                         .length = instruction->length,
                         .flow = instruction->flow };

    if (step.flow == FLOW_CALL) {
        enter(walk, target, ENTERED_BY_CALL);
        step.never_returns =
            !call_returns(walk, instruction) || !enter(walk, after, ENTERED_BY_RETURN);
    } else if (step.target) {
        step.leaves = !enter(walk, target, ENTERED_BY_JUMP);
    } else if (step.flow == FLOW_JUMP) {
        follow_computed_jump(walk, instruction, run, &step);
    }
    g_array_append_val(walk->steps, step);
}

static bool claim_bytes(uint8_t *mark, const struct instruction *instruction)
{
    for (size_t i = 0; i < instruction->length; i++)
        if (mark[i] & (MARK_START | MARK_INSIDE))
            return false;
    for (size_t i = 0; i < instruction->length; i++)
        mark[i] |= i ? MARK_INSIDE : MARK_START;
    return true;
}

/* Jumping over a lock prefix is the one overlap in honest code. Neither reading is probed. */
static bool skips_lock(const struct walk *walk, const struct instruction *instruction)
{
    size_t room;
    const uint8_t *next = mark_at(walk, instruction->address + 1, &room);

    return instruction->zydis.attributes & ZYDIS_ATTRIB_HAS_LOCK && next && *next & ENTERED_BY_JUMP;
}

static void follow(struct walk *walk, struct lead run)
{
    const struct elf_file *file = walk->graph->code->file;
    struct instruction instruction;
    size_t room;

    for (uint64_t address = run.address;; address += instruction.length) {
        uint8_t *mark = mark_at(walk, address, &room);

        if (!mark || *mark & MARK_START || lists(walk->unlocked, address))
            return;
        if (!instruction_at(file, address, &instruction) || instruction.length > room ||
            !instruction_is_plausible(file, &instruction) || !claim_bytes(mark, &instruction)) {
            walk->wrong_guess = walk->lost ? walk->wrong_guess : run.guess;
            walk->lost = true;
            return;
        }
        if (skips_lock(walk, &instruction))
            g_array_append_vals(walk->unlocked, &(uint64_t){ address + 1 }, 1);
        else
            add_step(walk, &instruction, run);
        if (instruction.flow != FLOW_NEXT && instruction.flow != FLOW_BRANCH)
            return;
    }
}

static void follow_leads(struct walk *walk)
{
    while (walk->certain->len || walk->guessed->len) {
        GArray *leads = walk->certain->len ? walk->certain : walk->guessed;
        struct lead lead = g_array_index(leads, struct lead, leads->len - 1);

        g_array_set_size(leads, leads->len - 1);
        follow(walk, lead);
    }
}

/* Only a symbol is proof of another entry. What a sweep saw is noted, and not followed. */
static void enter_from_outside(struct walk *walk, struct elf_range part)
{
    const struct code *code = walk->graph->code;
    size_t end = first_from(code->references, part.end);

    for (size_t i = first_from(code->references, part.start); i < end; i++) {
        const struct reference *reference = &g_array_index(code->references, struct reference, i);

        if (reference->kind == REFERENCE_CALL && !reference->from)
            enter(walk, (struct lead){ reference->to, 0 }, ENTERED_BY_CALL);
        else if (reference->to != walk->graph->function->entry &&
                 (reference->kind == REFERENCE_ADDRESS ||
                  code_function_at(code, reference->from) != walk->graph->function))
            note_entry(walk, reference->to, ENTERED_BY_STRANGER);
    }
}

static void walk_once(struct walk *walk)
{
    struct flow_graph *graph = walk->graph;
    const struct function *function = graph->function;

    memset(walk->marks, 0, function->size);
    g_array_set_size(walk->steps, 0);
    g_array_set_size(walk->edges, 0);
    g_array_set_size(walk->unlocked, 0);
    g_array_set_size(graph->landings, 0);
    walk->wrong_guess = 0;
    walk->lost = false;
    graph->entries_known = true;
    for (uint32_t i = 0; i < function->part_count; i++) {
        const struct piece *piece = piece_at(graph->code, function->parts[i].start);

        graph->entries_known &= elf_landings(graph->code->file, &piece->unwind, graph->landings);
        enter_from_outside(walk, function->parts[i]);
    }
    for (guint i = 0; i < graph->landings->len; i++)
        enter(walk, (struct lead){ g_array_index(graph->landings, struct landing, i).pad, 0 },
              ENTERED_BY_UNWINDER);
    enter(walk, (struct lead){ function->entry, 0 }, ENTERED_BY_CALL);
    follow_leads(walk);
}

/* If what was not reached is code after all, it may jump or run into what was. What follows a call
 * that cannot return is dead, and is not missed. */
static void survey_gap(struct walk *walk, struct elf_range gap, bool is_dead)
{
    struct instruction instruction;
    bool runs_on = false;

    while (gap.start < gap.end) {
        if (!instruction_at(walk->graph->code->file, gap.start, &instruction)) {
            gap.start++;
            continue;
        }
        gap.start += instruction.length;
        if (instruction_is_padding(&instruction.zydis))
            continue;
        walk->graph->unreached += !is_dead && instruction.flow != FLOW_STOP;
        runs_on = instruction.flow == FLOW_NEXT || instruction.flow == FLOW_BRANCH ||
                  instruction.flow == FLOW_CALL;
        note_entry(walk, instruction.target, ENTERED_BY_STRANGER);
    }
    if (runs_on)
        note_entry(walk, gap.end, ENTERED_BY_STRANGER);
}

static void survey_gaps(struct walk *walk)
{
    const struct function *function = walk->graph->function;
    const struct step *steps = (const struct step *)walk->steps->data;
    guint next = 0;

    for (uint32_t i = 0; i < function->part_count; i++) {
        struct elf_range rest = function->parts[i];
        bool is_dead = false;

        for (; next < walk->steps->len && steps[next].address < rest.end; next++) {
            survey_gap(walk, (struct elf_range){ rest.start, steps[next].address }, is_dead);
            is_dead = steps[next].never_returns && !lists(walk->retracted, steps[next].address);
            rest.start = steps[next].address + steps[next].length;
        }
        survey_gap(walk, rest, is_dead);
    }
}

static void finish_steps(struct walk *walk)
{
    size_t room;

    g_array_sort(walk->steps, compare_addresses);
    survey_gaps(walk);
    for (guint i = 0; i < walk->steps->len; i++) {
        struct step *step = &g_array_index(walk->steps, struct step, i);

        step->entered = *mark_at(walk, step->address, &room) & MARK_ENTERED;
        /* Code that nothing reaches suggests a table that was missed or cut short. */
        if (walk->graph->unreached && step->flow == FLOW_JUMP && !step->target && !step->leaves)
            walk->graph->entries_known = false;
    }
}

GArray *walk_function(struct flow_graph *graph)
{
    g_autofree uint8_t *marks = g_malloc(graph->function->size);
    g_autoptr(GArray) certain = g_array_new(false, false, sizeof(struct lead));
    g_autoptr(GArray) guessed = g_array_new(false, false, sizeof(struct lead));
    g_autoptr(GArray) retracted = g_array_new(false, false, sizeof(uint64_t));
    g_autoptr(GArray) unlocked = g_array_new(false, false, sizeof(uint64_t));
    struct walk walk = {
        .graph = graph,
        .marks = marks,
        .steps = g_array_new(false, false, sizeof(struct step)),
        .edges = g_array_new(false, false, sizeof(struct table_edge)),
        .certain = certain,
        .guessed = guessed,
        .retracted = retracted,
        .unlocked = unlocked,
    };

    for (walk_once(&walk); walk.wrong_guess && retracted->len < MOST_RETRACTIONS; walk_once(&walk))
        g_array_append_val(retracted, walk.wrong_guess);
    graph->entries_known &= !walk.lost && !retracted->len;
    if (walk.lost)
        g_array_set_size(walk.steps, 0);
    finish_steps(&walk);
    graph->step_count = walk.steps->len;
    graph->steps = (struct step *)g_array_free(walk.steps, false);
    g_array_sort(walk.edges, compare_addresses);
    return walk.edges;
}
