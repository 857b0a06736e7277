#define _LGPL_SOURCE
#include "driver.h"

#include <urcu/pointer.h>

struct node {
    long number;
    struct node *next;
};

static struct node head;
static struct node *newest = &head, *seen = &head;

/* Nodes stay until the end, so no grace period is needed. */
static void produce(long number)
{
    struct node *node = calloc(1, sizeof *node);

    node->number = number;
    rcu_assign_pointer(newest->next, node);
    newest = node;
}

static void consume(long number)
{
    struct node *node;

    while (!(node = rcu_dereference(seen->next)))
        sched_yield();
    expect(node->number, number);
    seen = node;
}

int main(int argc, char **argv)
{
    return drive(argc, argv);
}
