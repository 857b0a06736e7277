/* A binary trace without checksums or compression: for each chunk, its kind, its count of events
 * and its length as varints, and then its plain bytes. */
#pragma once

#include <glib.h>
#include <stdint.h>

GBytes *loose_trace_pack(const uint8_t *loose, size_t size);
GBytes *loose_trace_unpack(const uint8_t *file, size_t size);
