/* Saved bytes of the program's memory, and the moves that make memory show an earlier or a later
 * state. */
#include "probes/agent/force/force.h"

/* Of a longer store only the start is reordered; a model that allows the whole allows that. */
enum { LONGEST_REORDERED = 4 * PIECE_BYTES };

static struct touch touch_of(const struct piece *piece)
{
    return (struct touch){ piece->address, piece->size, true };
}

void piece_save(struct piece *piece, struct touch touch)
{
    uint32_t size = touch.size < PIECE_BYTES ? touch.size : PIECE_BYTES;

    memory_copy(piece->before, touch.address, size);
    piece->address = touch.address;
    piece->size = size;
    piece->is_atomic = false;
}

bool piece_differs_from_memory(const struct piece *piece, const uint8_t *bytes)
{
    for (uint32_t i = 0; i < piece->size; i++)
        if (memory_read(piece->address + i, 1) != bytes[i])
            return true;
    return false;
}

void piece_write(const struct piece *piece, const uint8_t *bytes)
{
    memory_copy((void *)piece->address, (uint64_t)bytes, piece->size);
}

bool pieces_add(struct attempt *attempt, struct touch touch, bool is_atomic)
{
    for (uint64_t done = 0; done < touch.size && done < LONGEST_REORDERED; done += PIECE_BYTES) {
        if (attempt->piece_count == MAX_PIECES)
            return false;
        struct piece *piece = &attempt->pieces[attempt->piece_count];

        piece_save(piece, (struct touch){ touch.address + done, touch.size - done, true });
        piece->is_atomic = is_atomic;
        attempt->piece_count++;
    }
    return true;
}

const struct piece *pieces_overlapping(const struct attempt *attempt, struct touch touch)
{
    for (uint32_t i = 0; i < attempt->piece_count; i++)
        if (touches_overlap(touch_of(&attempt->pieces[i]), touch))
            return &attempt->pieces[i];
    return NULL;
}

void pieces_take_back(struct attempt *attempt)
{
    for (uint32_t i = attempt->piece_count; i-- > 0;) {
        struct piece *piece = &attempt->pieces[i];

        memory_copy(piece->after, piece->address, piece->size);
        piece_write(piece, piece->before);
    }
}

void pieces_land(const struct attempt *attempt)
{
    for (uint32_t i = 0; i < attempt->piece_count; i++)
        piece_write(&attempt->pieces[i], attempt->pieces[i].after);
}

/* Sets `view->after` to what its bytes held before the saved stores, or before the latest one. */
void pieces_rewind(const struct attempt *attempt, struct piece *view, bool latest_only)
{
    memory_copy(view->after, (uint64_t)view->before, view->size);
    for (uint32_t i = attempt->piece_count; i-- > 0;) {
        const struct piece *piece = &attempt->pieces[i];

        if (!touches_overlap(touch_of(piece), touch_of(view)))
            continue;
        for (uint32_t at = 0; at < view->size; at++)
            if (view->address + at - piece->address < piece->size)
                view->after[at] = piece->before[view->address + at - piece->address];
        if (latest_only)
            return;
    }
}

/* The instruction or call of this step finds `view->after` in memory. */
void patch_apply(const struct step *step, const struct piece *view)
{
    struct piece *patch = &step->steering->patch;

    piece_save(patch, touch_of(view));
    piece_write(patch, view->after);
    if (touches_overlap(step->written, touch_of(view)))
        patch->size = 0; /* what it makes of the value stays */
}

void patch_remove(struct steering *steering)
{
    piece_write(&steering->patch, steering->patch.before);
    steering->patch.size = 0;
}
