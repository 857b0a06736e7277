/* Numbers as people read them. */
#pragma once

#include <stdint.h>

/* "48,211", whatever the locale. The caller frees it. */
char *count_text(uint64_t count);
