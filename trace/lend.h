#pragma once

#include "trace/trace.h"

/* Removes the events of sites that lend (SITE_LENDS), and gives each event that borrows a new site
 * with the order, the names and the frames of its call. Call it before trace_index(). */
void trace_lend_orders(struct trace *trace);
