/* Plain accesses of two threads that only the kernel keeps apart: by giving the second the page
 * that the first has unmapped, or by delivering the first's signal to it. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096 };

static atomic_int stage; /* relaxed, so it orders nothing */
static int message;

static void enter(int next)
{
    atomic_store_explicit(&stage, next, memory_order_relaxed);
}

static void await(int awaited)
{
    while (atomic_load_explicit(&stage, memory_order_relaxed) != awaited)
        sched_yield();
}

static void use_page(void)
{
    void *wanted = (void *)0x20000000;
    int *page = mmap(wanted, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    *page = 1;
    munmap(page, PAGE);
}

static void on_signal(int number)
{
    message += number;
    enter(2);
}

static void *second(void *uses_page)
{
    enter(1);
    await(2);
    if (uses_page)
        use_page();
    return NULL;
}

int main(int argc, char **argv)
{
    void *uses_page = argc > 1 && strcmp(argv[1], "page") == 0 ? argv : NULL;
    pthread_t thread;

    signal(SIGUSR1, on_signal);
    pthread_create(&thread, NULL, second, uses_page);
    await(1);
    if (uses_page) {
        use_page();
        enter(2);
    } else {
        message = argc;
        pthread_kill(thread, SIGUSR1);
    }
    pthread_join(thread, NULL);
    return message < 0;
}
