/* Stores 1, 2, 3 and so on to globals of every shape. */
#include <stdatomic.h>

struct point {
    int x, y;
};

struct shape {
    long kind;
    struct point corners[3];
    struct {
        short hidden;
    };
    atomic_int ready;
};

volatile long scalar;
volatile struct shape shape;
volatile int grid[3][4];
volatile struct shape shapes[2];

int main(void)
{
    static volatile int calls;

    scalar = 1;
    shape.kind = 2;
    shape.corners[2].y = 3;
    shape.hidden = 4;
    atomic_store_explicit(&shape.ready, 5, memory_order_relaxed);
    grid[1][2] = 6;
    shapes[1].corners[0].x = 7;
    calls = 8;
    return calls == 0;
}
