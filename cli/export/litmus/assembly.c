/* The X86_64 and AArch64 dialects, which set the threads side by side. */
#include "cli/export/litmus/dialect.h"
#include "cli/export/sketch.h"
#include "trace/dependency.h"

#include <inttypes.h>

/* arm64's registers: results from 0 up, addresses from LAST_ARM_REGISTER down, then scratch. */
enum { LAST_ARM_REGISTER = 25, ARM_ZERO = 26, ARM_ADDRESS = 27, ARM_VALUE = 28 };

struct column {
    struct litmus_test *test;
    GPtrArray *rows;
    uint64_t addresses[LAST_ARM_REGISTER + 1];
    unsigned address_count, label_count;
};

#define add_row(column, ...) g_ptr_array_add((column)->rows, g_strdup_printf(__VA_ARGS__))

static bool add_x86(struct column *column, uint32_t index)
{
    static const char *const wide[] = { "rax", "rbx", "rcx", "rdx", "rsi", "r8", "r9",
                                        "r10", "r11", "r12", "r13", "r14", "r15" };
    static const char *const narrow[] = { "eax",  "ebx",  "ecx",  "edx",  "esi",  "r8d", "r9d",
                                          "r10d", "r11d", "r12d", "r13d", "r14d", "r15d" };
    const struct trace *program = column->test->program;
    const struct event *event = &program->events[index];
    unsigned number = litmus_register(program, index);

    if (event->kind == EVENT_FENCE) {
        add_row(column, "mfence");
        return true;
    }
    const char *location = litmus_location(program, event->address);
    if (event->kind == EVENT_STORE) {
        add_row(column, "movl $%" PRIu64 ",(%s)", event->value, location);
    } else if (number >= G_N_ELEMENTS(wide)) {
        return false;
    } else if (event->kind == EVENT_LOAD) {
        add_row(column, "movl (%s),%%%s", location, narrow[number]);
    } else {
        add_row(column, "movl $%" PRIu64 ",%%%s", event->stored, narrow[number]);
        add_row(column, "xchgl %%%s,(%s)", narrow[number], location);
    }
    if (event_reads(event))
        g_ptr_array_add(column->test->terms, g_strdup_printf("%u:%s=%" PRIu64, event->thread,
                                                             wide[number], event->value));
    return true;
}

static unsigned arm_address_register(struct column *column, const struct event *event)
{
    unsigned slot = 0;

    while (slot < column->address_count && column->addresses[slot] != event->address)
        slot++;
    if (slot == column->address_count) {
        column->addresses[column->address_count++] = event->address;
        g_string_append_printf(column->test->text, "%u:X%u=%s;\n", event->thread,
                               LAST_ARM_REGISTER - slot,
                               litmus_location(column->test->program, event->address));
    }
    return LAST_ARM_REGISTER - slot;
}

/* A register less itself is zero, and still depends on its load. Returns the address's register. */
static unsigned add_arm_dependencies(struct column *column, uint32_t index, unsigned address)
{
    const struct trace *program = column->test->program;
    struct dependency dependencies[MAX_DEPENDENCIES];
    size_t count = trace_dependencies_of(program, index, dependencies);

    for (size_t i = 0; i < count; i++) {
        unsigned source = litmus_register(program, dependencies[i].on);
        unsigned thread = program->events[index].thread;

        if (dependencies[i].kind == DEPENDENCY_CONTROL) {
            add_row(column, "CBNZ W%u,L%u_%u", source, thread, column->label_count);
            add_row(column, "L%u_%u:", thread, column->label_count++);
            continue;
        }
        add_row(column, "EOR W%u,W%u,W%u", ARM_ZERO, source, source);
        if (dependencies[i].kind == DEPENDENCY_DATA) {
            add_row(column, "ADD W%u,W%u,W%u", ARM_VALUE, ARM_VALUE, ARM_ZERO);
        } else {
            add_row(column, "ADD X%u,X%u,W%u,SXTW", ARM_ADDRESS, address, ARM_ZERO);
            address = ARM_ADDRESS;
        }
    }
    return address;
}

static bool add_arm64(struct column *column, uint32_t index)
{
    const struct event *event = &column->test->program->events[index];
    unsigned result = litmus_register(column->test->program, index);
    bool acquires = event->order == ORDER_ACQUIRE || event->order == ORDER_ACQ_REL;
    bool releases = event->order == ORDER_RELEASE || event->order == ORDER_ACQ_REL;

    if (event->kind == EVENT_FENCE) {
        add_row(column, "DMB ISH%s",
                event->fence == FENCE_MB    ? ""
                : event->fence == FENCE_RMB ? "LD"
                                            : "ST");
        return true;
    }
    if (result + column->address_count >= LAST_ARM_REGISTER)
        return false;
    if (event_writes(event))
        add_row(column, "MOV W%u,#%" PRIu64, ARM_VALUE, event_written_value(event));
    unsigned address = add_arm_dependencies(column, index, arm_address_register(column, event));
    if (event->kind == EVENT_STORE)
        add_row(column, "%s W%u,[X%u]", releases ? "STLR" : "STR", ARM_VALUE, address);
    else if (event->kind == EVENT_LOAD)
        add_row(column, "%s W%u,[X%u]", acquires ? "LDAR" : "LDR", result, address);
    else
        add_row(column, "SWP%s%s W%u,W%u,[X%u]", acquires ? "A" : "", releases ? "L" : "",
                ARM_VALUE, result, address);
    if (event_reads(event))
        g_ptr_array_add(column->test->terms,
                        g_strdup_printf("%u:X%u=%" PRIu64, event->thread, result, event->value));
    return true;
}

static void print_table(GString *text, const struct column *columns, guint count)
{
    enum { COLUMN_WIDTH = 21 };
    guint rows = 0;

    for (guint i = 0; i < count; i++)
        rows = MAX(rows, columns[i].rows->len);
    for (guint row = 0; row < rows; row++)
        for (guint i = 0; i < count; i++)
            g_string_append_printf(
                text, " %-*s%s", COLUMN_WIDTH,
                row < columns[i].rows->len ? (const char *)columns[i].rows->pdata[row] : "",
                i + 1 < count ? "|" : ";\n");
}

static bool print_columns(struct litmus_test *test, bool (*add)(struct column *, uint32_t))
{
    const struct trace *program = test->program;
    guint count = program->threads->len;
    g_autofree struct column *columns = g_new0(struct column, count + 1);
    bool fits = true;

    g_string_append(test->text, "{\n");
    litmus_print_initial(test);
    for (guint thread = 0, i = 0; thread < count; thread++) {
        columns[thread] = (struct column){ test, .rows = g_ptr_array_new_with_free_func(g_free) };
        add_row(&columns[thread], "P%u", thread);
        for (; fits && i < program->event_count && program->events[i].thread == thread; i++)
            fits = add(&columns[thread], i);
    }
    g_string_append(test->text, "}\n");
    print_table(test->text, columns, count);
    for (guint i = 0; i < count; i++)
        g_ptr_array_unref(columns[i].rows);
    return fits;
}

bool litmus_print_x86(struct litmus_test *test)
{
    return print_columns(test, add_x86);
}

bool litmus_print_arm64(struct litmus_test *test)
{
    return print_columns(test, add_arm64);
}
