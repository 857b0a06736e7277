/* Loads and unloads the library that it is given, twice, in surroundings that are hostile to a
 * tracer's signals. */
#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t strays;

static void count_stray(int number)
{
    strays += number;
}

static int use(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    int (*step)(void) = library ? (int (*)(void))dlsym(library, "plugin_step") : NULL;
    int state = step ? step() : -1;

    if (library)
        dlclose(library);
    return state;
}

int main(int argc, char **argv)
{
    sigset_t all, pending;

    if (argc != 2)
        return 2;
    int first = use(argv[1]);
    signal(SIGURG, count_stray);
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    raise(SIGWINCH);
    int second = use(argv[1]);
    sigpending(&pending);
    sigprocmask(SIG_UNBLOCK, &all, NULL);
    printf("%d %d strays=%d pending=%d\n", first, second, strays, sigismember(&pending, SIGWINCH));
    return 0;
}
