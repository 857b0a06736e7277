/* Text from a target or a trace must stay text wherever it is shown. */
#pragma once

/* A copy in valid UTF-8, with control characters, direction overrides and invalid bytes written
 * as visible escapes. The caller frees it. */
char *printable(const char *text);
