/* One function for each kind of site, and for each kind of access that must be none. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define APART __attribute__((noinline, used))

long shared, wide[4] __attribute__((aligned(16)));
__thread long own;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const int primes[] = { 2, 3, 5, 7, 11, 13, 17, 19 };

APART void kinds(long *p)
{
    __asm__ volatile("mov (%0), %%rax; mov %%rax, (%0); cmpq $1, (%0); addq $1, (%0);"
                     "lock addq $1, (%0); xchg %%rax, (%0); lock cmpxchg %%rax, (%0);"
                     "mfence; sfence; lfence; lock orq $0, (%%rsp); movnti %%rax, (%0);"
                     "movups (%0), %%xmm0; lea 8(%0), %%rax; nopl (%0); prefetcht0 (%0);"
                     "mov %0, %%rdi; xor %%ecx, %%ecx; rep stosb; mov $39, %%eax; syscall"
                     :
                     : "b"(p)
                     : "rax", "rcx", "rdi", "r11", "xmm0", "memory");
}

APART int only_constants(int index)
{
    return primes[index & 7];
}

APART int only_locals(int count)
{
    volatile int scratch[8];
    int sum = 0;

    for (int i = 0; i < 8; i++)
        scratch[i] = i * count;
    for (int i = 0; i < 8; i++)
        sum += scratch[i];
    return sum;
}

APART long thread_local(void)
{
    return ++own;
}

struct waiter {
    volatile int flag;
    void *link;
};

void *volatile queue;

APART int waiter_on_stack(int turns)
{
    struct waiter self;
    volatile int counter = 0;

    self.flag = 0; /* shared */
    queue = &self.link;
    while (!self.flag && counter < turns) /* shared */
        counter = counter + 1;            /* private */
    queue = NULL;
    return counter; /* private */
}

APART void cases(int which)
{
    volatile long *to = wide;

    switch (which) {
    case 0:
        to[0] = 1; /* shared */
        break;
    case 1:
        to[1] = rand(); /* shared */
        break;
    case 2:
        to[2] = clock(); /* shared */
        break;
    case 3:
        to[3] = getchar(); /* shared */
        break;
    case 4:
        shared = puts(""); /* shared */
        break;
    default:
        break;
    }
}

/* A function of the program's own that happens to bear a library's name. */
static APART void mtx_lock(volatile long *word)
{
    *word = 1; /* shared */
}

APART void *calls(void *argument)
{
    size_t size = (size_t)argument;
    char *volatile block = malloc(size);

    pthread_mutex_lock(&lock);
    memset(queue, 1, size);
    mtx_lock(&shared);
    pthread_mutex_unlock(&lock);
    free(block);
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    (void)argv;
    pthread_create(&thread, NULL, calls, (void *)(long)argc);
    pthread_join(thread, NULL);
    kinds(wide);
    return 0;
}
