"""The report of `check`, and intent files."""
import shutil
from pathlib import Path

import pytest

from harness import PROGRAMS, build, fenceline, marked_pairs, named_pairs, report
from predicting import EXAMPLES, TRACE, assert_predicted, example, record

HANDOVER = PROGRAMS / "forcing" / "handover.c"
[(FIRST, SECOND)] = marked_pairs(HANDOVER)
STORE_BUFFERING = "P0 store x 1\nP0 load y 0\nP1 store y 1\nP1 load x 0\n"


@pytest.fixture(scope="module")
def handover_trace(tmp_path_factory):
    trace = tmp_path_factory.mktemp("handover") / TRACE
    fenceline("record", "-o", trace, "--", build(HANDOVER), status=0)
    return trace


def with_intent(rules, trace, *options, status):
    Path("rules").write_bytes(rules if isinstance(rules, bytes) else rules.encode())
    return fenceline("check", "--intent", "rules", *options, trace, status=status)


def test_the_report_shows_both_threads_and_the_fix(handover_trace):
    shown = " ".join(fenceline("check", handover_trace, status=1).stdout.split())
    for words in ("predicted: a load can pass an earlier load (MP), on arm64 [1]",
                  f"handover.c:{FIRST} load ready -> 1", "-- no barrier --", "is unpaired",
                  f"fix: memory_order_acquire at handover.c:{FIRST}",
                  "allowed under tso, allowed under arm64"):
        assert words in shown
    assert "No finding on the paths that ran" in \
        fenceline("check", handover_trace, "--model", "x86", status=0).stdout


def test_the_trace_may_follow_two_dashes(handover_trace):
    fenceline("check", "--", handover_trace, status=1)
    assert "one too many" in fenceline("check", "other", "--", handover_trace, status=2).stderr


def test_the_json_names_the_pair(handover_trace):
    [finding] = report(handover_trace)["findings"]
    [pair] = finding["pairs"]
    assert (finding["id"], finding["status"], finding["shape"]) == (1, "predicted", "MP")
    assert (pair["first"]["location"], pair["second"]["location"]) == ("ready", "message")
    assert pair["unpaired"] and (FIRST, SECOND) in named_pairs([finding], HANDOVER)


@pytest.mark.parametrize("model", ["arm64", "lkmm", "c11", "alpha"])
def test_each_weak_model_predicts_it_under_one_number(handover_trace, model):
    [finding] = report(handover_trace, "--model", model)["findings"]
    assert (finding["id"], finding["models"]) == (1, [model])


@pytest.mark.parametrize("name, model, fix", [
    ("lost_wakeup", "tso", "atomic_thread_fence(memory_order_seq_cst) after lost_wakeup.c:"),
    ("sequence_lock", "arm64", "smp_wmb() before sequence_lock.c:"),
    ("circular_buffer", "arm64", "smp_store_release() at circular_buffer.c:"),
    ("nontemporal_store", "tso", "_mm_sfence() before nontemporal_store.c:")])
def test_the_fix_is_the_weakest_in_the_programs_dialect(name, model, fix):
    source = EXAMPLES / f"{name}.c"
    assert_predicted(source, [model], example(name))
    assert any(fix in finding["fix"] for finding in report(TRACE, "--model", model)["findings"]
               if named_pairs([finding], source) & marked_pairs(source))


def test_a_rings_indices_are_benign():
    record(example("circular_buffer", fixed=True))
    assert {finding["status"] for finding in report(TRACE)["findings"]} <= {"benign"}
    assert "benign:" not in fenceline("check", status=0).stdout


def test_unknown_orders_count_as_strong_and_are_reported():
    record(build(HANDOVER, "-O2", "-pthread"))
    assert list(report(TRACE)["verdicts"]) == ["tso"]
    assert "build with -g" in " ".join(fenceline("check", "-m", "arm64", status=0).stdout.split())


def test_nothing_recorded_is_not_clean():
    Path("empty.c").write_text("int main(void) { return 0; }")
    record(build(Path("empty.c").resolve()))
    done = fenceline("check", status=2)
    assert "nothing to judge" in done.stderr and "No finding" not in done.stdout


