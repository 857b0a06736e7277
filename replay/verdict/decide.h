/* Decides whether any execution that agrees with a puzzle satisfies a model. */
#pragma once

#include "replay/verdict/observed.h"
#include "replay/verdict/search/guess.h"

/* Reports what is forbidden. If a text trace is allowed, `guess` ends as an allowed execution. */
enum verdict decide(struct observer *observer, struct puzzle *puzzle, struct guess *guess);
