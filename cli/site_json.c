#include "cli/site_list.h"

#include "trace/printable.h"

#include <jansson.h>

static json_t *text_json(const char *text)
{
    g_autofree char *safe = printable(text);

    return json_string(safe);
}

/* JSON's numbers do not hold 64 bits. */
static json_t *hex_json(uint64_t number)
{
    return json_sprintf("0x%" G_GINT64_MODIFIER "x", number);
}

static json_t *flags_json(uint32_t flags)
{
    static const struct {
        enum site_flag flag;
        const char *name;
    } names[] = {
        { SITE_SOURCE_STORE, "source-store" },
        { SITE_FEEDS_BRANCH, "feeds-branch" },
        { SITE_FEEDS_DATA, "feeds-data" },
        { SITE_VALUE_ESCAPES, "value-escapes" },
        { SITE_ADDRESS_UNTRACKED, "address-untracked" },
        { SITE_DATA_UNTRACKED, "data-untracked" },
        { SITE_WAITS, "waits" },
        { SITE_HOISTED, "hoisted" },
        { SITE_STORED_EARLY, "stored-early" },
        { SITE_PIECE, "piece" },
        { SITE_MERGES_BITS, "merges-bits" },
        { SITE_LENDS, "lends" },
        { SITE_BORROWS, "borrows" },
    };
    json_t *list = json_array();

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (flags & names[i].flag)
            json_array_append_new(list, json_string(names[i].name));
    return list;
}

static json_t *frames_json(const struct site *site)
{
    json_t *list = json_array();

    for (const struct frame *frame = site->frames; frame < site->frames + site->frame_count;
         frame++)
        json_array_append_new(list, json_pack("{so so sI}", "function", text_json(frame->function),
                                              "file", text_json(frame->file), "line",
                                              (json_int_t)frame->line));
    return list;
}

static json_t *dependencies_json(const struct site *site)
{
    static const char *const kinds[] = { [DEPENDENCY_ADDRESS] = "address",
                                         [DEPENDENCY_DATA] = "data",
                                         [DEPENDENCY_CONTROL] = "control" };
    json_t *list = json_array();

    for (uint32_t i = 0; i < site->dependency_count; i++)
        json_array_append_new(list, json_pack("{ss so}", "kind", kinds[site->dependencies[i].kind],
                                              "on", hex_json(site->dependencies[i].address)));
    return list;
}

static json_t *wait_json(const struct wait_test *wait)
{
    if (wait->when == WAIT_UNKNOWN)
        return NULL;
    return json_pack("{ss so so}", "while", wait->when == WAIT_IF_EQUAL ? "equal" : "different",
                     "mask", hex_json(wait->mask), "constant", hex_json(wait->constant));
}

static json_t *site_json(const struct site *site)
{
    bool is_call = site->kind == SITE_CALL;

    return json_pack(
        "{so ss ss* ss* ss* sb so so so so so so so*}", "address", hex_json(site->address), "kind",
        site_kind_name(site->kind), "order", is_call ? NULL : site_order_word(site),
        "failure_order", site->kind == SITE_CAS ? order_name(site->failure_order) : NULL, "origin",
        is_call ? NULL : origin_name(site->origin), "known", is_call || site_order_known(site),
        "instruction", text_json(site->instruction), "spelling", text_json(site->spelling),
        "expression", text_json(site->expression), "frames", frames_json(site), "flags",
        flags_json(site->flags), "dependencies", dependencies_json(site), "wait",
        wait_json(&site->wait));
}

static json_t *summary_json(const struct site_list *list)
{
    struct module_coverage coverage = module_coverage(list->module);
    json_t *unknown = json_array(), *notes = json_array();

    for (int origin = 0; origin < ORIGIN_COUNT; origin++)
        if (origin_remedy(origin) && list->origins[origin])
            json_array_append_new(unknown, json_pack("{ss sI ss}", "origin", origin_name(origin),
                                                     "sites", (json_int_t)list->origins[origin],
                                                     "remedy", origin_remedy(origin)));
    for (guint i = 0; i < list->caveats->len; i++)
        json_array_append_new(notes,
                              text_json(g_array_index(list->caveats, struct trace_caveat, i).text));
    return json_pack("{si so ss sI sI so so}", "schema", 1, "binary",
                     text_json(module_path(list->module)), "build_id",
                     module_build_id(list->module), "functions", (json_int_t)coverage.functions,
                     "functions_left_out", (json_int_t)coverage.functions_left_out, "unknown",
                     unknown, "notes", notes);
}

/* A site a line, and never the whole list in memory: there can be hundreds of thousands. */
void site_list_write_json(const struct site_list *list, FILE *out)
{
    json_t *summary = summary_json(list);

    fputc('{', out);
    json_dumpf(summary, out, JSON_EMBED);
    json_decref(summary);
    fputs(", \"sites\": [", out);
    for (guint i = 0; i < list->sites->len; i++) {
        json_t *site = site_json(list->sites->pdata[i]);

        fputs(i ? ",\n" : "\n", out);
        json_dumpf(site, out, 0);
        json_decref(site);
    }
    fputs("\n]}\n", out);
}
