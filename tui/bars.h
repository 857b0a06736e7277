/* The lines above and below every view. Each takes its rows from `area`. */
#pragma once

#include "tui/views/app.h"

void draw_header(const struct app *app, struct area *area);

/* The hints, a message or the prompt. Returns whether `caret` is set. */
bool draw_footer(const struct app *app, struct area *area, struct pen *caret);

/* The action whose hint is at column `x` of the last line. */
enum action hint_at(const struct app *app, int x);