def test_the_report_never_overwrites_its_trace(handover_trace):
    shutil.copy(handover_trace, TRACE)
    assert "is the trace itself" in fenceline("check", "--json", TRACE, status=2).stderr
    assert report(TRACE)["events"] > 0


def test_a_mistyped_command_gets_a_suggestion():
    assert "did you mean 'check'?" in fenceline("chekc", status=2).stderr


@pytest.mark.parametrize("rules", ["order sb.txt:1 before sb.txt:2\norder sb.txt:3 before sb.txt:4",
                                   "fence mb at sb.txt:2\nfence mb at sb.txt:4"])
def test_declared_order_counts_in_the_verdict(rules):
    Path("sb.txt").write_text(STORE_BUFFERING)
    fenceline("check", "--model", "tso", "sb.txt", status=0)
    shown = with_intent(rules, "sb.txt", "--model", "tso", status=1).stdout
    assert "observed:" in shown and "forbidden under tso" in shown


@pytest.mark.parametrize("rule", [f"order handover.c:{FIRST} before forcing/handover.c:{SECOND}",
                                  f"fence rmb at handover.c:{SECOND}"])
def test_declared_order_earns_no_credit_in_prediction(handover_trace, rule):
    assert "predicted:" in with_intent(rule, handover_trace, status=1).stdout
    with_intent(rule, handover_trace, "--model", "tso", status=0)


def test_declared_order_that_the_code_lacks_is_a_finding():
    source = EXAMPLES / "circular_buffer.c"
    lines = source.read_text().splitlines()
    store, load = (next(number for number, line in enumerate(lines, 1) if text in line)
                   for text in ("smp_store_release(", "READ_ONCE(ring.tail)"))
    record(example("circular_buffer", fixed=True))
    shown = with_intent(f"order {source.name}:{store} before {source.name}:{load}", TRACE,
                        "--model", "tso", status=1).stdout
    assert "intent file relies on" in " ".join(shown.split())


@pytest.mark.parametrize("rule", ["treat receive as acquire", f"ignore handover.c:{SECOND}",
                                  "ignore receive"])
def test_treat_and_ignore_settle_a_finding(handover_trace, rule):
    with_intent(rule, handover_trace, status=0)


def test_treat_finds_a_barrier_that_left_no_instruction():
    source = Path("own.c").resolve()
    source.write_text("#define settle() do { } while (0)\n" + HANDOVER.read_text().replace(
        "    return atomic_load", "    settle();\n    return atomic_load"))
    record(build(source))
    fenceline("check", status=1)
    with_intent("treat settle as rmb", TRACE, status=0)
    with_intent("treat settle as wmb", TRACE, status=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_intent_file_is_read_as_editors_save_it(handover_trace, encoding):
    rules = "# caf\u00e9\r\n\r\nIGNORE\u00a0\treceive  # why\r\n"
    shown = with_intent(rules.encode(encoding), handover_trace, status=0).stdout
    assert "ignores 1 finding" in shown


@pytest.mark.parametrize("rules, message", [
    ("\nignore nowhere", "rules:2: this rule matches nothing"),
    ("order handover.c:1 before handover.c:2", "rules:1: this rule matches nothing"),
    ("fence mb at other.c:20", "rules:1: this rule matches nothing"),
    ("treat missing as mb", "rules:1: this rule matches nothing"),
    ("order a.c:1 after a.c:2", "rules:1:13: expected 'before'"),
    ("fence strong at a.c:1", "rules:1:7: expected a kind"),
    ("fence mb at a.c", "rules:1:13: expected FILE:LINE"),
    ("forget a.c:1", "rules:1:1: expected order, fence, treat or ignore")])
def test_a_bad_rule_is_named(handover_trace, rules, message):
    assert message in with_intent(rules, handover_trace, status=2).stderr


@pytest.mark.parametrize("ending, status", [("M join A\n", 1), ("", 0)])
def test_only_a_detached_thread_hands_its_stack_to_a_later_one(ending, status):
    Path("race").write_text("assume recorded\nM spawn A\nA start\nA store x 1 plain\nA exit\n"
                            "M spawn B\nB start\nB store x 2 plain\nB exit\n" + ending)
    fenceline("check", "--model", "c11", "race", status=status)
