#include "tracer/x86/path.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>

/* The turn that looks at the fewest other places is the wait; the others do the work. */
enum { COST_OF_STEP = 1, COST_OF_LOAD = 64 };

static const struct flow_graph *graph_of(const struct path *path,
                                         const struct program_view *program)
{
    return program->graph(program->context, path->at.function);
}

static bool is_at_start(const struct path *path)
{
    return path->at.function == path->start.function && path->at.step == path->start.step;
}

void path_decide(struct path *path, struct formula holds)
{
    if (path->decision_count < MOST_DECISIONS)
        path->decisions[path->decision_count++] = holds;
    else
        path->decisions[MOST_DECISIONS - 1].form = FORMULA_DERIVED;
}

enum path_event path_fall_through(struct path *path, const struct program_view *program)
{
    return flow_falls_through(graph_of(path, program), path->at.step++) ? PATH_GOES_ON : PATH_ENDS;
}

static enum path_event go_to(struct path *path, const struct program_view *program,
                             uint32_t function, uint64_t address)
{
    path->at.function = function;
    path->at.step = flow_step_at(graph_of(path, program), address);
    return path->at.step == NO_STEP ? PATH_ENDS : PATH_GOES_ON;
}

enum path_event path_jump(struct path *path, const struct program_view *program)
{
    return go_to(path, program, path->at.function,
                 graph_of(path, program)->steps[path->at.step].target);
}

static enum path_event go_back(struct path *path, const struct program_view *program)
{
    symbolic_return(&path->state);
    if (path->depth == 0)
        return path->stage == STAGE_AFTER ? PATH_LEAVES : PATH_ENDS;
    path->at = path->returns[--path->depth];
    return path_fall_through(path, program);
}

/* The kernel looks at a futex again before it sleeps, so a stale value of it costs one turn. */
static bool system_call_passes(const struct path *path, int number, int address, int operation)
{
    const struct formula *gprs = path->state.gprs;
    uint64_t command = gprs[operation].offset & FUTEX_CMD_MASK;

    if (gprs[number].symbol)
        return false;
    if (gprs[number].offset == SYS_futex)
        return formula_same(gprs[address], path->place) && !gprs[operation].symbol &&
               (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET);
    return gprs[number].offset == SYS_sched_yield || gprs[number].offset == SYS_nanosleep ||
           gprs[number].offset == SYS_clock_nanosleep;
}

static bool call_passes(const struct path *path, enum call_role role)
{
    if (role == ROLE_POLL)
        return formula_same(path->state.gprs[GPR_RDI], formula_constant(0));
    if (role == ROLE_SYSTEM_CALL)
        return system_call_passes(path, GPR_RDI, GPR_RSI, GPR_RDX);
    return role == ROLE_PASSES_TIME;
}

static void begin_turn(struct path *path, struct formula place)
{
    symbolic_forget_load(&path->state);
    path->place = place;
    path->decision_count = 0;
    path->retries = path->expected = path->stored = false;
}

static bool has_reason_to_return(const struct path *path)
{
    return path->retries || (path->decision_count && !path->stored);
}

/* Back at the start. The address may only have looked different because the path began without
 * knowing how it was made; a whole turn later that is settled. */
static enum path_event come_round(struct path *path, struct formula address)
{
    if (!has_reason_to_return(path))
        return PATH_ENDS;
    if (formula_same(address, path->place))
        return PATH_ARRIVES;
    if (path->second_turn)
        return PATH_ENDS;
    path->second_turn = true;
    path->stage = STAGE_LEAD_IN;
    return PATH_GOES_ON;
}

static enum path_event run_call(struct path *path, const struct program_view *program,
                                const struct usage *usage, bool is_tail)
{
    enum call_role role = program->role(program->context, usage->callee);
    const struct function *callee = usage->callee.function;

    if (is_at_start(path) && path->stage == STAGE_LEAD_IN) {
        begin_turn(path, path->state.gprs[GPR_RDI]);
        path->stage = STAGE_IN_CALL;
    } else if (is_at_start(path)) {
        return come_round(path, path->state.gprs[GPR_RDI]);
    }
    if (role == ROLE_UNKNOWN && callee && path->depth < DEEPEST_CALLS) {
        if (!is_tail) {
            path->returns[path->depth++] = path->at;
            symbolic_call(&path->state);
        }
        return go_to(path, program, callee->index, callee->entry);
    }
    if (path->stage == STAGE_AFTER && !call_passes(path, role))
        return PATH_ENDS;
    symbolic_skip_call(&path->state);
    return is_tail ? go_back(path, program) : path_fall_through(path, program);
}

static struct formula load_first(struct path *path, const struct instruction *instruction,
                                 const struct usage *usage, struct formula address)
{
    struct formula value =
        formula_loaded(symbolic_fresh(&path->state).symbol, usage->size * CHAR_BIT);
    struct formula expected = path->state.gprs[GPR_RAX];

    begin_turn(path, address);
    path->stage = STAGE_AFTER;
    path->retries = usage->kind == SITE_CAS;
    if (path->retries)
        path_decide(path,
                    formula_compare(value, expected, MIN(instruction->operands[0].size, WORD_BITS),
                                    CONDITION_EQUAL | 1));
    return value;
}

