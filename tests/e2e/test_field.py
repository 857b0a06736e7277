"""Well-known lock-free idioms, each with one barrier missing and with it put back."""
from dataclasses import dataclass

import pytest

from harness import PROGRAMS, build, marked_pairs, named_pairs, report, require_bpf
from predicting import AMPLE, BRIEF, TRACE, assert_predicted, confirmed, record, run

ROUNDS = 1000


@dataclass(frozen=True)
class Idiom:
    model: str
    fix: str  # as a finding spells it
    rounds: int = ROUNDS


IDIOMS = {
    "dekker.c": Idiom("tso", "__atomic_thread_fence(__ATOMIC_SEQ_CST) after"),
    # Without optimisation, only the call shows which order cfg chose.
    "arc_drop.rs": Idiom("arm64", "Ordering::AcqRel at", 200),
    "pool_sleep.cpp": Idiom("tso", "std::atomic_thread_fence(std::memory_order_seq_cst) after"),
    # The waiter's second look is the kernel's.
    "futex_mutex.c": Idiom("tso", "__atomic_thread_fence(__ATOMIC_SEQ_CST) after"),
    # The thief's loop looks like a harmless wait.
    "work_stealing.c": Idiom("tso", "atomic_thread_fence(memory_order_seq_cst) after", 4000),
    # Each item equals the index that is stored next, and each side caches the other's index.
    "cached_ring.cpp": Idiom("arm64", "std::memory_order_release at"),
    # One barrier serves all the fields.
    "clock_page.c": Idiom("arm64", "atomic_thread_fence(memory_order_release) before"),
    "mcs_lock.c": Idiom("arm64", "memory_order_release at"),
    # clang folds the load of the data into the caller's assertion.
    "once_flag.c": Idiom("arm64", "__sync_synchronize() after"),
    # The writer runs thousands of stores ahead, and one macro holds two loads.
    "relay.c": Idiom("arm64", "memory_order_acquire at", 3000),
}
BUILDS = (("gcc", 2), ("gcc", 0), ("clang", 2))
QUICK = {("futex_mutex.c", "gcc", 2), ("work_stealing.c", "gcc", 2), ("relay.c", "gcc", 2),
         ("clock_page.c", "gcc", 2), ("cached_ring.cpp", "clang", 2), ("once_flag.c", "clang", 2)}
CASES = [pytest.param(*case, marks=() if case in QUICK else pytest.mark.thorough)
         for case in ((name, *built) for name in IDIOMS for built in BUILDS)
         if not (case[0].endswith(".rs") and case[1] == "clang")]


def source_of(name):
    return PROGRAMS / "field" / name


def program(name, fixed=False, compiler="gcc", optimise=2):
    if name.endswith(".rs"):
        return build(source_of(name), "--edition=2021", f"-Copt-level={optimise}", "-g",
                     "-Cpanic=abort", *(["--cfg", "fixed"] * fixed))
    if name.endswith(".cpp"):
        compiler = {"gcc": "g++", "clang": "clang++"}[compiler]
    return build(source_of(name), f"-O{optimise}", "-g", "-pthread", *(["-DFIXED"] * fixed),
                 compiler=compiler)


def alarms(model):
    found = report(TRACE, "--model", model)
    assert found["verdicts"] == {model: "allowed"} and found["events"] > 0
    return [finding for finding in found["findings"] if finding["status"] != "benign"]


@pytest.mark.parametrize("name, compiler, optimise", CASES)
def test_check_names_the_marked_lines_until_they_are_corrected(name, compiler, optimise):
    idiom, source = IDIOMS[name], source_of(name)
    assert_predicted(source, [idiom.model], program(name, False, compiler, optimise), idiom.rounds)
    assert any(idiom.fix in finding["fix"] for finding in alarms(idiom.model) if finding["fix"])

    record(program(name, True, compiler, optimise), min(idiom.rounds, ROUNDS))
    assert not named_pairs(alarms(idiom.model), source) & marked_pairs(source)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ("dekker.c", "futex_mutex.c", "pool_sleep.cpp"))
def test_uprobes_show_the_x86_bugs(name):
    require_bpf()
    assert_predicted(source_of(name), ["tso"], program(name), ROUNDS, engine="uprobe")


@pytest.mark.thorough
@pytest.mark.parametrize("name", ("dekker.c", "mcs_lock.c", "once_flag.c", "relay.c"))
def test_run_confirms_the_marked_lines_until_they_are_corrected(name):
    source, model = source_of(name), ("--model", IDIOMS[name].model)
    _, found = run(program(name), 200, options=(*AMPLE, *model), status=1)
    assert named_pairs(confirmed(found), source) >= marked_pairs(source)
    run(program(name, fixed=True), 200, options=(*BRIEF, *model), status=0)
