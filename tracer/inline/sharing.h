/* Watches which sites touch memory that another thread uses too. It remembers the last access to
 * a fixed number of words, so it can miss sharing between accesses that lie far apart. */
#pragma once

#include "tracer/inline/sites.h"

enum { SHARING_BITS = 14 };

struct last_access {
    uint32_t word; /* its address, in part */
    uint32_t site;
    uint32_t births;
    uint16_t thread; /* its birth, in part */
    bool wrote;
};

struct sharing {
    /* Threads started so far. What was done before a thread's birth is handed to it, not shared. */
    uint32_t births;
    uint64_t accesses;
    uint32_t threshold; /* the private hits at which a site becomes a candidate */
    GArray *candidates; /* uint32_t sites */
    struct last_access last[1 << SHARING_BITS];
};

/* A thread is known by its `birth`: what `births` became as it started. */
static inline void sharing_note(struct sharing *sharing, struct site_table *sites, uint32_t site,
                                uint64_t address, bool writes, uint32_t birth)
{
    uint64_t word = address / sizeof(uint64_t);
    struct last_access *last = &sharing->last[word * 0x9e3779b97f4a7c15ULL >> (64 - SHARING_BITS)];
    struct engine_site *entry = site_table_at(sites, site);
    bool known = last->word == (uint32_t)word;

    if (known && last->thread != (uint16_t)birth && (writes || last->wrote) &&
        last->births >= birth) {
        struct engine_site *other = site_table_at(sites, last->site);

        other->watch = other->watch == WATCH_RETIRED ? WATCH_RETIRED : WATCH_KEPT;
        entry->watch = entry->watch == WATCH_RETIRED ? WATCH_RETIRED : WATCH_KEPT;
    } else if (entry->watch == WATCH_PRIVATE && ++entry->private_hits == sharing->threshold) {
        g_array_append_val(sharing->candidates, site);
    }
    if (writes || !known || !last->wrote)
        *last = (struct last_access){ word, site, sharing->births, birth, writes };
}
