/* The terminal timeline. */
#pragma once

#include "tui/data/document.h"

/* Fails unless this process has a terminal to draw on. */
bool tui_check_terminal(GError **error);

/* Returns when the user quits, with the terminal as it was. Threads that load or analyse may still
 * run then: the caller is to end the process. */
bool tui_run(const struct document_source *source, GError **error);
