// Atomics whose address must first be loaded. Each `is:` comment lists the sites of its line that
// are not plain. On a line with an `all:` comment, every load outside the frame has that order;
// with `first:`, the first has.
#include <atomic>
#include <memory>
#include <thread>
#include <vector>

#define APART __attribute__((noinline))

constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;
constexpr auto relaxed = std::memory_order_relaxed;

struct Node {
    std::atomic<long> value;
    std::atomic<Node *> next;
    Node *peer;
    std::atomic<int> small;
};

struct Holder {
    Node *node;
    std::atomic<long> &counter;
    std::unique_ptr<Node> owned;
    std::vector<Node> nodes;
    int index;

    long through_member();
    long through_reference();
    long through_owner();
    long through_vector();
    void store_through_member(long value);
    long convert();
};

Node *current;
std::atomic<Node *> head;
std::atomic<long> slots[8];
std::atomic<int> cursor;
long position, payload;

APART long through_global()
{
    return current->value.load(acquire); /* is: load acquire current->value */
}

APART int through_two()
{
    return current->peer->small.load(acquire); /* is: load acquire current->peer->small */
}

APART long through_index()
{
    return slots[position].load(acquire); /* is: load acquire slots[position] */
}

APART void store_through_global()
{
    current->value.store(payload, release); /* is: store release current->value */
}

APART long update_through_global()
{
    return current->value.fetch_add(payload, release); /* is: rmw release current->value */
}

APART Node *through_atomic()
{
    return head.load(acquire)->next.load(relaxed); /* is: load acquire head; load relaxed */
}

APART long through_atomic_index()
{
    int at = cursor.load(acquire);  /* is: load acquire cursor */
    return slots[at].load(relaxed); /* is: load relaxed slots[at] */
}

APART long Holder::through_member()
{
    return node->value.load(acquire); /* is: load acquire node->value */
}

APART long Holder::through_reference()
{
    return counter.load(acquire); /* is: load acquire counter */
}

APART long Holder::through_owner()
{
    return owned->value.load(acquire); /* is: load acquire owned->value */
}

APART long Holder::through_vector()
{
    return nodes[index].value.load(acquire); /* is: load acquire nodes[index].value */
}

APART void Holder::store_through_member(long value)
{
    node->value = value; /* is: store seq_cst node->value */
}

APART long Holder::convert()
{
    return node->value; /* is: load seq_cst node->value */
}

// Each copy of an unrolled load gives the next its address, and is the atomic all the same.
Node root;

APART Node *chased_twice()
{
    Node *node = &root;

    for (int i = 0; i < 2; i++)
        node = node->next.load(acquire); /* all: acquire */
    return node;
}

static Node *after(Node *node)
{
    return node->next.load(acquire); /* all: acquire */
}

APART Node *chased_by_caller(Node *node)
{
    for (int i = 0; i < 3; i++)
        node = after(node);
    return node;
}

APART Node *chased_by_reference()
{
    Node *node = &root;

    for (int i = 0; i < 2; i++) {
        auto &link = node->next;
        node = link.load(acquire); /* all: acquire */
    }
    return node;
}

APART long in_vector(std::vector<std::atomic<long>> &counters)
{
    return counters[position].load(acquire); /* is: load acquire counters[position] */
}

APART void awaited_through_owner(std::shared_ptr<Node> &node)
{
    while (!node->value.load(relaxed)) /* is: load relaxed node->value */
        continue;
}

// clang gives a load that it hoists the function's first line, and no column.
// clang-format off
APART void one_line(Holder &h) { while (!h.owned->value.load(relaxed)) {} } /* is: load relaxed */
// clang-format on

APART long followed()
{
    return (long)head.load(acquire)->peer; /* is: load acquire head */
}

APART void awaited()
{
    while (current->value.load(acquire) != 3) /* is: load acquire current->value */
        std::this_thread::yield();
}

APART long summed(Holder &holder)
{
    long sum = 0;

    for (int i = 0; i < holder.index; i++)
        sum ^= (long)holder.node->next.load(acquire); /* is: load acquire holder.node->next */
    return sum;
}

int main()
{
    std::atomic<bool> ready{ false };
    std::atomic<long> wide{ 0 };
    long data = 0;

    std::thread writer([&] {
        data = 42;                  /* is: */
        wide.store(data, relaxed);  /* is: store relaxed wide */
        ready.store(true, release); /* is: store release ready */
    });
    std::thread reader([&] {
        while (!ready.load(relaxed)) /* is: load relaxed ready */
            std::this_thread::yield();
        while (wide.load(acquire) != 42) /* is: load acquire wide */
            std::this_thread::yield();
        payload = data; /* is: */
    });
    writer.join();
    reader.join();
}
