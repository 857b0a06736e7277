#include "cli/report/stacks.h"

#include "cli/report/prose.h"
#include "trace/names.h"
#include "trace/printable.h"

enum { MOST_FRAMES = 6, MOST_STACKS = 16 };

static char *name_of_thread(const struct trace *trace, uint32_t tid)
{
    for (guint i = trace->threads->len; i-- > 0;)
        if (g_array_index(trace->threads, struct trace_thread, i).tid == tid)
            return trace_thread_name(trace, i);
    return g_strdup_printf("%u", tid);
}

static void append_frame(GString *text, const struct frame *frame)
{
    g_autofree char *file = g_path_get_basename(frame->file);

    g_string_append_printf(text, "%s%s", text->len ? " < " : "",
                           *frame->function ? frame->function : "??");
    if (frame->line && !frame->library)
        g_string_append_printf(text, " (%s:%u)", file, frame->line);
}

/* Of the library frames above the program's own, only the one that it called is of interest. */
static char *stack_text(const struct trace_stack *stack)
{
    g_autoptr(GString) text = g_string_new(NULL);
    uint32_t own = 0, shown = 0;

    while (own < stack->frame_count && stack->frames[own].library)
        own++;
    bool all_library = own == stack->frame_count;
    for (uint32_t i = all_library || own == 0 ? 0 : own - 1;
         i < stack->frame_count && shown < MOST_FRAMES; i++) {
        if (i > own &&
            (stack->frames[i].library || (stack->frames[own].line && !stack->frames[i].line)))
            continue;
        if (all_library && i > 0 && !*stack->frames[i].function)
            continue;
        append_frame(text, &stack->frames[i]);
        shown++;
    }
    return printable(text->str);
}

void stacks_print(FILE *out, const struct trace *trace)
{
    unsigned shown = 0;

    for (guint i = 0; i < trace->stacks->len; i++) {
        const struct trace_stack *stack = &g_array_index(trace->stacks, struct trace_stack, i);

        if (stack->moment == STACK_AT_ATTACH || shown++ >= MOST_STACKS)
            continue;
        g_autofree char *name = name_of_thread(trace, stack->tid);
        g_autofree char *lead = g_strdup_printf("    \"%s\" in ", name);
        g_autofree char *text = stack_text(stack);
        prose_print(out, lead, text);
    }
    if (shown > MOST_STACKS)
        fprintf(out, "    and %u more threads, which the JSON report lists\n", shown - MOST_STACKS);
}
