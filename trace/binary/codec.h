/* Turns a run of one thread's events into bytes and back, exactly. Each run stands alone. */
#pragma once

#include "trace/binary/varint.h"
#include "trace/event.h"

enum { MAX_RUN_EVENTS = 4096 };

/* Working memory, for any number of runs one after another. Free it with g_free. */
struct codec *codec_new(void);

/* The bytes stay valid until the codec is next used. The events' `thread` is not kept. */
struct span codec_encode(struct codec *codec, const struct event *events, size_t count);

/* False if the bytes do not hold `count` events. It does not look at what the events say. */
bool codec_decode(struct codec *codec, struct span bytes, uint16_t thread, struct event *events,
                  size_t count);
