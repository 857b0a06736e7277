/* A finding alone becomes a small typed trace of its outcome, which `check` judges again. */
#include "cli/export/export.h"
#include "cli/export/outcome.h"
#include "trace/text/write.h"

bool export_text(const struct export_subject *subject, FILE *out, GError **error)
{
    if (!subject->finding) {
        text_trace_write(subject->trace, out);
        return true;
    }
    struct trace *outcome = outcome_as_trace(subject->trace, subject->finding, error);
    if (!outcome)
        return false;
    g_autofree char *title = export_title(subject->finding);
    fprintf(out, "# %s\n", title);
    text_trace_write(outcome, out);
    trace_free(outcome);
    return true;
}
