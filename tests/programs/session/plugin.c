/* A library whose first access comes before its loader returns. */
#include <stdatomic.h>

static atomic_int plugin_state;

__attribute__((constructor)) static void start(void)
{
    atomic_fetch_add(&plugin_state, 40);
}

int plugin_step(void)
{
    return atomic_fetch_add(&plugin_state, 1);
}
