#include "cli/judged_trace.h"

#include "cli/command/command.h"
#include "replay/intent/intent.h"

void judge_options_init(struct judge_options *options)
{
    *options = (struct judge_options){
        .entries = {
            { "model", 'm', 0, G_OPTION_ARG_STRING_ARRAY, &options->models,
              "Judge under these of sc, tso (x86), arm64, lkmm, c11 and alpha", "M,..." },
            { "intent", 0, 0, G_OPTION_ARG_FILENAME, &options->intent_path,
              "Read the order that the program relies on from FILE", "FILE" },
        },
    };
}

bool judge_options_read(struct judge_options *options, GError **error)
{
    for (char **list = options->models; list && *list; list++) {
        model_set models = 0;

        if (!model_set_parse(*list, &models, error))
            return false;
        options->analysis.models |= models;
    }
    if (options->intent_path)
        options->analysis.intent = intent_load(options->intent_path, error);
    return !options->intent_path || options->analysis.intent;
}

void judge_options_clear(struct judge_options *options)
{
    g_strfreev(options->models);
    g_free(options->intent_path);
    intent_free((struct intent *)options->analysis.intent);
}

bool judged_trace_load(struct judged_trace *judged, const char *path,
                       const struct judge_options *options, GError **error)
{
    *judged = (struct judged_trace){ .trace = trace_load(path, error) };
    if (judged->trace)
        judged->analysis = analysis_run(judged->trace, &options->analysis, error);
    if (!judged->analysis)
        judged_trace_clear(judged);
    return judged->analysis != NULL;
}

void judged_trace_clear(struct judged_trace *judged)
{
    g_clear_pointer(&judged->analysis, analysis_free);
    g_clear_pointer(&judged->trace, trace_free);
}

bool judging_would_overwrite(const char *output, const char *trace_path,
                             const struct judge_options *options)
{
    return command_would_overwrite(output, trace_path, "the trace") ||
           command_would_overwrite(output, options->intent_path, "the intent file");
}
