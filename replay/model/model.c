#include "replay/model/definitions.h"

#include <string.h>

static const struct {
    const char *name;
    const struct definition *definition;
} models[MODEL_COUNT] = {
    [MODEL_SC] = { "sc", &sc_model },          [MODEL_TSO] = { "tso", &tso_model },
    [MODEL_ARM64] = { "arm64", &arm64_model }, [MODEL_LKMM] = { "lkmm", &lkmm_model },
    [MODEL_C11] = { "c11", &c11_model },       [MODEL_ALPHA] = { "alpha", &alpha_model },
};

const char *model_name(enum model model)
{
    return models[model].name;
}

const struct definition *model_definition(enum model model)
{
    return models[model].definition;
}

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = { "allowed", "forbidden", "unknown" };

    return names[verdict];
}

static model_set model_named(const char *name)
{
    if (!g_ascii_strcasecmp(name, "x86"))
        return MODEL_BIT(MODEL_TSO);
    for (enum model model = 0; model < MODEL_COUNT; model++)
        if (!g_ascii_strcasecmp(name, models[model].name))
            return MODEL_BIT(model);
    return 0;
}

bool model_set_parse(const char *list, model_set *set, GError **error)
{
    g_auto(GStrv) names = g_strsplit(*list ? list : ",", ",", -1);

    *set = 0;
    for (char **name = names; *name; name++) {
        model_set named = model_named(g_strstrip(*name));

        if (!named)
            return fail_with(error,
                             "there is no model '%s'; choose from sc, tso (or x86), arm64, lkmm, "
                             "c11 and alpha",
                             *name);
        *set |= named;
    }
    return true;
}

static int compare_ranks(const void *left, const void *right, void *ranks)
{
    uint32_t a = ((const uint32_t *)ranks)[*(const uint32_t *)left];
    uint32_t b = ((const uint32_t *)ranks)[*(const uint32_t *)right];

    return (a > b) - (a < b);
}

struct shortest {
    const struct web *web;
    const struct definition *model;
    struct cycle cycle;
};

static bool keep_shortest(void *context, const char *rule, const GArray *moves)
{
    struct shortest *shortest = context;
    struct cycle cycle = cycle_of_moves(shortest->web, shortest->model, rule, moves);

    if (shortest->cycle.steps && shortest->cycle.steps->len < cycle.steps->len) {
        cycle_clear(&cycle);
    } else {
        cycle_clear(&shortest->cycle);
        shortest->cycle = cycle;
    }
    return true;
}

enum verdict model_judge(enum model model, const struct execution *execution, struct cycle *why)
{
    g_autofree uint32_t *order = g_new(uint32_t, execution->count + 1);
    struct web web;
    struct shortest shortest = { .web = &web, .model = model_definition(model) };
    struct check check = { .model = shortest.model,
                           .found = why ? keep_shortest : NULL,
                           .context = &shortest };

    for (uint32_t i = 0; i < execution->count; i++)
        order[i] = i;
    g_qsort_with_data(order, (int)execution->count, sizeof(*order), compare_ranks, execution->rank);
    web_init(&web, execution, order, true);
    web_link_in_order(&web, order);
    enum verdict verdict = web_check(&web, &check);
    web_clear(&web);
    if (verdict == VERDICT_FORBIDDEN && why)
        *why = shortest.cycle;
    return verdict;
}

void cycle_clear(struct cycle *cycle)
{
    if (cycle->steps)
        g_array_unref(cycle->steps);
    *cycle = (struct cycle){ 0 };
}

void execution_clear(struct execution *execution)
{
    g_free(execution->events);
    g_free(execution->rank);
    g_free(execution->origin);
    g_free(execution->dependencies);
    *execution = (struct execution){ 0 };
}
