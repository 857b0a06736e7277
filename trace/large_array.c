#include "trace/large_array.h"

#include <glib.h>
#include <stdint.h>
#include <sys/mman.h>

void *large_array(size_t count, size_t element_size)
{
    enum { HUGE_PAGE = 2 << 20 };
    char *array = g_malloc_n(count, element_size);
    size_t bytes = count * element_size, lead = -(uintptr_t)array % HUGE_PAGE;

    if (bytes > lead + HUGE_PAGE)
        madvise(array + lead, (bytes - lead) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return array;
}
