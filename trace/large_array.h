/* For arrays with an entry for each event, whose page faults would be a fifth of a check. */
#pragma once

#include <stddef.h>

/* Not zeroed. Free it with g_free. */
void *large_array(size_t count, size_t element_size);
