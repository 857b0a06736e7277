/* The exact search for reads-from and coherence order that a model allows. */
#pragma once

#include "replay/model/definitions.h"
#include "replay/verdict/search/guess.h"

struct search {
    struct puzzle *puzzle; /* with its forced links */
    struct guess *guess;   /* becomes the execution that is allowed, if there is one */
    const struct definition *model;
    int64_t budget; /* in vertices visited; what is left of it afterwards */

    struct cycle cycle; /* if forbidden: one case's cycle, which the caller clears */
    bool by_cases;      /* other cases have other cycles */
};

enum verdict solve(struct search *search);
