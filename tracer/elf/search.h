/* Sorting and searching arrays of records that begin with their address. */
#pragma once

#include <glib.h>
#include <stdint.h>

/* For g_array_sort() and qsort(). */
int compare_addresses(const void *a, const void *b);

/* How many of the sorted records begin at or before `address`. */
size_t count_up_to(const void *records, size_t count, size_t record_size, uint64_t address);

/* The last record that begins at or before `address`, or NULL. */
void *record_up_to(const GArray *records, uint64_t address);

/* The index of the first record that begins at or after `address`. */
size_t first_from(const GArray *records, uint64_t address);

/* Sorts, and keeps the first of the records that share an address. */
void sort_unique(GArray *records);
