#include "tracer/x86/uprobe/reading.h"

enum { WORD = 8 };

static uint64_t value_of(const struct solution *solution, term_id term)
{
    return solution->exact[term].value;
}

static uint64_t bytes_of(const struct solution *solution, const struct access *access)
{
    return access->length == NO_TERM ? access->size : value_of(solution, access->length);
}

static bool is_located(const struct solution *solution, const struct access *access)
{
    return solution_knows(solution, access->address, UINT64_MAX) &&
           (access->length == NO_TERM || solution_knows(solution, access->length, UINT64_MAX));
}

static bool may_overwrite(const struct solution *solution, const struct access *writer,
                          const struct access *access)
{
    uint64_t written = value_of(solution, writer->address),
             read = value_of(solution, access->address);

    return writer->writes &&
           (!is_located(solution, writer) || (written < read + bytes_of(solution, access) &&
                                              read < written + bytes_of(solution, writer)));
}

static bool read_right_place(const struct solution *solution, const struct span_peek *peek)
{
    if (value_of(solution, solution->span->accesses[peek->access].place.beyond))
        return false;
    if (peek->peek.base != PEEKED_POINTER)
        return true;

    const uint8_t *pointer = solution_peeked_bytes(solution, peek - 1);

    return pointer && memcmp(pointer, &solution->exact[peek[-1].term].value, WORD) == 0;
}

static bool is_undisturbed(const struct solution *solution, const struct span_peek *peek)
{
    const struct span *span = solution->span;
    unsigned end = peek->at_start ? peek->access : span->access_count;

    for (unsigned i = peek->at_start ? 0 : peek->access + 1; i < end; i++)
        if (may_overwrite(solution, &span->accesses[i], &span->accesses[peek->access]))
            return false;
    return true;
}

void reading_begin(struct reading *reading, const struct span *span,
                   const struct trap_record *start, const struct trap_record *end)
{
    struct solution *solution = &reading->solution;

    solution->span = span;
    solution->start = start;
    solution->end = end;
    solution_find_exact(solution);
    solution_add_equalities(solution);
    reading->trusted = 0;
    for (unsigned i = 0; i < span->peek_count; i++) {
        const struct span_peek *peek = &span->peeks[i];

        bool of_access =
            peek->role == PEEK_LOADED || peek->role == PEEK_STORED || peek->role == PEEK_STRING;

        if (!of_access || (read_right_place(solution, peek) && is_undisturbed(solution, peek)))
            reading->trusted |= 1U << i;
    }
    solution_add_peeks(solution, reading->trusted);
}

static const uint8_t *peeked_bytes(const struct reading *reading, enum peek_role role,
                                   unsigned access)
{
    const struct span *span = reading->solution.span;

    for (unsigned i = 0; i < span->peek_count; i++)
        if (span->peeks[i].role == role && span->peeks[i].access == access &&
            reading->trusted >> i & 1)
            return solution_peeked_bytes(&reading->solution, &span->peeks[i]);
    return NULL;
}

/* Collects the events of one access. */
struct telling {
    const struct solution *solution;
    const struct access *access;
    struct event model;
    struct event *events;
    size_t count;
    bool peeked;
};

static uint64_t take_value(struct telling *telling, struct event *event, term_id term)
{
    uint64_t mask = mask_of_bytes(event->size);
    struct bits bits = telling->solution->peeked[term];

    if (!bits_cover(bits, mask))
        event->flags |= EVENT_UNSURE;
    else if (!solution_knows(telling->solution, term, mask))
        telling->peeked = true;
    return bits.value & mask;
}

static void tell_pieces(struct telling *telling, enum event_kind kind, unsigned flags)
{
    const struct access *access = telling->access;
    unsigned pieces = access_pieces(access);

    for (unsigned i = 0; i < MAX(pieces, 1); i++) {
        struct event *event = &telling->events[telling->count++];

        *event = telling->model;
        event->kind = kind;
        event->address = value_of(telling->solution, access->address) + WORD * i;
        event->flags |= flags | (telling->count > 1 ? EVENT_CONTINUED : 0);
        if (!pieces) {
            event->flags |= EVENT_RANGE;
            event->length = access->size;
            return;
        }
        event->size = piece_size(access, i);
        event->value =
            take_value(telling, event, kind == EVENT_STORE ? access->stored[i] : access->loaded[i]);
        if (kind == EVENT_RMW)
            event->stored = take_value(telling, event, access->stored[i]);
    }
}

static void tell_locked(struct telling *telling)
{
    const struct access *access = telling->access;
    struct bits flags = telling->solution->exact[access->flags];

    if (access->conditional && !bits_cover(flags, 1 << ZERO_BIT))
        tell_pieces(telling, EVENT_RMW, EVENT_LOCKED | EVENT_UNSURE);
    else if (access->conditional && !(flags.value >> ZERO_BIT & 1))
        tell_pieces(telling, EVENT_LOAD, EVENT_LOCKED | EVENT_FAILED_CAS);
    else
        tell_pieces(telling, EVENT_RMW, EVENT_LOCKED);
}

