#include "tracer/elf/search.h"

static uint64_t address_of(const void *records, size_t record_size, size_t index)
{
    return *(const uint64_t *)((const char *)records + index * record_size);
}

static size_t record_size_of(const GArray *records)
{
    return g_array_get_element_size((GArray *)records);
}

int compare_addresses(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

size_t count_up_to(const void *records, size_t count, size_t record_size, uint64_t address)
{
    size_t low = 0, high = count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (address_of(records, record_size, middle) <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void *record_up_to(const GArray *records, uint64_t address)
{
    size_t size = record_size_of(records);
    size_t count = count_up_to(records->data, records->len, size, address);

    return count ? records->data + (count - 1) * size : NULL;
}

size_t first_from(const GArray *records, uint64_t address)
{
    if (address == 0)
        return 0;
    return count_up_to(records->data, records->len, record_size_of(records), address - 1);
}

void sort_unique(GArray *records)
{
    size_t size = record_size_of(records), kept = 0;

    g_array_sort(records, compare_addresses);
    for (size_t i = 0; i < records->len; i++) {
        if (kept && address_of(records->data, size, kept - 1) == address_of(records->data, size, i))
            continue;
        memmove(records->data + kept++ * size, records->data + i * size, size);
    }
    g_array_set_size(records, kept);
}
