/* The pane under the timeline. */
#pragma once

#include "tui/views/app.h"

/* Takes its rows from the bottom of `area`. The timeline must have a cursor. */
void draw_pane(const struct app *app, struct area *area);

/* False if the action is not about panes. */
bool choose_pane(struct app *app, enum action action);

/* values.c */
void compose_values(const struct app *app, struct page *page, int height);

/* why.c: the finding on show, in `height` lines and at full length. */
char *why_title(const struct app *app);
void compose_why(const struct app *app, struct page *page, int height);
void compose_explanation(const struct app *app, struct page *page);

/* Each stack that the trace keeps of `thread`, or of every thread if that is negative. */
void add_stacks(struct page *page, const struct trace *trace, int thread);
