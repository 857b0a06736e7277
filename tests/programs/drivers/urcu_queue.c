#define _LGPL_SOURCE
#include "driver.h"

#include <urcu/wfcqueue.h>

struct item {
    struct cds_wfcq_node node;
    long number;
};

static struct __cds_wfcq_head head;
static struct cds_wfcq_tail tail;

static void produce(long number)
{
    struct item *item = malloc(sizeof *item);

    item->number = number;
    cds_wfcq_node_init(&item->node);
    cds_wfcq_enqueue(&head, &tail, &item->node);
}

static void consume(long number)
{
    struct cds_wfcq_node *node;

    while (!(node = __cds_wfcq_dequeue_nonblocking(&head, &tail)) || node == CDS_WFCQ_WOULDBLOCK)
        sched_yield();
    expect(caa_container_of(node, struct item, node)->number, number);
}

int main(int argc, char **argv)
{
    __cds_wfcq_init(&head, &tail);
    return drive(argc, argv);
}
