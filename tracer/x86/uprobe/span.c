/* Builds a span in three stages: lift its instructions, see what the registers alone will tell,
 * and order peeks at memory for the rest. */
#include "tracer/x86/uprobe/span.h"

#include "tracer/x86/flow.h"
#include "tracer/x86/uprobe/solution.h"

enum { WORD = 8, MAX_ITEMS = 64 };

struct draft {
    const struct listing *listing;
    const struct span_request *request;
    struct lifter lifter;
    struct machine at_start, at_trap;
    struct span span;
    struct span_item items[MAX_ITEMS];
    struct span_peek peeks[MAX_PEEKS];
    unsigned peek_bytes;
    bool writes_memory, writes_ahead; /* before the trap, and after it */
    struct solution solution;
};

static void name_arguments(struct draft *draft, struct span_item *call)
{
    static const uint8_t of_syscall[CALL_ARGUMENTS] = { RAX, RDI, RSI, RDX, R10, R8 };
    struct terms *terms = &draft->lifter.terms;
    const term_id *registers = draft->lifter.machine.registers;
    const struct instruction *instruction = &draft->listing->instructions[call->item.step];

    for (unsigned i = 0; i < CALL_ARGUMENTS; i++)
        call->call.arguments[i] =
            registers[call->item.call == CALL_RAW_SYSCALL ? of_syscall[i] : argument_register(i)];
    call->call.input = term_unknown(terms);
    call->call.stack_after =
        term_unary(terms, TERM_OFFSET, registers[RSP], call->item.tail_call ? WORD : 0);
    call->call.return_address = call->item.tail_call
                                    ? lift_stack_top(&draft->lifter)
                                    : term_unary(terms, TERM_OFFSET, registers[SNAPSHOT_IP],
                                                 instruction->address + instruction->length);
}

static void name_result(struct draft *draft, struct span_item *back)
{
    const term_id *registers = draft->lifter.machine.registers;

    back->call.result = registers[RAX];
    back->call.stack_after = registers[RSP];
    back->call.return_address =
        term_unary(&draft->lifter.terms, TERM_OFFSET, registers[SNAPSHOT_IP],
                   draft->listing->instructions[back->item.step].address);
}

static void lift_step(struct draft *draft, uint32_t step)
{
    const struct instruction *instruction = &draft->listing->instructions[step];
    struct span_item *accessing = NULL;

    for (struct span_item *item = draft->items; item < draft->items + draft->span.item_count;
         item++) {
        if (item->item.step == step && item->item.kind == ITEM_ACCESS)
            accessing = item;
        else if (item->item.step == step && item->item.kind == ITEM_CALL)
            name_arguments(draft, item);
    }
    if (lift(&draft->lifter, instruction, draft->listing->shared[step]) && accessing)
        accessing->access = draft->lifter.access_count - 1;
    if (instruction->memory.writes || instruction->zydis.mnemonic == ZYDIS_MNEMONIC_PUSH)
        *(step < draft->span.trap_step ? &draft->writes_memory : &draft->writes_ahead) = true;
}

/* The last item may lie at or past the trap: a call, or the operand of a jump. */
static bool lift_line(struct draft *draft)
{
    const struct span_request *request = draft->request;
    const struct item *last = &request->items[request->item_count - 1];
    uint32_t end = request->trap_step;

    for (const struct item *item = request->items; item <= last; item++)
        if ((item->kind == ITEM_CALL || item->kind == ITEM_ACCESS) &&
            item->step >= request->trap_step)
            end = item->step + 1;
    draft->span.runs_ahead = end > request->trap_step;
    lifter_reset(&draft->lifter);
    draft->at_start = draft->lifter.machine;
    if (request->items[0].kind == ITEM_RETURN)
        name_result(draft, &draft->items[0]);
    for (uint32_t step = request->first_step;; step++) {
        if (step == request->trap_step)
            draft->at_trap = draft->lifter.machine;
        if (step == end)
            return true;
        if (!lifter_has_room(&draft->lifter))
            return false;
        lift_step(draft, step);
    }
}

/* Finds a register that holds `term` but for a constant, which is added to the peek. */
static bool find_register(const struct draft *draft, const struct machine *machine,
                          struct rooted wanted, uint8_t scale, struct peek *peek, uint8_t *found)
{
    for (uint8_t i = 0; i < SNAPSHOT_REGISTERS && wanted.root != ZERO_TERM; i++) {
        struct rooted held = term_rooted(&draft->lifter.terms, machine->registers[i]);
        uint32_t step = machine == &draft->at_trap ? draft->span.trap_step : draft->span.first_step;

        if (held.root != wanted.root)
            continue;
        if (i == SNAPSHOT_IP)
            held.offset = draft->listing->instructions[step].address;
        peek->displacement += ((uint64_t)wanted.offset - held.offset) * scale;
        *found = i;
        return true;
    }
    peek->displacement += (uint64_t)wanted.offset * scale;
    *found = NO_REGISTER;
    return wanted.root == ZERO_TERM;
}

