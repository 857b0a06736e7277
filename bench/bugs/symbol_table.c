/* An insert-only hash table of symbols with lock-free lookups. Each round the loader
 * adds a symbol while a resolver is already asking for it. */
#define _LGPL_SOURCE
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <urcu/arch.h>
#include <urcu/pointer.h>
#include <urcu/system.h>

enum { BUCKETS = 512 };

struct symbol {
    struct symbol *chain;
    const char *name;
};

static struct symbol *buckets[BUCKETS], *pool;
static char (*names)[24];
static pthread_barrier_t module;
static long rounds = 2000;

static struct symbol **bucket_of(const char *name)
{
    unsigned hash = 5381;

    while (*name)
        hash = hash * 33 + *name++;
    return &buckets[hash % BUCKETS];
}

static void symbol_add(struct symbol *s, const char *name)
{
    struct symbol **bucket = bucket_of(name);

    CMM_STORE_SHARED(s->chain, *bucket);
    CMM_STORE_SHARED(s->name, name); /* first */
#ifdef FIXED
    rcu_assign_pointer(*bucket, s);
#else
    CMM_STORE_SHARED(*bucket, s); /* second */
#endif
}

static struct symbol *symbol_find(const char *name)
{
    struct symbol **bucket = bucket_of(name);

    for (struct symbol *s = rcu_dereference(*bucket); s; s = rcu_dereference(s->chain))
        if (!strcmp(s->name, name))
            return s;
    return NULL;
}

static void *resolver(void *arg)
{
    for (long i = 0; i < rounds; i++) {
        struct symbol *s = NULL;

        pthread_barrier_wait(&module);
        for (int attempt = 0; attempt < 3 && !s; attempt++)
            s = symbol_find(names[i]);
        assert(!s || s == &pool[i]);
    }
    return arg;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc > 1)
        rounds = atol(argv[1]);
    pool = calloc(rounds, sizeof *pool);
    names = calloc(rounds, sizeof *names);
    for (long i = 0; i < rounds; i++)
        snprintf(names[i], sizeof names[i], "fn_%ld", i);
    pthread_barrier_init(&module, NULL, 2);
    pthread_create(&thread, NULL, resolver, NULL);
    for (long i = 0; i < rounds; i++) {
        pthread_barrier_wait(&module);
        symbol_add(&pool[i], names[i]);
    }
    pthread_join(thread, NULL);
    for (long i = 0; i < rounds; i++)
        assert(symbol_find(names[i]) == &pool[i]);
    free(names);
    free(pool);
    return 0;
}
