#include "cli/site_list.h"

#include "trace/printable.h"
#include "tracer/source/dwarf/demangle.h"
#include "tracer/x86/code.h"

struct site_list site_list_of(struct module *module, bool only_ordered, bool with_dataflow)
{
    struct site_list list = { .module = module,
                              .sites = g_ptr_array_new(),
                              .caveats = g_array_new(false, false, sizeof(struct trace_caveat)) };
    size_t count;
    const struct probe_site *probes = module_sites(module, &count);

    for (size_t i = 0; i < count; i++) {
        if (only_ordered && (!probes[i].essential || call_handles_memory(probes[i].call)))
            continue;
        const struct site *site =
            with_dataflow ? module_describe(module, i) : module_outline(module, i);
        g_ptr_array_add(list.sites, (void *)site);
        list.kinds[site->kind]++;
        list.origins[site->origin] += site->kind != SITE_CALL;
    }
    module_caveats(module, list.caveats);
    return list;
}

void site_list_clear(struct site_list *list)
{
    g_ptr_array_unref(list->sites);
    g_array_unref(list->caveats);
}

bool site_list_has_access(const struct site_list *list)
{
    return list->sites->len > list->kinds[SITE_CALL];
}

const char *site_order_word(const struct site *site)
{
    if (site->kind == SITE_CALL)
        return "";
    if (site->kind == SITE_FENCE || (site->kind == SITE_MARKER && !(site->flags & SITE_LENDS)))
        return fence_name(site->fence);
    return order_name(site->order);
}

static void print_text(FILE *out, const char *text)
{
    g_autofree char *safe = printable(text);

    fputs(safe, out);
}

static char *place_of(const struct site *site)
{
    const struct frame *frame = site_user_frame(site);
    const char *slash = strrchr(frame->file, '/');
    g_autofree char *file = printable(slash ? slash + 1 : frame->file);

    return frame->line ? g_strdup_printf("%s:%u", file, frame->line) : g_strdup("-");
}

static char *what_it_does(const struct site *site)
{
    g_autofree char *callee = site->kind == SITE_CALL ? demangle_short(site->instruction) : NULL;
    GString *text = g_string_new(callee ? callee : site->spelling);

    if (*site->expression)
        g_string_append_printf(text, text->len ? "(%s)" : "%s", site->expression);
    if (!text->len)
        g_string_append(text, site->instruction);
    return g_string_free(text, false);
}

#define ROW_FORMAT "  %8s  %-6s  %-13s  %-15s  %-22s  "

static void print_row(const struct site *site, FILE *out)
{
    g_autofree char *address = g_strdup_printf("%" G_GINT64_MODIFIER "x", site->address);
    g_autofree char *place = place_of(site);
    g_autofree char *what = what_it_does(site);
    bool is_call = site->kind == SITE_CALL;
    g_autofree char *order =
        g_strconcat(site_order_word(site), is_call || site_order_known(site) ? "" : "?", NULL);

    fprintf(out, ROW_FORMAT, address, site_kind_name(site->kind), order,
            is_call ? "" : origin_name(site->origin), place);
    print_text(out, what);
    fputc('\n', out);
}

static const struct function *function_of(const struct module *module, const struct site *site)
{
    return code_function_at(module_code(module), site->address);
}

static int compare_functions(const void *a, const void *b, void *module)
{
    uint32_t left = function_of(module, *(const struct site *const *)a)->index;
    uint32_t right = function_of(module, *(const struct site *const *)b)->index;

    return (left > right) - (left < right);
}

/* A library's function, such as a thread's _M_run, is known by the user's that was inlined there.
 */
static const char *heading_of(const struct site_list *list, const GPtrArray *sites, guint first)
{
    const struct site *head = sites->pdata[first];

    for (guint i = first;
         i < sites->len && !compare_functions(&head, &sites->pdata[i], list->module); i++) {
        const struct site *site = sites->pdata[i];

        for (uint32_t frame = site->frame_count; frame--;)
            if (!site->frames[frame].library && site->frames[frame].line)
                return site->frames[frame].function;
    }
    return head->frames[head->frame_count - 1].function;
}

static void print_rows(const struct site_list *list, FILE *out)
{
    g_autoptr(GPtrArray) sites = g_ptr_array_copy(list->sites, NULL, NULL);
    const struct function *current = NULL;

    /* So that a cold part stands with its function. */
    g_ptr_array_sort_with_data(sites, compare_functions, list->module);

    if (list->sites->len)
        fprintf(out, ROW_FORMAT "%s\n", "address", "kind", "order", "from", "line", "what");
    for (guint i = 0; i < list->sites->len; i++) {
        const struct site *site = sites->pdata[i];
        const struct function *function = function_of(list->module, site);
        const char *name = function != current ? heading_of(list, sites, i) : "";

        if (*name) {
            print_text(out, name);
            fputc('\n', out);
        } else if (function != current) {
            fprintf(out, "function at %" G_GINT64_MODIFIER "x\n", function->entry);
        }
        current = function;
        print_row(site, out);
    }
}

static void print_totals(const struct site_list *list, FILE *out)
{
    const char *separator = ": ";

    fprintf(out, "%s%u site%s in ", list->sites->len ? "\n" : "", list->sites->len,
            list->sites->len == 1 ? "" : "s");
    print_text(out, module_path(list->module));
    for (int kind = 0; kind < SITE_KIND_COUNT; kind++) {
        if (list->kinds[kind]) {
            fprintf(out, "%s%zu %s", separator, list->kinds[kind], site_kind_name(kind));
            separator = ", ";
        }
    }
    fputs(".\n", out);
}

static void print_notes(const struct site_list *list, FILE *out)
{
    enum module_scope scope = module_coverage(list->module).scope;

    if (scope == SCOPE_NOTHING)
        fputs("This is part of the C library or an allocator. Calls to it are recorded for what "
              "they mean, and nothing inside it is probed.\n",
              out);
    if (scope == SCOPE_CALLS)
        fputs("This is a language runtime. Only its synchronisation and allocator calls are "
              "probed, unless 'record --module' names it.\n",
              out);
    for (int origin = 0; origin < ORIGIN_COUNT; origin++)
        if (origin_remedy(origin) && list->origins[origin])
            fprintf(out,
                    "The order of %zu site%s (marked ?, %s) is unknown and counts as the strongest "
                    "that it could be. %s\n",
                    list->origins[origin], list->origins[origin] == 1 ? "" : "s",
                    origin_name(origin), origin_remedy(origin));
    for (guint i = 0; i < list->caveats->len; i++) {
        print_text(out, g_array_index(list->caveats, struct trace_caveat, i).text);
        fputc('\n', out);
    }
}

void site_list_print(const struct site_list *list, FILE *out)
{
    print_rows(list, out);
    print_totals(list, out);
    print_notes(list, out);
}