static bool add_peek(struct draft *draft, struct span_peek added, struct rooted base,
                     struct rooted index)
{
    const struct machine *machine = added.at_start ? &draft->at_start : &draft->at_trap;
    struct peek *peek = &added.peek;

    if (draft->span.peek_count == MAX_PEEKS || draft->peek_bytes > MAX_PEEK_OFFSET ||
        !find_register(draft, machine, base, 1, peek, &peek->base) ||
        !find_register(draft, machine, index, peek->scale, peek, &peek->index))
        return false;
    added.number = draft->span.peek_count;
    peek->offset = draft->peek_bytes;
    draft->peek_bytes += peek->size;
    draft->peeks[draft->span.peek_count++] = added;
    return true;
}

static bool add_place_peek(struct draft *draft, struct span_peek peek, struct place place)
{
    const struct terms *terms = &draft->lifter.terms;

    peek.peek.displacement = place.displacement;
    peek.peek.scale = place.scale;
    return add_peek(draft, peek, term_rooted(terms, place.base), term_rooted(terms, place.index));
}

static bool add_private_peek(struct draft *draft, struct rooted at, term_id term, uint8_t size)
{
    struct span_peek peek = { .peek.size = size, .term = term, .role = PEEK_PRIVATE };

    return add_peek(draft, peek, at, (struct rooted){ 0 });
}

static void solve(struct draft *draft)
{
    static const struct trap_record blank = {
        .snapshot = { .peeks_read = UINT32_MAX, .registers[SNAPSHOT_THREAD_POINTER] = 1 },
    };

    draft->solution.span = &draft->span;
    draft->solution.start = draft->request->start == START_UNSEEN ? NULL : &blank;
    draft->solution.end = &blank;
    solution_find_exact(&draft->solution);
    solution_add_peeks(&draft->solution, UINT32_MAX);
}

static bool pieces_known(const struct access *access, const term_id *pieces,
                         const struct bits *bits)
{
    for (unsigned i = 0; i < access_pieces(access); i++)
        if (!bits_cover(bits[pieces[i]], mask_of_bytes(piece_size(access, i))))
            return false;
    return true;
}

static bool values_known(const struct access *access, const struct bits *bits)
{
    return pieces_known(access, access->loaded, bits) &&
           pieces_known(access, access->stored, bits) &&
           (!access->conditional || bits_cover(bits[access->flags], 1 << ZERO_BIT));
}

static bool has_peek(const struct draft *draft, unsigned access)
{
    for (unsigned i = 0; i < draft->span.peek_count; i++)
        if (draft->peeks[i].role == PEEK_STRING && draft->peeks[i].access == access)
            return true;
    return false;
}

static enum quality quality_of_string(const struct draft *draft, unsigned number)
{
    const struct solution *solution = &draft->solution;
    const struct access *access = &draft->lifter.accesses[number];

    if (!solution_knows(solution, access->length, UINT64_MAX) ||
        (access->reads && !solution_knows(solution, access->source, UINT64_MAX)))
        return QUALITY_UNSEEN;
    if (access->reads)
        return has_peek(draft, number) ? QUALITY_PEEKED : QUALITY_NO_VALUE;
    return solution_knows(solution, access->operand, mask_of_bytes(access->size))
               ? QUALITY_EXACT
               : QUALITY_NO_VALUE;
}

static enum quality quality_of_access(const struct draft *draft, unsigned number)
{
    const struct solution *solution = &draft->solution;
    const struct access *access = &draft->lifter.accesses[number];

    if (!solution_knows(solution, access->address, UINT64_MAX))
        return QUALITY_UNSEEN;
    if (access->length != NO_TERM)
        return quality_of_string(draft, number);
    if (values_known(access, solution->exact))
        return QUALITY_EXACT;
    if (!values_known(access, solution->peeked))
        return QUALITY_NO_VALUE;
    if (comparison_vouches_for_peek(solution, access))
        return QUALITY_EXACT;
    if (draft->request->start != START_UNSEEN)
        return QUALITY_PEEKED;

    /* The call may have blocked, and whatever others wrote meanwhile would spoil the peek. */
    return draft->items[0].item.kind == ITEM_RETURN ? QUALITY_NO_VALUE : QUALITY_PEEKED_LATE;
}

static bool returns_output(const struct item *item)
{
    return item->call == CALL_NONE || call_needs(item->call).output != NO_ARGUMENT;
}

