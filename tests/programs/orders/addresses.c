/* Atomics whose address must first be loaded. See addresses.cpp for the comments. */
#include <stdatomic.h>

#define READ_ONCE(x)        (*(volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v)    (*(volatile __typeof__(x) *)&(x) = (v))
#define smp_load_acquire(p) __atomic_load_n(p, __ATOMIC_ACQUIRE)
#define VALUE_OF(holder)    atomic_load_explicit(&(holder)->node->value, memory_order_acquire)
#define NEXT_OF(node)       READ_ONCE(READ_ONCE(node)->next)

struct node {
    atomic_long value;
    long word;
    struct node *next;
    struct node *_Atomic link;
};

struct holder {
    struct node *node;
    long index;
    atomic_long *slots;
};

struct node *current;
long payload;

long through_global(void)
{
    return atomic_load(&current->value); /* is: load seq_cst current->value */
}

long through_macro(struct holder *h)
{
    return VALUE_OF(h); /* is: load acquire h->node->value */
}

long through_index(struct holder *h)
{
    return atomic_load(&h->slots[h->index]); /* is: load seq_cst h->slots[h->index] */
}

long by_type(struct holder *h)
{
    return h->node->value; /* is: load seq_cst h->node->value */
}

long once(struct holder *h)
{
    return READ_ONCE(h->node->next->word); /* is: load relaxed h->node->next->word */
}

long acquired(void)
{
    return smp_load_acquire(&current->word); /* is: load acquire current->word */
}

long compared(struct holder *h)
{
    if (smp_load_acquire(&h->node->word) == 3) /* is: load acquire h->node->word */
        return payload;
    return 0;
}

void stored(struct holder *h)
{
    WRITE_ONCE(h->node->word, payload); /* is: store relaxed h->node->word */
}

void released(struct holder *h)
{
    __atomic_store_n(&h->node->word, 1, __ATOMIC_RELEASE); /* is: store release h->node->word */
}

long added(struct holder *h)
{
    return atomic_fetch_add(&h->node->value, payload); /* is: rmw seq_cst h->node->value */
}

long exchanged(struct holder *h)
{
    return atomic_exchange(&h->node->value, payload); /* is: rmw seq_cst h->node->value */
}

long two_atomics(struct node *n)
{
    return n->link->value; /* is: load seq_cst n->link; load seq_cst n->link->value */
}

struct node *two_in_a_macro(void)
{
    return NEXT_OF(current); /* is: load relaxed current; load relaxed */
}

long walked(struct node *n)
{
    long length = 0;

    while ((n = smp_load_acquire(&n->next))) /* all: acquire */
        length++;
    return length;
}

long followed(void)
{
    return READ_ONCE(current)->word; /* first: relaxed */
}

#define WORD_OF(node) (smp_load_acquire(&(node))->word)

long followed_in_a_macro(void)
{
    return WORD_OF(current); /* first: acquire */
}

struct node *chased_by_goto(struct node *n)
{
    int left = 2;

again:
    n = smp_load_acquire(&n->next); /* all: acquire */
    if (--left)
        goto again;
    return n;
}

int main(void)
{
    return 0;
}
