/* Repeats the order of a recording. Each thread follows its own lines of the script, and waits at
 * each until all the lines before it are done. Hooks that its next line does not name run free. */
#include "probes/agent/force/force.h"
#include "probes/agent/system.h"

enum { SPINS_BEFORE_SLEEP = 200, LOOK_NANOSECONDS = 20 * 1000 * 1000, SLEEPER = 1 };

static void await_line(const struct step *step, uint32_t line)
{
    struct steering *steering = step->steering;

    for (int spins = 0; !steering_is_over(steering); spins++) {
        uint32_t cursor = __atomic_load_n(&steering->cursor, __ATOMIC_SEQ_CST);

        if (cursor >= line)
            return;
        if (spins < SPINS_BEFORE_SLEEP) {
            spin_pause(1);
            continue;
        }
        __atomic_store_n(&steering->unsettled, SLEEPER, __ATOMIC_SEQ_CST);
        futex_wait(&steering->cursor, cursor, LOOK_NANOSECONDS);
    }
}

static void finish_line(const struct step *step)
{
    struct steering *steering = step->steering;
    struct runner *runner = step->runner;
    uint32_t done = runner->line;

    patch_remove(steering);
    runner->on_line = false;
    runner->line = steering->script[done].next;
    __atomic_store_n(&steering->cursor, done + 1, __ATOMIC_SEQ_CST);
    if (runner->line != done + 1 && __atomic_exchange_n(&steering->unsettled, 0, __ATOMIC_SEQ_CST))
        futex_wake_all(&steering->cursor);
}

/* A load that the hardware reordered cannot get its value from any order. */
static void give_value(const struct step *step, const struct script_line *line)
{
    struct piece view;

    if (!line->gives_value || step->written.size || step->read.size > sizeof line->value)
        return;
    piece_save(&view, step->read);
    memory_copy(view.after, (uint64_t)&line->value, view.size);
    if (piece_differs_from_memory(&view, view.after))
        patch_apply(step, &view);
}

/* A thread that was cut off in the recording must not run on past where it had got to. */
static void await_end(const struct step *step)
{
    for (uint32_t site = 0; step->written.size && site < step->steering->site_count; site++)
        if (step_is_at(step, site))
            await_line(step, step->steering->script_length);
}

void script_before(const struct step *step)
{
    struct runner *runner = step->runner;

    if (runner->on_line)
        finish_line(step);
    if (runner->line >= step->steering->script_length) {
        await_end(step);
        return;
    }
    struct script_line *line = &step->steering->script[runner->line];
    if (!step_is_at(step, line->site))
        return;
    if (line->spins) {
        line->spins--;
        return;
    }
    await_line(step, runner->line);
    runner->on_line = !steering_is_over(step->steering);
    if (runner->on_line)
        give_value(step, line);
}

/* A call's line is done when it returns, which is at the thread's next hook. */
void script_after(const struct step *step)
{
    if (step->runner->on_line && step->hook->kind != HOOK_CALL)
        finish_line(step);
}
