// Atomics whose address must first be loaded. See addresses.cpp for the comments.
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use std::sync::Arc;

pub struct Node {
    value: AtomicUsize,
}

pub struct Holder<'a> {
    node: &'a Node,
    shared: Arc<Node>,
    slots: Vec<AtomicUsize>,
    index: usize,
}

impl Holder<'_> {
    #[inline(never)]
    fn through_reference(&self) -> usize {
        self.node.value.load(Acquire) /* is: load acquire self.node.value */
    }

    #[inline(never)]
    fn through_arc(&self) -> usize {
        self.shared.value.load(Acquire) /* is: load acquire self.shared.value */
    }

    #[inline(never)]
    fn through_index(&self) -> usize {
        self.slots[self.index].load(Acquire) /* is: load acquire self.slots[self.index] */
    }

    #[inline(never)]
    fn store(&self) {
        self.node.value.store(self.index, Release) /* is: store release self.node.value */
    }
}

fn main() {
    let node = Node { value: AtomicUsize::new(0) };
    let shared = Arc::new(Node { value: AtomicUsize::new(0) });
    let holder = Holder { node: &node, shared, slots: vec![AtomicUsize::new(0)], index: 0 };
    let holder = black_box(&holder);
    let ready = AtomicBool::new(false);

    black_box(holder.through_reference() + holder.through_arc() + holder.through_index());
    holder.store();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            ready.store(true, Release); /* is: store release ready */
        });
        scope.spawn(|| {
            while !ready.load(Relaxed) { /* is: load relaxed ready */
                std::thread::yield_now();
            }
        });
    });
}
