// std::atomic. See c_words.c for the comments.
#include <atomic>

constexpr auto giving = std::memory_order_release;
constexpr auto relaxed = std::memory_order_relaxed;

struct Box {
    std::atomic<int> count;
    std::atomic<bool> flag;
    std::atomic<Box *> next;
    long plain;

    int work(int old);
};

int Box::work(int old)
{
    count.store(1, relaxed);                             /* is: store relaxed count */
    std::atomic_thread_fence(giving);                    /* is: fence release */
    flag.store(true, giving);                            /* is: store release flag */
    count = 2;                                           /* is: store seq_cst count */
    std::atomic_thread_fence(std::memory_order_seq_cst); /* is: fence seq_cst */
    Box *box = next.load(std::memory_order_acquire);     /* is: load acquire next */
    old += box->count.load(relaxed);                     /* is: load relaxed box->count */
    std::atomic_thread_fence(std::memory_order_acquire); /* is: fence acquire */
    old += box->count;                                   /* is: load seq_cst box->count */
    ++count;                                             /* is: rmw seq_cst count */
    old += count.fetch_sub(1, giving);                   /* is: rmw release count */
    box->plain = old;                                    /* is: */
    return count.compare_exchange_strong(                /* is: cas acq_rel count */
                                         old, 3, std::memory_order_acq_rel);
}

void compared(Box &box)
{
    if (box.count.load(std::memory_order_acquire) == 3) /* is: load acquire box.count */
        box.plain = 1;
}

int with_a_constant(Box &box)
{
    const auto order = std::memory_order_relaxed;
    return box.count.load(order); /* is: load relaxed box.count */
}

int with_its_namesake(Box &box, std::memory_order *orders)
{
    auto order = *orders;
    return box.count.load(order); /* is: load seq_cst? box.count */
}

int main()
{
    return 0;
}
