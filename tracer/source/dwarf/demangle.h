#pragma once

/* A C++ or Rust symbol as a person would say it: qualified, but without template arguments,
 * parameters or hash. Any other symbol is copied. The caller frees the result. */
char *demangle_short(const char *symbol);
