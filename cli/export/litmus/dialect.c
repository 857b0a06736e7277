#include "cli/export/litmus/dialect.h"

#include "cli/export/sketch.h"

#include <inttypes.h>

const char *litmus_location(const struct trace *program, uint64_t address)
{
    uint32_t location = sketch_location(address);
    g_autofree char *name = location <= 'z' - 'x' ? g_strdup_printf("%c", 'x' + location)
                                                  : g_strdup_printf("v%u", location);

    return g_string_chunk_insert_const(program->strings, name);
}

unsigned litmus_register(const struct trace *program, uint32_t event)
{
    unsigned reads = 0;

    while ((event = program->previous[event]) != NO_EVENT)
        reads += event_reads(&program->events[event]);
    return reads;
}

void litmus_print_initial(struct litmus_test *test)
{
    const GArray *initial = test->program->initial;

    for (guint i = 0; i < initial->len; i++) {
        const struct location_value *stated = &g_array_index(initial, struct location_value, i);

        g_string_append_printf(test->text, "%s=%" PRIu64 ";\n",
                               litmus_location(test->program, stated->address), stated->value);
    }
}
