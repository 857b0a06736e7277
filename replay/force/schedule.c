#include "replay/force/schedule.h"

#define FIELD(name)                                                                                \
    {                                                                                              \
#name, offsetof(struct plan, name)                                                         \
    }

static const struct {
    const char *name;
    size_t offset;
} fields[] = {
    FIELD(mode),
    FIELD(seed),
    FIELD(switch_odds),
    FIELD(patience),
    FIELD(horizon),
    FIELD(skip),
    FIELD(attempts),
    FIELD(ahead),
    FIELD(linger),
    FIELD(occurrence),
    FIELD(holds_later_stores),
    FIELD(takes_latest),
    FIELD(stays_after_calls),
    FIELD(first_only_stores),
    FIELD(attempt_seed),
    FIELD(only_subject),
};

static json_t *numbers_to_json(const void *numbers, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_integer(((const uint32_t *)numbers)[i]));
    return list;
}

/* Returns how many there were, or -1. */
static long numbers_from_json(const json_t *list, void *numbers, size_t most)
{
    if (!json_is_array(list) || json_array_size(list) > most)
        return -1;
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!json_is_integer(json_array_get(list, i)))
            return -1;
        ((uint32_t *)numbers)[i] = json_integer_value(json_array_get(list, i));
    }
    return (long)json_array_size(list);
}

enum { PROPHECY_WORDS = PIECE_BYTES / sizeof(uint32_t), WORDS_OF_TWO = 2 };

json_t *schedule_to_json(const struct steered_run *run)
{
    const struct plan *plan = &run->plan;
    json_t *sites = json_array();

    for (guint i = 0; i < run->sites->len; i++) {
        const struct site_name *site = &g_array_index(run->sites, struct site_name, i);
        g_autofree char *module = g_uri_escape_string(site->module, "/", FALSE);

        json_array_append_new(sites, json_pack("[s, I]", module, (json_int_t)site->address));
    }
    json_t *json =
        json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "sites", sites, "first",
                  numbers_to_json(plan->first.sites, plan->first.count), "second",
                  numbers_to_json(plan->second.sites, plan->second.count), "gates",
                  numbers_to_json(plan->gates, plan->gate_count * WORDS_OF_TWO), "prophecy",
                  numbers_to_json(plan->prophecy, plan->has_prophecy ? PROPHECY_WORDS : 0), "turns",
                  numbers_to_json(run->turns_taken->data, run->turns_taken->len * WORDS_OF_TWO));
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        json_object_set_new(json, fields[i].name,
                            json_integer(G_STRUCT_MEMBER(uint32_t, plan, fields[i].offset)));
    return json;
}

static void clear_site_name(void *data)
{
    g_free((char *)((struct site_name *)data)->module);
}

static bool sites_from_json(const json_t *list, GArray *sites)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *module;
        json_int_t address;

        if (json_unpack(json_array_get(list, i), "[s, I]", &module, &address) != 0)
            return false;
        struct site_name site = { g_uri_unescape_string(module, NULL), address };
        if (!site.module)
            return false;
        g_array_append_val(sites, site);
    }
    return true;
}

static bool set_is_within(const struct site_set *set, const GArray *sites)
{
    for (uint32_t i = 0; i < set->count; i++)
        if (set->sites[i] >= sites->len)
            return false;
    return set->count > 0;
}

bool schedule_from_json(const json_t *json, struct schedule *schedule)
{
    struct plan *plan = &schedule->plan;

    *schedule = (struct schedule){ .sites = g_array_new(FALSE, FALSE, sizeof(struct site_name)),
                                   .turns = g_array_new(FALSE, TRUE, sizeof(struct turn)) };
    g_array_set_clear_func(schedule->sites, clear_site_name);
    g_array_set_size(schedule->turns, MAX_TURNS);
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        G_STRUCT_MEMBER(uint32_t, plan, fields[i].offset) =
            json_integer_value(json_object_get(json, fields[i].name));
    long first =
        numbers_from_json(json_object_get(json, "first"), plan->first.sites, MAX_PAIR_SITES);
    long second =
        numbers_from_json(json_object_get(json, "second"), plan->second.sites, MAX_PAIR_SITES);
    long gates =
        numbers_from_json(json_object_get(json, "gates"), plan->gates, MAX_GATES * WORDS_OF_TWO);
    long prophecy =
        numbers_from_json(json_object_get(json, "prophecy"), plan->prophecy, PROPHECY_WORDS);
    long turns = numbers_from_json(json_object_get(json, "turns"), schedule->turns->data,
                                   MAX_TURNS * WORDS_OF_TWO);

    if (first < 0 || second < 0 || gates < 0 || prophecy < 0 || turns < 0)
        return false;
    plan->first.count = first;
    plan->second.count = second;
    plan->gate_count = gates / WORDS_OF_TWO;
    plan->has_prophecy = prophecy > 0;
    g_array_set_size(schedule->turns, turns / WORDS_OF_TWO);
    return plan->mode > STEER_SCHEDULE && plan->mode < STEER_SCRIPT &&
           sites_from_json(json_object_get(json, "sites"), schedule->sites) &&
           set_is_within(&plan->first, schedule->sites) &&
           set_is_within(&plan->second, schedule->sites);
}

void schedule_clear(struct schedule *schedule)
{
    g_array_unref(schedule->sites);
    g_array_unref(schedule->turns);
}