/* Looks at an access after the load, and sets `value` if it is a second look at the place. */
static enum path_event meet_access(struct path *path, const struct usage *usage,
                                   struct formula address, struct formula *value)
{
    bool expects_loaded =
        usage->kind == SITE_CAS && path->state.gprs[GPR_RAX].form != FORMULA_PLAIN;

    if (is_at_start(path))
        return come_round(path, address);
    if (!formula_same(address, path->place)) {
        path->cost += symbolic_is_stack(&path->state, address) ? 0 : COST_OF_LOAD;
        return PATH_GOES_ON;
    }
    if (usage->kind == SITE_STORE || usage->kind == SITE_UPDATE)
        return PATH_ENDS;
    /* An update goes ahead whatever was loaded, unless it is the loaded value that it expects. */
    if (usage->kind == SITE_LOAD ? has_reason_to_return(path)
                                 : path->retries && usage->kind == SITE_CAS)
        return PATH_ARRIVES;
    if (usage->kind != SITE_LOAD && !expects_loaded)
        return PATH_ENDS;
    path->retries |= expects_loaded;
    path->expected |= expects_loaded;
    *value = symbolic_fresh(&path->state);
    return PATH_GOES_ON;
}

static enum path_event run_access(struct path *path, const struct instruction *instruction,
                                  const struct usage *usage)
{
    struct symbolic *state = &path->state;
    struct formula address = symbolic_address(state, &instruction->memory);
    struct formula value = symbolic_read(state, address);
    bool is_first = path->stage == STAGE_IN_CALL
                        ? formula_same(address, path->place)
                        : path->stage == STAGE_LEAD_IN && is_at_start(path);

    if (usage->place == PLACE_SLOT)
        symbolic_note_stack(state, address);
    if (is_first && !instruction->memory.reads)
        return PATH_ENDS;
    if (is_first) {
        value = load_first(path, instruction, usage, address);
    } else if (path->stage == STAGE_AFTER && usage->shared) {
        enum path_event event = meet_access(path, usage, address, &value);

        if (event != PATH_GOES_ON || path->stage != STAGE_AFTER)
            return event;
    }
    bool is_place = path->stage == STAGE_AFTER && formula_same(address, path->place);
    struct formula stored = symbolic_run(state, instruction, value);
    if (instruction->memory.writes && !is_place) {
        if (path->stage == STAGE_AFTER && usage->shared && !symbolic_is_stack(state, address)) {
            if ((stored.form == FORMULA_PLAIN && !path->expected) || usage->kind != SITE_STORE)
                return PATH_ENDS;
            path->stored = true;
        }
        symbolic_write(state, address, stored);
    }
    return PATH_GOES_ON;
}

static enum path_event run_branch(struct path *path, const struct program_view *program,
                                  const struct instruction *instruction, struct formula *condition)
{
    *condition = symbolic_condition(&path->state, instruction);
    for (int i = 0; i < path->decision_count && condition->symbol; i++)
        if (path->decisions[i].symbol == condition->symbol)
            *condition = formula_constant(path->decisions[i].negated == condition->negated);
    if (condition->symbol)
        return PATH_FORKS;
    return condition->offset ? path_jump(path, program) : path_fall_through(path, program);
}

static enum path_event run_in_place(struct path *path, const struct program_view *program,
                                    const struct instruction *instruction,
                                    const struct usage *usage)
{
    enum path_stage stage = path->stage;

    if (usage->system_call) {
        if (stage == STAGE_AFTER && !system_call_passes(path, GPR_RAX, GPR_RDI, GPR_RSI))
            return PATH_ENDS;
        path->state.gprs[GPR_RAX] = symbolic_fresh(&path->state);
    } else if (usage->place != PLACE_NONE) {
        enum path_event event = run_access(path, instruction, usage);

        /* A second turn starts with this same step. */
        if (event != PATH_GOES_ON || (stage == STAGE_AFTER && path->stage == STAGE_LEAD_IN))
            return event;
    } else {
        symbolic_run(&path->state, instruction, formula_constant(0));
    }
    return path->state.forgot ? PATH_ENDS : path_fall_through(path, program);
}

enum path_event path_advance(struct path *path, const struct program_view *program,
                             struct formula *condition)
{
    const struct usage *usage =
        &program->usages(program->context, path->at.function)[path->at.step];
    struct instruction instruction;

    flow_decode(graph_of(path, program), path->at.step, &instruction);
    path->cost += COST_OF_STEP;
    switch (instruction.flow) {
    case FLOW_NEXT:
        return run_in_place(path, program, &instruction, usage);
    case FLOW_CALL:
        return run_call(path, program, usage, false);
    case FLOW_JUMP:
        if (usage->calls)
            return run_call(path, program, usage, true);
        *condition = formula_constant(0);
        return instruction.target ? path_jump(path, program) : PATH_FORKS;
    case FLOW_BRANCH:
        return run_branch(path, program, &instruction, condition);
    case FLOW_RETURN:
        return go_back(path, program);
    default:
        return PATH_ENDS;
    }
}
