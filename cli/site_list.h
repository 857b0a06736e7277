/* The sites of one module, as a table for people and as JSON for scripts. */
#pragma once

#include "tracer/module.h"

#include <stdio.h>

struct site_list {
    struct module *module;
    GPtrArray *sites; /* const struct site *, by address */
    GArray *caveats;  /* struct trace_caveat */
    size_t kinds[SITE_KIND_COUNT];
    size_t origins[ORIGIN_COUNT]; /* of all but calls */
};

/* With `only_ordered`, plain loads and stores are left out. Only the JSON shows dataflow. */
struct site_list site_list_of(struct module *module, bool only_ordered, bool with_dataflow);
void site_list_clear(struct site_list *list);

/* Whether it holds anything but calls. */
bool site_list_has_access(const struct site_list *list);

void site_list_print(const struct site_list *list, FILE *out);
void site_list_write_json(const struct site_list *list, FILE *out);

/* The order of an access or the kind of a barrier; "" for a call. */
const char *site_order_word(const struct site *site);
