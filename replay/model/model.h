/* The memory models, and their verdict on an execution in which nothing is left to choose. */
#pragma once

#include "replay/model/engine/execution.h"

enum model { MODEL_SC, MODEL_TSO, MODEL_ARM64, MODEL_LKMM, MODEL_C11, MODEL_ALPHA, MODEL_COUNT };

typedef unsigned model_set;
#define MODEL_BIT(model) (1U << (model))
#define ALL_MODELS       (MODEL_BIT(MODEL_COUNT) - 1)

const char *model_name(enum model model);
const char *verdict_name(enum verdict verdict);

/* Reads a list such as "tso,arm64". */
bool model_set_parse(const char *list, model_set *models, GError **error);

/* If forbidden and `why` is not NULL, that gets a shortest cycle in the execution's indices. */
enum verdict model_judge(enum model model, const struct execution *execution, struct cycle *why);

/* "SB", "MP", "IRIW", ...; `events` is what the steps index. The caller frees it. */
char *cycle_shape(const struct cycle *cycle, const struct event *events);
void cycle_clear(struct cycle *cycle);
void execution_clear(struct execution *execution);