static void check_against_flags(struct telling *telling)
{
    const struct access *access = telling->access;
    struct event *load = &telling->events[0];
    struct bits flags = telling->solution->exact[access->flags];
    uint64_t other = telling->solution->peeked[access->operand].value;
    bool swapped = access->comparison == COMPARES_MEMORY_RIGHT;
    uint64_t expected =
        flags_of_comparison(access->comparison != TESTS_MEMORY, swapped ? other : load->value,
                            swapped ? load->value : other, access->size);

    if (!bits_cover(telling->solution->peeked[access->operand], mask_of_bytes(access->size)))
        return;
    if ((expected ^ flags.value) & flags.known & COMPARISON_FLAGS)
        load->flags |= EVENT_UNSURE;
    else if (comparison_vouches_for_peek(telling->solution, access))
        telling->peeked = false;
}

static void tell_unlocked(struct telling *telling)
{
    const struct access *access = telling->access;
    bool failed =
        access->conditional && !(value_of(telling->solution, access->flags) >> ZERO_BIT & 1);

    if (access->reads)
        tell_pieces(telling, EVENT_LOAD, failed ? EVENT_FAILED_CAS : 0);
    if (access->writes && !failed)
        tell_pieces(telling, EVENT_STORE, access->nontemporal ? EVENT_NONTEMPORAL : 0);
    if (access->comparison != COMPARES_NOTHING && telling->peeked)
        check_against_flags(telling);
}

/* `tail` holds the bytes up to the end of the destination. */
static void tell_string_move(struct telling *telling, const uint8_t *tail)
{
    const struct solution *solution = telling->solution;
    const struct access *access = telling->access;
    uint64_t length = bytes_of(solution, access);
    struct invocation copy = {
        .call = CALL_MEMCPY,
        .arguments = { value_of(solution, access->address), value_of(solution, access->source),
                       length },
        .returned = telling->model.time,
        .has_output = tail && length <= MAX_PEEK_SIZE,
    };

    if (copy.has_output)
        memcpy(copy.output, tail + MAX_PEEK_SIZE - length, length);
    telling->peeked = copy.has_output;
    telling->count = call_events_after(&copy, &telling->model, telling->events);
}

static void tell_string_fill(struct telling *telling)
{
    const struct solution *solution = telling->solution;
    const struct access *access = telling->access;
    uint64_t element = mask_of_bytes(access->size);
    uint64_t pattern = (value_of(solution, access->operand) & element) * (UINT64_MAX / element);
    struct invocation fill = {
        .call = CALL_BZERO,
        .arguments = { value_of(solution, access->address), bytes_of(solution, access) },
        .returned = telling->model.time,
    };

    telling->count = call_events_after(&fill, &telling->model, telling->events);
    for (struct event *piece = telling->events; piece < telling->events + telling->count; piece++) {
        piece->value = pattern & mask_of_bytes(piece->size);
        if (piece->size && !solution_knows(solution, access->operand, element))
            piece->flags |= EVENT_UNSURE;
    }
}

size_t reading_access(const struct reading *reading, const struct span_item *item,
                      const struct event *model, struct event events[MAX_ACCESS_EVENTS],
                      bool *peeked)
{
    const struct solution *solution = &reading->solution;
    const struct access *access =
        item->access == NO_ACCESS ? NULL : &solution->span->accesses[item->access];
    struct telling telling = { solution, access, *model, events, 0, false };

    if (!access || !is_located(solution, access) ||
        !solution_knows(solution, access->source, UINT64_MAX)) {
        events[telling.count++] = *model;
        events[0].kind = EVENT_GAP;
        events[0].length = 1;
    } else if (access->length != NO_TERM && access->reads) {
        tell_string_move(&telling, peeked_bytes(reading, PEEK_STRING, item->access));
    } else if (access->length != NO_TERM) {
        tell_string_fill(&telling);
    } else if (access->locked) {
        tell_locked(&telling);
    } else {
        tell_unlocked(&telling);
    }
    *peeked = telling.peeked;
    return telling.count;
}

static uint64_t value_or_zero(const struct solution *solution, term_id term)
{
    return solution_knows(solution, term, UINT64_MAX) ? value_of(solution, term) : 0;
}

struct return_point reading_return_point(const struct reading *reading,
                                         const struct span_item *item)
{
    return (struct return_point){ value_or_zero(&reading->solution, item->call.return_address),
                                  value_or_zero(&reading->solution, item->call.stack_after) };
}

bool reading_call(const struct reading *reading, const struct span_item *item,
                  struct invocation *invocation)
{
    const struct solution *solution = &reading->solution;

    invocation->call = item->item.call;
    for (unsigned i = 0; i < CALL_ARGUMENTS; i++)
        invocation->arguments[i] = value_of(solution, item->call.arguments[i]);
    invocation->input = value_of(solution, item->call.input);
    return item->quality != QUALITY_UNSEEN &&
           (call_needs(item->item.call).input == NO_ARGUMENT ||
            solution_knows(solution, item->call.input, UINT64_MAX));
}

bool reading_return(const struct reading *reading, const struct span_item *item,
                    struct invocation *invocation)
{
    const struct solution *solution = &reading->solution;
    struct call_needs needs = call_needs(invocation->call);
    const uint8_t *output = peeked_bytes(reading, PEEK_CALL_OUTPUT, 0);

    /* A call in a signal handler may have taken the place of ours in the thread's notes. */
    invocation->has_output = output && needs.output != NO_ARGUMENT &&
                             solution->end->output_address == invocation->arguments[needs.output];
    if (invocation->has_output)
        memcpy(invocation->output, output, sizeof invocation->output);
    invocation->result = value_of(solution, item->call.result);
    return !needs.result ||
           solution_knows(solution, item->call.result,
                          call_result_is_int(invocation->call) ? UINT32_MAX : UINT64_MAX);
}