static enum quality quality_of_return(const struct draft *draft, const struct span_item *back)
{
    const struct solution *solution = &draft->solution;
    bool needs_result = back->item.call == CALL_NONE || call_needs(back->item.call).result;

    if (needs_result && !solution_knows(solution, back->call.result, UINT64_MAX))
        return solution_knows(solution, back->call.result, UINT32_MAX) &&
                       call_result_is_int(back->item.call)
                   ? QUALITY_EXACT
                   : QUALITY_UNSEEN;
    return returns_output(&back->item) && draft->writes_memory ? QUALITY_NO_VALUE : QUALITY_EXACT;
}

static enum quality quality_of_call(const struct draft *draft, const struct span_item *call)
{
    const unsigned telling = 3; /* a system call's number, the futex word and the operation */

    for (unsigned i = 0; i < telling; i++)
        if (!solution_knows(&draft->solution, call->call.arguments[i], UINT32_MAX))
            return QUALITY_UNSEEN;
    return solution_knows(&draft->solution, call->call.return_address, UINT64_MAX)
               ? QUALITY_EXACT
               : QUALITY_NO_VALUE;
}

/* Returns the sum of what the items lack. */
static unsigned grade(struct draft *draft)
{
    unsigned lacking = 0;

    solve(draft);
    for (struct span_item *item = draft->items; item < draft->items + draft->span.item_count;
         item++) {
        if (item->item.kind == ITEM_ACCESS)
            item->quality =
                item->access == NO_ACCESS ? QUALITY_UNSEEN : quality_of_access(draft, item->access);
        else if (item->item.kind == ITEM_RETURN)
            item->quality = quality_of_return(draft, item);
        else
            item->quality =
                item->item.kind == ITEM_CALL ? quality_of_call(draft, item) : QUALITY_EXACT;
        lacking += QUALITY_EXACT - item->quality;
    }
    return lacking;
}

/* Unoptimised code keeps its pointers and values in the frame, where they outlive registers. */
static void peek_at_slots(struct draft *draft)
{
    const struct machine *machine = draft->writes_ahead ? &draft->at_trap : &draft->lifter.machine;
    unsigned lacking = grade(draft);

    for (uint32_t i = machine->slot_count; lacking && i--;) {
        const struct slot *slot = &machine->slots[i];

        if (!solution_knows(&draft->solution, slot->value, mask_of_bytes(slot->size)) &&
            add_private_peek(draft, slot->at, slot->value, slot->size))
            lacking = grade(draft);
    }
}

static void peek_for_calls(struct draft *draft)
{
    const struct span_item *first = &draft->items[0];
    struct call_needs needs = call_needs(first->item.call);
    struct span_peek output = { .peek = { .size = MAX_PEEK_SIZE, .call_output = true },
                                .role = PEEK_CALL_OUTPUT };

    if (first->item.kind == ITEM_RETURN && returns_output(&first->item))
        add_peek(draft, output, (struct rooted){ 0 }, (struct rooted){ 0 });
    if (first->item.kind == ITEM_CALL && needs.input != NO_ARGUMENT)
        add_private_peek(draft,
                         term_rooted(&draft->lifter.terms, first->call.arguments[needs.input]),
                         first->call.input, WORD);
}

static bool surely_overlap(const struct terms *terms, const struct access *one,
                           const struct access *other)
{
    struct rooted first = term_rooted(terms, one->address),
                  second = term_rooted(terms, other->address);
    int64_t distance = (int64_t)((uint64_t)second.offset - first.offset);

    return (first.root == second.root ||
            (one->place.base == other->place.base && one->place.index == other->place.index)) &&
           distance < one->size && distance > -other->size;
}

static bool add_pointer_peek(struct draft *draft, term_id pointer)
{
    const struct lifter *lifter = &draft->lifter;
    struct span_peek peek = {
        .peek.size = WORD, .term = pointer, .role = PEEK_POINTER, .at_start = true
    };

    for (const struct slot *slot = draft->at_trap.slots;
         slot < draft->at_trap.slots + draft->at_trap.slot_count; slot++)
        if (slot->value == pointer && slot->size == WORD)
            return add_peek(draft, peek, slot->at, (struct rooted){ 0 });
    for (const struct access *load = lifter->accesses;
         load < lifter->accesses + lifter->access_count; load++)
        if (load->loaded[0] == pointer && load->size == WORD)
            return add_place_peek(draft, peek, load->place);
    return false;
}

/* A locked instruction bears no probe, and the one before it often loads its address. */
static bool peek_through_pointer(struct draft *draft, struct span_peek peek, struct place place)
{
    struct rooted base = term_rooted(&draft->lifter.terms, place.base);

    place.base = ZERO_TERM;
    place.displacement += base.offset;
    if (base.root == ZERO_TERM || !add_pointer_peek(draft, base.root) ||
        !add_place_peek(draft, peek, place))
        return false;
    draft->peeks[draft->span.peek_count - 1].peek.base = PEEKED_POINTER;
    return true;
}

