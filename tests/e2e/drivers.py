"""Drivers of real lock-free libraries, as shipped and with one needed barrier taken out."""
import atexit
import functools
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import PROGRAMS, build

FOLDER = PROGRAMS / "drivers"
INCLUDE_ROOTS = (Path("/usr/include"), Path("/usr/include/x86_64-linux-gnu"))
DRIVERS = sorted(path.name for path in FOLDER.glob("*.c*"))


@dataclass(frozen=True)
class Weakening:
    """In `header`, the first `old` after the last `after` becomes `new`. A finding must then
    name the line of the first `named` after it, which for a macro is `named_in_driver`."""
    driver: str
    header: str
    after: str
    old: str
    new: str
    named: str
    named_in_driver: bool = False

    def shipped(self):
        return next(root / self.header for root in INCLUDE_ROOTS if (root / self.header).exists())

    def place(self):
        """The file name and line that a finding must name."""
        path = FOLDER / self.driver if self.named_in_driver else self.shipped()
        text = path.read_text()
        start = 0 if self.named_in_driver else text.rindex(self.after)
        return path.name, text.count("\n", 0, text.index(self.named, start)) + 1


WEAKENINGS = {
    "ck_ring_enqueue": Weakening(
        "ck_ring.c", "ck_ring.h", "\n_ck_ring_enqueue_sp(", "ck_pr_fence_store();", "",
        "ck_pr_store_uint(&ring->p_tail"),
    "ck_ring_dequeue": Weakening(
        "ck_ring.c", "ck_ring.h", "\n_ck_ring_dequeue_sc(", "ck_pr_fence_load();", "",
        "ck_pr_load_uint(&ring->p_tail"),
    "ck_sequence_end": Weakening(
        "ck_sequence.c", "ck_sequence.h", "\nck_sequence_write_end(", "ck_pr_fence_store();", "",
        "ck_pr_store_uint("),
    "ck_spinlock_unlock": Weakening(
        "ck_spinlock.c", "spinlock/fas.h", "\nck_spinlock_fas_unlock(", "ck_pr_fence_unlock();", "",
        "ck_pr_store_uint("),
    "urcu_set_pointer": Weakening(
        "urcu_pointer.c", "urcu/static/pointer.h", "#define _rcu_set_pointer", "cmm_wmb()", "",
        "rcu_assign_pointer(", named_in_driver=True),
    "boost_spsc_push": Weakening(
        "boost_spsc.cpp", "boost/lockfree/spsc_queue.hpp", "bool push(T const & t, T * buffer",
        "memory_order_release", "memory_order_relaxed", "write_index_.store("),
    "moodycamel_spsc_enqueue": Weakening(
        "moodycamel_spsc.cpp", "readerwriterqueue/readerwriterqueue.h",
        "// This block has room for at least one more element", "fence(memory_order_release);", "",
        "tailBlock_->tail = nextBlockTail"),
    "moodycamel_mpmc_enqueue": Weakening(
        "moodycamel_mpmc.cpp", "concurrentqueue/concurrentqueue.h",
        "// Enqueue\n\t\t\tnew ((*this->tailBlock)[currentTailIndex])",
        "memory_order_release", "memory_order_relaxed", "tailIndex.store("),
}


def build_driver(driver, *flags, clang=False):
    """A driver of the library as Debian ships it."""
    cxx = driver.endswith(".cpp")
    compiler = (("gcc", "g++"), ("clang", "clang++"))[clang][cxx]
    return build(FOLDER / driver, "-O2", "-g", "-pthread", *flags, compiler=compiler)


@functools.lru_cache(maxsize=None)
def weakened_headers(name):
    """An include folder with the changed header, and the neighbours that it includes by name."""
    weakening = WEAKENINGS[name]
    shipped = weakening.shipped()
    root = Path(tempfile.mkdtemp(prefix="fenceline-headers-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    copy = root / weakening.header
    copy.parent.mkdir(parents=True, exist_ok=True)
    if shipped.parent not in INCLUDE_ROOTS:
        shutil.copytree(shipped.parent, copy.parent, dirs_exist_ok=True)
    # ck_spinlock.h finds its parts beside itself.
    if weakening.header.startswith("spinlock/"):
        shutil.copy(INCLUDE_ROOTS[0] / "ck_spinlock.h", root)
    text = shipped.read_text()
    at = text.index(weakening.old, text.rindex(weakening.after))
    copy.write_text(text[:at] + weakening.new + text[at + len(weakening.old):])
    root.chmod(0o755)
    return root


def build_weakened(name, *flags, clang=False):
    """The driver of one of WEAKENINGS, built against the changed header."""
    return build_driver(WEAKENINGS[name].driver, f"-I{weakened_headers(name)}", *flags, clang=clang)


def names_place(finding, name):
    """Whether a finding of the JSON report names the place of one of WEAKENINGS."""
    return any((Path(frame["file"]).name, frame["line"]) == WEAKENINGS[name].place()
               for pair in finding["pairs"] for access in (pair["first"], pair["second"])
               for frame in access["frames"])
