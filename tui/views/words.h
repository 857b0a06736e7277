/* How the views put things. Strings that are not const are the caller's to free. */
#pragma once

#include "trace/number_text.h"
#include "tui/data/focus.h"
#include "tui/screen/page.h"

/* "×1,200" for a spin, else NULL. */
char *turns_text(const struct scene *scene, uint32_t event, bool folded);

/* "+0.4us", "+12.345ms", "-1.23456s" */
char *time_text(int64_t nanoseconds);

/* "tso, arm64" */
char *models_text(model_set models);

/* "the program hangs"; NULL if the trace does not say. */
char *ending_text(struct trace_ending ending);

/* "finding 2" or "a new finding" */
char *finding_title(const struct listed_finding *listed);

/* The fix, or that of another of `findings` which closes this one too; NULL if there is none. */
char *fix_text(const GArray *findings, const struct listed_finding *listed);

/* "acquire", or NULL where the order is ordinary or only assumed. */
const char *notable_order(const struct trace *trace, const struct event *event);

enum style event_style(const struct event *event);
enum style status_style(enum finding_status status);

/* What a barrier is drawn with, and what it does. */
const char *fence_character(enum fence fence);
const char *fence_meaning(enum fence fence);

/* An event as `focus`, which may be NULL, would have it. A phrase is not padded to line up. */
char *event_text(const struct trace *trace, const struct focus *focus, uint32_t event);
char *event_phrase(const struct trace *trace, const struct focus *focus, uint32_t event);

/* "#12 by client at ring.c:25" */
char *event_reference(const struct scene *scene, uint32_t event);

/* What the event did, and what it saw or who saw it. */
char *event_sentence(const struct scene *scene, uint32_t event);

void add_headline(struct page *page, const struct finding *finding);

/* Adds "  25  the source line", without its indentation; nothing if the trace lacks the line. */
void add_source_of(struct page *page, const struct trace *trace, uint32_t event);
void add_frames(struct page *page, const struct frame *frames, uint32_t count);