static bool peek_at_access(struct draft *draft, uint8_t number, enum peek_role role, bool at_start)
{
    const struct terms *terms = &draft->lifter.terms;
    const struct access *accesses = draft->lifter.accesses, *access = &accesses[number];
    struct span_peek peek = {
        .peek.size = access->size,
        .access = number,
        .role = role,
        .at_start = at_start,
    };

    if (at_start && draft->request->start != START_AT_TRAP)
        return false;
    for (unsigned i = at_start ? 0 : number + 1;
         i < (at_start ? number : draft->lifter.access_count); i++)
        if (accesses[i].writes && surely_overlap(terms, access, &accesses[i]))
            return false;
    return add_place_peek(draft, peek, access->place) ||
           (at_start && peek_through_pointer(draft, peek, access->place));
}

/* The length is not known beforehand, so this reads the most that is ever kept. */
static void peek_at_string(struct draft *draft, uint8_t number)
{
    const struct terms *terms = &draft->lifter.terms;
    const struct access *access = &draft->lifter.accesses[number];
    struct span_peek peek = {
        .peek = { .displacement = -MAX_PEEK_SIZE, .size = MAX_PEEK_SIZE },
        .access = number,
        .role = PEEK_STRING,
    };

    if (access->reads)
        add_peek(draft, peek, term_rooted(terms, access->end), (struct rooted){ 0 });
}

static void peek_for_values(struct draft *draft, uint8_t number)
{
    const struct access *access = &draft->lifter.accesses[number];
    const struct bits *known = draft->solution.peeked;

    if (access->length != NO_TERM)
        peek_at_string(draft, number);
    if (!access->conditional && !pieces_known(access, access->stored, known) &&
        peek_at_access(draft, number, PEEK_STORED, false))
        solve(draft);
    if (!pieces_known(access, access->loaded, known) &&
        ((!access->writes && peek_at_access(draft, number, PEEK_LOADED, false)) ||
         peek_at_access(draft, number, PEEK_LOADED, true)))
        solve(draft);
}

static struct span *keep(const struct span *draft)
{
    struct span *span = g_memdup2(draft, sizeof *draft);

    span->terms = g_memdup2(draft->terms, draft->term_count * sizeof *draft->terms);
    span->accesses = g_memdup2(draft->accesses, draft->access_count * sizeof *draft->accesses);
    span->items = g_memdup2(draft->items, draft->item_count * sizeof *draft->items);
    span->peeks = g_memdup2(draft->peeks, draft->peek_count * sizeof *draft->peeks);
    return span;
}

static void begin_draft(struct draft *draft, const struct listing *listing,
                        const struct span_request *request)
{
    draft->listing = listing;
    draft->request = request;
    draft->peek_bytes = 0;
    draft->writes_memory = draft->writes_ahead = false;
    draft->span = (struct span){
        .trap_address = listing->graph->steps[request->trap_step].address,
        .first_step = request->first_step,
        .trap_step = request->trap_step,
        .terms = draft->lifter.terms.items,
        .accesses = draft->lifter.accesses,
        .items = draft->items,
        .item_count = request->item_count,
        .peeks = draft->peeks,
        .graph = listing->graph,
    };
    for (uint32_t i = 0; i < request->item_count; i++)
        draft->items[i] = (struct span_item){ .item = request->items[i], .access = NO_ACCESS };
}

struct span *span_build(const struct listing *listing, const struct span_request *request)
{
    g_autofree struct draft *draft = g_new(struct draft, 1);

    if (request->item_count > MAX_ITEMS)
        return NULL;
    begin_draft(draft, listing, request);
    if (!lift_line(draft))
        return NULL;
    memcpy(draft->span.at_trap, draft->at_trap.registers, sizeof draft->span.at_trap);
    draft->span.term_count = draft->lifter.terms.count;
    draft->span.access_count = draft->lifter.access_count;
    peek_for_calls(draft);
    peek_at_slots(draft);
    for (unsigned i = 0; i < draft->span.item_count; i++)
        if (draft->items[i].access != NO_ACCESS && draft->items[i].quality == QUALITY_NO_VALUE)
            peek_for_values(draft, draft->items[i].access);
    if (draft->span.peek_count)
        grade(draft);
    return keep(&draft->span);
}

void span_free(struct span *span)
{
    if (!span)
        return;
    g_free(span->terms);
    g_free(span->accesses);
    g_free(span->items);
    g_free(span->peeks);
    g_free(span);
}
