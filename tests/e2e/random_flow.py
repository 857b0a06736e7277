"""Random programs of accesses, barriers, branches and loops, with the steps that each must take.

A program is single-threaded and takes its decisions from a bit string, so running its tree here
gives the truth against which a recording of it is compared.
"""
import random

VARIABLES = 6
CALLS = 6

DIALECTS = {
    "kernel": dict(
        suffix=".c", fences={"rmb": "smp_rmb();", "wmb": "smp_wmb();"},
        prelude='#include "macros.h"\nint {variables};',
        store="WRITE_ONCE({}, {});", load="READ_ONCE({})"),
    "c11": dict(
        suffix=".c", prelude="#include <stdatomic.h>\natomic_int {variables};",
        fences={kind: f"atomic_thread_fence(memory_order_{kind});"
                for kind in ("acquire", "release")},
        store="atomic_store_explicit(&{}, {}, memory_order_relaxed);",
        load="atomic_load_explicit(&{}, memory_order_relaxed)"),
    "cxx": dict(
        suffix=".cpp", prelude="#include <atomic>\nstd::atomic<int> {variables};",
        fences={kind: f"std::atomic_thread_fence(std::memory_order_{kind});"
                for kind in ("acquire", "release")},
        store="{}.store({}, std::memory_order_relaxed);",
        load="{}.load(std::memory_order_relaxed)"),
    "rust": dict(
        suffix=".rs", fences={"acquire": "fence(Acquire);", "release": "fence(Release);"},
        prelude="#![allow(warnings)]\nuse std::sync::atomic::{{*, Ordering::*}};\n{statics}",
        store="{}.store({}, Relaxed);", load="{}.load(Relaxed)"),
}


class Program:
    def __init__(self, dialect, seed, functions):
        self.dialect = DIALECTS[dialect]
        self.rust = dialect == "rust"
        self.random = random.Random(seed)
        self.helpers = []
        # Without any access, a function of Rust keeps nothing that a barrier could be placed by.
        self.bodies = [[("store", "v0", 1), *self.block(0)] for _ in range(functions)]
        self.inputs = [self.random.getrandbits(60) for _ in range(CALLS)]

    def block(self, depth):
        return [self.statement(depth) for _ in range(self.random.randint(1, 5 - depth))]

    def statement(self, depth):
        pick = self.random
        kind = pick.choice(["store", "store", "load", "fence", "fence"]
                           + ["if", "if_load", "else", "loop", "call"] * (depth < 2))
        variable = f"v{pick.randrange(VARIABLES)}"
        if kind == "fence":
            return kind, pick.choice(sorted(self.dialect["fences"]))
        if kind == "call":
            self.helpers.append(self.block(depth + 1))
            return kind, len(self.helpers) - 1
        if kind in ("store", "load"):
            return kind, variable, pick.randrange(1, 100)
        return kind, variable, pick.randrange(60), self.block(depth + 1), self.block(depth + 1)

    def lines(self, block):
        for kind, name, *rest in block:
            if kind == "fence":
                yield self.dialect["fences"][name]
            elif kind == "store":
                yield self.dialect["store"].format(name, rest[0])
            elif kind == "load":
                yield f"sum += {self.dialect['load'].format(name)};"
            elif kind == "call":
                yield f"sum += helper{name}(bits);"
            else:
                yield from self.control_lines(kind, name, *rest)

    def control_lines(self, kind, variable, bit, first, second):
        if kind == "loop":
            turns = f"(bits >> {bit} & 3)"
            yield f"for _ in 0..{turns} {{" if self.rust else f"for (int n = {turns}; n; n--) {{"
        elif kind == "if_load":
            yield f"if (({self.dialect['load'].format(variable)} & 1) != 0) {{"
        else:
            yield f"if ((bits >> {bit} & 1) != 0) {{"
        yield from self.lines(first)
        if kind == "else":
            yield "} else {"
            yield from self.lines(second)
        yield "}"

    def function(self, name, body, inline):
        if self.rust:
            head = f"#[inline({'always' if inline else 'never'})]\nfn {name}(bits: u64) -> i32"
            start, end = "let mut sum = 0;", "sum"
        else:
            head = f"{'static inline' if inline else '__attribute__((noinline))'} " \
                   f"int {name}(unsigned long bits)"
            start, end = "int sum = 0;", "return sum;"
        return "\n".join((head, "{", start, *self.lines(body), end, "}"))

    def text(self):
        names = [f"v{number}" for number in range(VARIABLES)]
        statics = "\n".join(f"#[no_mangle] pub static {name}: AtomicI32 = AtomicI32::new(0);"
                            for name in names)
        opaque = "std::hint::black_box({})" if self.rust else "{}ul + nothing"
        keep = "std::hint::black_box({});" if self.rust else "kept = {};"
        calls = [keep.format(f"flow{number}({opaque.format(bits)})")
                 for number in range(len(self.bodies)) for bits in self.inputs]
        main = "fn main() {" if self.rust else "volatile int nothing, kept;\nint main() {"
        return "\n".join((
            self.dialect["prelude"].format(variables=", ".join(names), statics=statics),
            *(self.function(f"helper{n}", body, True) for n, body in enumerate(self.helpers)),
            *(self.function(f"flow{n}", body, False) for n, body in enumerate(self.bodies)),
            main, *calls, "}\n"))

    def run(self, block, bits, memory):
        for kind, name, *rest in block:
            if kind in ("fence", "store", "load", "if_load"):
                yield kind.removeprefix("if_"), name
            if kind == "store":
                memory[name] = rest[0]
            elif kind == "call":
                yield from self.run(self.helpers[name], bits, memory)
            elif kind == "loop":
                for _ in range(bits >> rest[0] & 3):
                    yield from self.run(rest[1], bits, memory)
            elif kind in ("if", "if_load", "else"):
                taken = (memory.get(name, 0) if kind == "if_load" else bits >> rest[0]) & 1
                chosen = rest[1] if taken else rest[2] if kind == "else" else []
                yield from self.run(chosen, bits, memory)

    def steps(self):
        """Each ("load" | "store" | "fence", variable or kind) of a run, in order."""
        memory = {}
        return [step for body in self.bodies for bits in self.inputs
                for step in self.run(body, bits, memory)]


def stretches(steps):
    """For each store, its variable and the sets of barriers in the gaps since the store before."""
    found, gaps = [], [set()]
    for kind, name in steps:
        if kind == "fence":
            gaps[-1] |= {"acquire", "release"} if name == "acq_rel" else {name}
        elif kind == "load":
            gaps.append(set())
        else:
            found.append((name, gaps))
            gaps = [set()]
    return found


def compare(wanted, recorded):
    """The (wanted, recorded) barriers of each gap. Where a recording has folded a loop of loads,
    the gaps between two stores count as one."""
    wanted, recorded = stretches(wanted), stretches(recorded)
    assert [name for name, _ in wanted] == [name for name, _ in recorded]
    for (_, own), (_, seen) in zip(wanted, recorded):
        if len(own) == len(seen):
            yield from zip(own, seen)
        else:
            yield set().union(*own), set().union(*seen)
