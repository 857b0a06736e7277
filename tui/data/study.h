/* What the viewer works out in the background: an analysis, and a finding's forced run. */
#pragma once

#include "replay/analysis.h"
#include "tui/data/scene.h"

struct study {
    struct scene *given;
    struct scene *scene; /* of the trace as judged, which may have more barriers */
    struct analysis *analysis;
};

struct study *study_run(struct scene *given, const struct analysis_options *options,
                        GError **error);
void study_free(struct study *study);

/* From an event of `scene` to that of `given`, and back. An added barrier stands for the event
 * that it follows. A NULL study changes nothing. */
uint32_t study_to_given(const struct study *study, uint32_t event);
uint32_t study_from_given(const struct study *study, uint32_t event);
bool study_added(const struct study *study, uint32_t event);

enum fate { FATE_KEPT, FATE_GONE, FATE_NEW };

struct listed_finding {
    const struct finding *finding;
    const struct trace *trace; /* that it indexes */
    unsigned id;               /* as in `check`; 0 for a new one */
    enum fate fate;
};

/* The findings of `baseline`, each as `variant` (or NULL) has it, and then that one's new ones. */
GArray *study_compare(const struct study *baseline, const struct study *variant);

/* The entry of such a list whose fix closes `listed` too, or NULL. */
const struct listed_finding *listed_cause(const GArray *list, const struct listed_finding *listed);

struct forced_run {
    unsigned id;
    struct scene *scene;
    uint32_t reordered; /* the access that was forced, or NO_EVENT */
};

/* The stored run of finding `id`, or NULL if there is none. */
GBytes *forced_run_bytes(const struct trace *trace, unsigned id);
struct forced_run *forced_run_load(GBytes *bytes, unsigned id, GError **error);
void forced_run_free(struct forced_run *run);
