/* Accesses that depend on a load and accesses that do not. Never run. A comment lists the kinds of
 * dependency that the access on its line has on the load marked above it. */
#include <stdlib.h>

#define LOAD(x)         __atomic_load_n(&(x), __ATOMIC_RELAXED)
#define STORE(x, value) __atomic_store_n(&(x), value, __ATOMIC_RELAXED)

struct item {
    long value;
};

long x, y, z, table[16];
struct item *current, fallback;
static const long squares[] = { 0, 1, 4, 9, 16, 25, 36, 49 };

long through_pointer(void)
{
    struct item *item = LOAD(current); /* the load */
    return LOAD(item->value);          /* depends: address */
}

void through_index(void)
{
    long index = LOAD(x);         /* the load */
    STORE(table[index & 15], 1);  /* depends: address */
    STORE(y, index * 3 + 1);      /* depends: data */
    STORE(z, squares[index & 7]); /* depends: data */
    STORE(table[0], 2);           /* depends: */
}

void through_call(void)
{
    long value = LOAD(x); /* the load */
    srand(1);
    STORE(y, value); /* depends: data */
}

void inside_arms(void)
{
    if (LOAD(x))     /* the load */
        STORE(y, 1); /* depends: control */
    srand(1);
    STORE(z, 1); /* depends: */
    srand(2);
}

void after_wait(void)
{
    while (!LOAD(x)) /* the load */
        ;
    STORE(y, 1); /* depends: control */
}

void overwritten(void)
{
    long value = LOAD(x); /* the load */
    STORE(z, value);      /* depends: data */
    value = 5;
    STORE(y, value); /* depends: */
}

void cancelled(void)
{
    long value = LOAD(x);            /* the load */
    STORE(table[value / 64 * 0], 1); /* optimised, depends: */
}

void kept_by_hand(void)
{
    int zero = (int)LOAD(x); /* the load */

    __asm__("xor %0, %0" : "+r"(zero));
    STORE(table[zero], 1); /* depends: address */
    STORE(y, zero + 1);    /* depends: data */
}

long register_reused(void)
{
    STORE(y, LOAD(x));                                   /* the load */
    return __atomic_exchange_n(&z, 0, __ATOMIC_RELAXED); /* depends: */
}

long compared_away(void)
{
    struct item *item = LOAD(current); /* the load */

    if (item != &fallback)
        return 0;
    return LOAD(item->value); /* optimised, depends: control */
}

long from_argument(struct item *item)
{
    return LOAD(item->value); /* flags: address-untracked value-escapes */
}

void from_result(void)
{
    STORE(y, random()); /* flags: data-untracked */
}

void tested(void)
{
    if (LOAD(x) > 4) /* flags: feeds-branch */
        STORE(y, 1);
    STORE(z, 0);
    abort();
}

int main(void)
{
    return 0;
}
