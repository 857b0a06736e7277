/* The two C dialects: C11's atomics, and the kernel's primitives. */
#include "cli/export/litmus/dialect.h"
#include "cli/export/sketch.h"
#include "trace/dependency.h"

#include <inttypes.h>

/* The parts of a statement, with its dependencies in them. */
struct operands {
    GString *pointer, *value, *guard;
};

struct c_dialect {
    const char *type; /* of a shared location */
    void (*print)(GString *text, const struct event *event, const char *pointer, const char *value);
};

static void print_plain(GString *text, const struct event *event, const char *pointer,
                        const char *value)
{
    g_string_append_printf(text, "*%s", pointer);
    if (event->kind == EVENT_STORE)
        g_string_append_printf(text, " = %s", value);
}

static void print_c11(GString *text, const struct event *event, const char *pointer,
                      const char *value)
{
    if (event->kind == EVENT_FENCE)
        g_string_append_printf(text, "atomic_thread_fence(memory_order_%s)",
                               fence_name(event->fence));
    else if (event->kind == EVENT_LOAD)
        g_string_append_printf(text, "atomic_load_explicit(%s, memory_order_%s)", pointer,
                               order_name(event->order));
    else
        g_string_append_printf(text, "atomic_%s_explicit(%s, %s, memory_order_%s)",
                               event->kind == EVENT_RMW ? "exchange" : "store", pointer, value,
                               order_name(event->order));
}

static void print_kernel_fence(GString *text, enum fence fence)
{
    bool of_atomic = fence == FENCE_BEFORE_ATOMIC || fence == FENCE_AFTER_ATOMIC;

    if (fence == FENCE_COMPILER)
        g_string_append(text, "barrier()");
    else
        g_string_append_printf(text, "smp_%s%s()", of_atomic ? "mb__" : "", fence_name(fence));
}

static void print_kernel(GString *text, const struct event *event, const char *pointer,
                         const char *value)
{
    bool once = event->order == ORDER_RELAXED, full = event->order == ORDER_FULL;

    if (event->kind == EVENT_FENCE)
        print_kernel_fence(text, event->fence);
    else if (event->kind == EVENT_LOAD)
        g_string_append_printf(text, "%s%s)", once ? "READ_ONCE(*" : "smp_load_acquire(", pointer);
    else if (event->kind == EVENT_STORE)
        g_string_append_printf(text, "%s%s, %s)", once ? "WRITE_ONCE(*" : "smp_store_release(",
                               pointer, value);
    else if (event->kind == EVENT_RMW)
        g_string_append_printf(text, "xchg%s%s(%s, %s)", full ? "" : "_",
                               full ? "" : order_name(event->order), pointer, value);
    else
        g_string_append_printf(text, "spin_%s(%s)", event_kind_name(event->kind), pointer);
}

static void add_dependency(const struct trace *program, const struct dependency *dependency,
                           struct operands *operands)
{
    unsigned source = litmus_register(program, dependency->on);

    if (dependency->kind == DEPENDENCY_CONTROL)
        g_string_append_printf(operands->guard, "if (r%u == %" PRIu64 ") ", source,
                               program->events[dependency->on].value);
    else
        g_string_append_printf(dependency->kind == DEPENDENCY_DATA ? operands->value
                                                                   : operands->pointer,
                               " + (r%u ^ r%u)", source, source);
}

static void print_statement(struct litmus_test *test, const struct c_dialect *dialect,
                            uint32_t index)
{
    const struct trace *program = test->program;
    const struct event *event = &program->events[index];
    g_autoptr(GString) pointer =
        g_string_new(event->kind == EVENT_FENCE ? "" : litmus_location(program, event->address));
    g_autoptr(GString) value = g_string_new(NULL), guard = g_string_new("\t");
    struct dependency dependencies[MAX_DEPENDENCIES];
    size_t count = trace_dependencies_of(program, index, dependencies);

    g_string_printf(value, "%" PRIu64, event_written_value(event));
    for (size_t i = 0; i < count; i++)
        add_dependency(program, &dependencies[i], &(struct operands){ pointer, value, guard });
    if (strchr(pointer->str, '+'))
        g_string_append_c(g_string_prepend_c(pointer, '('), ')');
    g_string_append(test->text, guard->str);
    if (event_reads(event)) {
        unsigned result = litmus_register(program, index);

        g_string_append_printf(test->text, "r%u = ", result);
        g_ptr_array_add(test->terms,
                        g_strdup_printf("%u:r%u=%" PRIu64, event->thread, result, event->value));
    }
    bool plain = event_is_access(event) && event->order == ORDER_PLAIN;
    (plain ? print_plain : dialect->print)(test->text, event, pointer->str, value->str);
    g_string_append(test->text, ";\n");
}

static bool is_first_use(const struct trace *program, uint32_t first, uint32_t index)
{
    for (uint32_t earlier = first; earlier < index; earlier++)
        if (program->events[earlier].address == program->events[index].address)
            return false;
    return program->events[index].kind != EVENT_FENCE;
}

/* Returns the event after the thread's last. */
static uint32_t print_thread(struct litmus_test *test, const struct c_dialect *dialect,
                             uint16_t thread, uint32_t first)
{
    const struct trace *program = test->program;
    const char *separator = "";
    uint32_t end = first;

    g_string_append_printf(test->text, "\nP%u(", thread);
    for (; end < program->event_count && program->events[end].thread == thread; end++) {
        if (!is_first_use(program, first, end))
            continue;
        g_string_append_printf(test->text, "%s%s *%s", separator,
                               event_is_access(&program->events[end]) ? dialect->type
                                                                      : "spinlock_t",
                               litmus_location(program, program->events[end].address));
        separator = ", ";
    }
    g_string_append(test->text, ")\n{\n");
    for (uint32_t i = first; i < end; i++)
        if (event_reads(&program->events[i]))
            g_string_append_printf(test->text, "\tint r%u;\n", litmus_register(program, i));
    for (uint32_t i = first; i < end; i++)
        print_statement(test, dialect, i);
    g_string_append(test->text, "}\n");
    return end;
}

static bool print_threads(struct litmus_test *test, const struct c_dialect *dialect)
{
    uint32_t first = 0;

    g_string_append(test->text, "{\n");
    litmus_print_initial(test);
    g_string_append(test->text, "}\n");
    for (guint thread = 0; thread < test->program->threads->len; thread++)
        first = print_thread(test, dialect, thread, first);
    return true;
}

bool litmus_print_kernel(struct litmus_test *test)
{
    return print_threads(test, &(struct c_dialect){ "int", print_kernel });
}

bool litmus_print_c11(struct litmus_test *test)
{
    return print_threads(test, &(struct c_dialect){ "atomic_int", print_c11 });
}
