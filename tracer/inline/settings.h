/* What struct record_options' `engine_settings` points to for the inline engine; or it is NULL. */
#pragma once

#include <stdbool.h>

struct inline_settings {
    bool steered; /* see probes/agent/agent.h */
};
