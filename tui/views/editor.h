#pragma once

#include "tui/views/app.h"

/* Opens $EDITOR at the line of an event of the timeline's trace. */
void edit_event(struct app *app, uint32_t event);
