/* Editors and shells save text in several encodings, and seldom say which. */
#pragma once

#include <glib.h>

/* The text without its byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32. Bytes of a
 * legacy code page stay as they are. NULL if the bytes are no text at all. */
GBytes *text_decode(GBytes *bytes);
