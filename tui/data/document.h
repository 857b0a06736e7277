/* The trace on show, as it grows: its head at once, then all of it, then its analysis, then those
 * that the user asks for. Everything here runs on the main thread, and starts jobs. */
#pragma once

#include "tui/data/study.h"

/* A recording that is still being written to the document's file. */
struct live_source {
    /* True once the file is complete, or the recorder has failed and set `error`. */
    bool (*ended)(void *context, GError **error);
    void *context;
};

struct document_source {
    const char *path;
    model_set models;
    const struct intent *intent;    /* or NULL; a job may read it until the process ends */
    const struct live_source *live; /* or NULL */
};

struct document {
    struct document_source source;
    struct scene *given;
    bool complete; /* `given` is not just the head */
    bool live, paused;

    /* The baseline is what `check` says. The variant answers "what if", and is NULL without one. */
    struct study *baseline, *variant;
    model_set supposed_models; /* or 0 */
    GArray *imagined;          /* struct imagined_fence, in the events of `given` */
    GArray *findings;          /* struct listed_finding */

    struct forced_run *forced; /* the one that was last asked for, or NULL */
    GError *trouble;

    struct jobs *jobs;
    bool loading, analysing, loading_forced;
    unsigned edition; /* counts changes to `given` and to the suppositions */
    unsigned variant_edition;
    gint64 reload_time;
    GArray *retired;
};

enum news {
    NEWS_NONE,
    NEWS_TRACE,    /* `given` is another, and the studies are gone */
    NEWS_BASELINE, /* it has arrived */
    NEWS_VARIANT,  /* it has arrived, or is gone */
    NEWS_FORCED,
    NEWS_TROUBLE, /* see `trouble`; the viewer can go on */
    NEWS_FAILURE, /* see `trouble`; it cannot */
};

bool document_open(struct document *document, const struct document_source *source, GError **error);
void document_close(struct document *document);

/* Takes in one result and starts what is due. What a result replaces stays valid until the next
 * call. */
enum news document_poll(struct document *document);

/* A few words on the work in progress, or NULL if there is none. */
const char *document_activity(const struct document *document);

static inline const struct study *document_study(const struct document *document)
{
    return document->variant ? document->variant : document->baseline;
}

static inline const struct scene *document_scene(const struct document *document)
{
    return document_study(document) ? document_study(document)->scene : document->given;
}

static inline bool document_supposes(const struct document *document)
{
    return document->supposed_models || document->imagined->len > 0;
}

void document_suppose_models(struct document *document, model_set models);

/* Takes the place of one that is imagined at the same site. */
void document_imagine(struct document *document, struct imagined_fence fence);
void document_suppose_nothing(struct document *document);

/* Starts to load it. False if the trace holds no forced run of that finding. */
bool document_want_forced(struct document *document, unsigned id);
