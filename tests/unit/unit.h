/* cmocka, with the headers that it wants before it. */
#pragma once

#include <glib.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* A folder that is removed, with the files in it, when the test program ends. */
const char *scratch_folder(void);
