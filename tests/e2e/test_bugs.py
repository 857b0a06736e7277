"""The programs of tests/bugs and examples/: predicted and confirmed when buggy, and not after."""
import pytest

from harness import BUG_MANIFEST, BUGS, build_bug, fenceline, marked_pairs, named_pairs, require_bpf
from predicting import (AMPLE, BRIEF, EXAMPLES, TRACE, assert_not_predicted, assert_predicted,
                        confirmed, example, run)

ROUNDS = 200
FAILURES = {"abort": "SIGABRT", "crash": "SIGSEGV", "hang": "deadlocked"}
X86_BUGS = [name for name, bug in BUG_MANIFEST.items() if "tso" in bug["models"]]
HAZARDS = {"lost_wakeup": "tso", "peterson": "tso", "rcu_membarrier": "tso",
           "nontemporal_store": "tso", "circular_buffer": "arm64", "sequence_lock": "arm64",
           "reader_writer_lock": "arm64", "semaphore": "arm64", "per_cpu_data": "arm64"}


def mostly_thorough(names, kept):
    return [pytest.param(name, marks=() if name in kept else pytest.mark.thorough)
            for name in names]


def source_of(name):
    return BUGS / BUG_MANIFEST[name]["file"]


@pytest.mark.parametrize("name", mostly_thorough(BUG_MANIFEST, ("seqlock_cache", "event_mutex")))
def test_check_names_the_marked_lines_until_they_are_corrected(name):
    models = BUG_MANIFEST[name]["models"]
    assert_predicted(source_of(name), models, build_bug(name), ROUNDS)
    assert_not_predicted(source_of(name), models, build_bug(name, fixed=True), ROUNDS)


@pytest.mark.thorough
@pytest.mark.parametrize("name, clang, optimise", [
    (name, clang, optimise) for name in X86_BUGS for clang, optimise in ((False, 0), (True, 2))
    if BUG_MANIFEST[name]["style"] != "Rust"])
def test_uprobes_show_the_x86_bugs(name, clang, optimise):
    require_bpf()
    buggy, corrected = (build_bug(name, fixed, clang, optimise) for fixed in (False, True))
    assert_predicted(source_of(name), ["tso"], buggy, ROUNDS, engine="uprobe")
    assert_not_predicted(source_of(name), ["tso"], corrected, ROUNDS, engine="uprobe")


@pytest.mark.parametrize("name", mostly_thorough(BUG_MANIFEST, ("refcount", "event_mutex")))
def test_run_confirms_the_marked_lines_and_replay_repeats_it(name):
    bug, source = BUG_MANIFEST[name], source_of(name)
    _, found = run(build_bug(name), 40, options=(*AMPLE, "--model", bug["models"][0]), status=1)
    marked = [finding for finding in confirmed(found)
              if named_pairs([finding], source) & marked_pairs(source)]
    assert marked
    assert any(FAILURES[bug["failure"]] in finding["confirmation"]["failure"]
               for finding in confirmed(found))
    for _ in range(2):
        again = fenceline("replay", "--finding", marked[0]["id"], TRACE, status=1)
        assert marked[0]["confirmation"]["failure"] in again.stderr


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUG_MANIFEST)
def test_run_confirms_nothing_in_a_corrected_form(name):
    _, found = run(build_bug(name, fixed=True), 40, options=BRIEF, status=0)
    assert found["events"] > 0 and not confirmed(found)


@pytest.mark.thorough
@pytest.mark.parametrize("name", HAZARDS)
def test_each_example_is_told_from_its_correction(name):
    source, models = EXAMPLES / f"{name}.c", [HAZARDS[name]]
    assert_predicted(source, models, example(name))
    assert_not_predicted(source, models, example(name, fixed=True))
