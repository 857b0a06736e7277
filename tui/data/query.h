/* What a search or a filter asks for. Every word must match an event:
 *
 *   tail  ring.c:25  store  8         a location, place, function, thread, kind or value
 *   thread:a,b  location:x  kind:load  cpu:1  value:8     just that; a comma means "or"
 *   !word                             the opposite
 */
#pragma once

#include "trace/trace.h"

struct query;

/* `trace` must outlive the result. */
struct query *query_new(const struct trace *trace, const char *text, GError **error);
void query_free(struct query *query);
bool query_matches(struct query *query, uint32_t event);

enum query_aspect { ASPECT_THREAD, ASPECT_LOCATION, ASPECT_KIND };

/* The word that matches the events which have that in common with `event`. */
char *query_word_for(const struct trace *trace, uint32_t event, enum query_aspect aspect);
