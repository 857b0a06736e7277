// Variables that are initialised on first use. The compiler tests each one's guard inline.
#include <pthread.h>
#include <unistd.h>

struct Settings {
    int pid;

    Settings() : pid(getpid())
    {
    }
};

int in_function()
{
    static Settings settings;
    return settings.pid;
}

inline int in_inline_function()
{
    static Settings *settings = new Settings;
    return settings->pid;
}

template <typename T> int in_template()
{
    static T settings;
    return settings.pid;
}

int two_in_one()
{
    static Settings first, second;
    return first.pid + second.pid;
}

extern "C" int use_all()
{
    int sum = in_function() + in_template<Settings>() + two_in_one();

    for (int i = 0; i < 100 && getpid(); i++)
        sum += in_inline_function();
    return sum;
}

// Orders nothing, but makes the second thread find every guard already set.
static int done;

static void *first_user(void *)
{
    use_all();
    __atomic_store_n(&done, 1, __ATOMIC_RELAXED);
    return nullptr;
}

int main()
{
    pthread_t thread;

    pthread_create(&thread, nullptr, first_user, nullptr);
    while (!__atomic_load_n(&done, __ATOMIC_RELAXED))
        usleep(100);
    use_all();
    return pthread_join(thread, nullptr);
}
