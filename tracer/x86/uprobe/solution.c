#include "tracer/x86/uprobe/solution.h"

const uint8_t *solution_peeked_bytes(const struct solution *solution, const struct span_peek *peek)
{
    const struct trap_record *record = peek->at_start ? solution->start : solution->end;

    if (!record || peek->number == NO_PEEK || !(record->snapshot.peeks_read >> peek->number & 1))
        return NULL;
    return record->bytes + peek->peek.offset;
}

static void learn_bytes(struct bits *bits, const uint8_t *bytes, unsigned size)
{
    uint64_t value = 0;

    memcpy(&value, bytes, size);
    bits_learn(bits, value, mask_of_bytes(size));
}

static void learn_registers(struct solution *solution)
{
    const struct span *span = solution->span;
    const __u64 *end = solution->end->snapshot.registers;
    struct bits *bits = solution->exact;

    for (int i = 0; i <= SNAPSHOT_FLAGS; i++) {
        bits_learn(&bits[span->at_trap[i]], end[i], UINT64_MAX);
        if (solution->start)
            bits_learn(&bits[FIRST_REGISTER_TERM + i], solution->start->snapshot.registers[i],
                       UINT64_MAX);
    }
    bits_learn(&bits[span->at_trap[SNAPSHOT_IP]], end[SNAPSHOT_IP] - span->trap_address,
               UINT64_MAX);
    if (end[SNAPSHOT_THREAD_POINTER])
        bits_learn(&bits[span->at_trap[SNAPSHOT_THREAD_POINTER]], end[SNAPSHOT_THREAD_POINTER],
                   UINT64_MAX);
}

void solution_add_equalities(struct solution *solution)
{
    bool grew = false;

    for (unsigned i = 0; i < solution->span->access_count; i++) {
        const struct access *access = &solution->span->accesses[i];
        struct bits operand = solution->exact[access->operand];

        if (access->comparison != COMPARES_NOTHING && access->comparison != TESTS_MEMORY &&
            solution->exact[access->flags].value >> ZERO_BIT & 1)
            grew |= bits_learn(&solution->exact[access->loaded[0]], operand.value,
                               operand.known & mask_of_bytes(access->size));
    }
    if (grew)
        terms_solve(solution->span->terms, solution->span->term_count, solution->exact);
}

void solution_find_exact(struct solution *solution)
{
    const struct span *span = solution->span;

    memset(solution->exact, 0, span->term_count * sizeof(struct bits));
    learn_registers(solution);
    for (const struct span_peek *peek = span->peeks; peek < span->peeks + span->peek_count;
         peek++) {
        const uint8_t *bytes = solution_peeked_bytes(solution, peek);

        if (bytes && peek->role == PEEK_PRIVATE)
            learn_bytes(&solution->exact[peek->term], bytes, peek->peek.size);
    }
    terms_solve(span->terms, span->term_count, solution->exact);
}

void solution_add_peeks(struct solution *solution, uint32_t trusted)
{
    const struct span *span = solution->span;
    bool any = false;

    memcpy(solution->peeked, solution->exact, span->term_count * sizeof(struct bits));
    for (unsigned i = 0; i < span->peek_count; i++) {
        const struct span_peek *peek = &span->peeks[i];
        const uint8_t *bytes = solution_peeked_bytes(solution, peek);

        if (!bytes || !(trusted >> i & 1) ||
            (peek->role != PEEK_LOADED && peek->role != PEEK_STORED))
            continue;

        const struct access *access = &span->accesses[peek->access];
        const term_id *pieces = peek->role == PEEK_LOADED ? access->loaded : access->stored;

        for (unsigned piece = 0; piece < access_pieces(access); piece++)
            learn_bytes(&solution->peeked[pieces[piece]], bytes + 8 * piece,
                        piece_size(access, piece));
        any = true;
    }
    if (any)
        terms_solve(span->terms, span->term_count, solution->peeked);
}

bool comparison_vouches_for_peek(const struct solution *solution, const struct access *access)
{
    const struct span *span = solution->span;

    return access->comparison != COMPARES_NOTHING &&
           access == &span->accesses[span->access_count - 1] &&
           solution_knows(solution, access->flags, COMPARISON_FLAGS) &&
           solution_knows(solution, access->operand, mask_of_bytes(access->size));
}
