"""`run` and `replay`: what counts as a failure, what is kept, and what is refused."""
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

import litmus_programs
from drivers import DRIVERS, WEAKENINGS, build_driver, build_weakened, names_place
from harness import (FENCELINE, PROGRAMS, ROOT, build, fenceline, marked_pairs, named_pairs, report,
                     require_bpf)
from predicting import AMPLE, BRIEF, EXAMPLES, RECORDINGS, TRACE, confirmed, example, record, run
from recording import NOBODY, require_root, started, wait_until

HANDOVER = PROGRAMS / "forcing" / "handover.c"
RACE = PROGRAMS / "forcing" / "race.c"
ODD_BARRIERS = PROGRAMS / "forcing" / "odd_barriers.c"


def processes_running(program):
    found = []
    for link in Path("/proc").glob("[0-9]*/exe"):
        try:
            found += [link] * (link.readlink() == Path(program).resolve())
        except OSError:
            continue
    return found


@pytest.mark.parametrize("failure, words", [("status", "exited with status 3, not 0"),
                                            ("spin", "made no progress")])
def test_each_kind_of_failure_confirms(failure, words):
    program = shutil.copy(build(HANDOVER), "./handover")
    done, found = run(program, failure, status=1)
    [finding] = confirmed(found)
    assert finding["models"] == ["arm64"] and words in finding["confirmation"]["failure"]
    assert "was stale: it got 0 and should have got 42" in finding["confirmation"]["reordering"]
    assert done.stdout == "received 42\n"
    assert f"repeat: fenceline replay --finding {finding['id']} {TRACE}" in done.stderr
    assert not processes_running(program)


def test_changed_output_is_a_failure_only_when_asked():
    _, found = run(build(HANDOVER), "output", options=("--budget", "6s"), status=0)
    assert [finding["status"] for finding in found["findings"]] == ["benign"]
    assert "It was forced in" in found["findings"][0]["explanation"]
    run(build(HANDOVER), "output", options=(*AMPLE, "--expect-output"), status=1)
    assert fenceline("replay", "--finding", 1, status=1).stdout == "received 0\n"


def test_output_that_varies_by_itself_cannot_be_expected():
    done = fenceline("run", "--expect-output", "--", "sh", "-c", '"$0"; echo $$', build(HANDOVER),
                     status=2)
    assert "differs between two runs" in done.stderr


def test_a_crash_that_a_pipeline_hides_is_a_failure():
    _, found = run("sh", "-c", '"$0" abort | cat', build(HANDOVER), status=1)
    assert "child process that crashed" in confirmed(found)[0]["confirmation"]["failure"]


def test_a_confirmed_finding_is_drawn_with_the_values_of_its_forced_run():
    said = run(example("lost_wakeup"), options=(*AMPLE, "--model", "tso"), status=1)[0].stderr
    got, due = re.search(r"got (\d+) and should have got (\d+)", " ".join(said.split())).groups()
    assert f"store queue.tail = {due}" in said and f"load  queue.tail -> {got} (old)" in said


@pytest.mark.parametrize("barrier, status", [("none", 1), ("stream", 0), ("cpuid", 0), ("file", 0)])
def test_stream_locks_file_locks_and_cpuid_are_barriers(engine, barrier, status):
    def is_predicted():
        record(build(ODD_BARRIERS), barrier, engine=engine)
        return report(TRACE)["findings"]

    assert any(is_predicted() for _ in range(RECORDINGS if status else 1)) == bool(status)
    run(build(ODD_BARRIERS), barrier, options=AMPLE if status else BRIEF, status=status)


def test_nothing_is_forced_where_locks_are_called_through_a_table():
    program = build(ODD_BARRIERS, "-O2", "-g", "-pthread", "-DTABLE")
    said = " ".join(fenceline("run", *BRIEF, "--", program, status=0).stderr.split())
    assert "keeps a pointer to pthread_mutex_" in said and "The result is partial" in said


@pytest.mark.parametrize("way", ["memcpy", "memcpy-long", "strncpy", "format"])
def test_a_message_that_the_c_library_handles_is_confirmed(way):
    _, found = run(build("forcing/text_message.c"), way, status=1)
    assert any(finding["pairs"][0]["second"]["location"].startswith("message")
               for finding in confirmed(found))


def test_one_load_of_two_words_makes_no_cycle_by_itself():
    record(build("forcing/two_counts.c"))
    assert report(TRACE, "--model", "tso,arm64")["findings"] == []


def test_replay_warns_of_a_fix_that_leaves_the_binary_as_it_was():
    source = Path(shutil.copy(HANDOVER, ".")).resolve()
    run(build(source), status=1)
    assert "has changed" not in fenceline("replay", "--finding", 1, status=1).stderr
    source.write_text(source.read_text().replace("relaxed)) /* first", "acquire)) /* first"))
    assert "handover.c has changed" in fenceline("replay", "--finding", 1, status=1).stderr


def test_a_report_never_takes_the_place_of_an_input():
    program = shutil.copy(build(HANDOVER), "./handover")
    Path("rules").write_text("ignore main\n")
    Path("script").write_text("#!/bin/sh\n")
    record(program)
    for words in (["run", "--json", program, "--", "/bin/true"],
                  ["run", "--json", "./script", "--", "./script"],
                  ["sites", "--json", program, program],
                  ["check", "--intent", "rules", "--json", "rules"],
                  ["export", "--format", "text", "-o", program]):
        assert "write to another file" in fenceline(*words, status=2).stderr
    assert Path(program).read_bytes() == build(HANDOVER).read_bytes()
    assert Path("rules").read_text() == "ignore main\n"


def test_the_intent_of_a_run_stays_with_its_trace():
    Path("rules").write_text("treat own_barrier as rmb\n")
    _, found = run(build("forcing/two_handovers.c"), options=(*AMPLE, "--intent", "rules"),
                   status=1)
    assert report(TRACE)["findings"] == found["findings"]
    assert "repeated" in fenceline("replay", "-f", confirmed(found)[0]["id"], status=1).stderr


def test_a_budget_that_is_too_short_is_said():
    done, found = run(build(HANDOVER), "output", options=("--budget", "1us"), status=0)
    assert [(finding["status"], finding["trials"]) for finding in found["findings"]] == [
        ("predicted", 1)]
    assert "give a longer --budget" in " ".join(done.stderr.splitlines()[-1].split())


def test_replay_under_one_model_hides_no_other():
    record(build(HANDOVER))
    fenceline("replay", "--finding", 1, "--model", "arm64", *AMPLE, status=1)
    assert set(report(TRACE)["verdicts"]) == {"tso", "arm64"}


def test_another_failure_is_no_repetition():
    run(build(HANDOVER), "status", status=1)
    said = fenceline("replay", "--finding", 1, TRACE, "--", build(HANDOVER), "abort", status=2)
    assert "did not repeat" in said.stderr and "where before it exited" in said.stderr


def test_a_report_that_cannot_be_written_is_refused_before_the_run():
    done = fenceline("run", "--json", "absent/report.json", "--", build(HANDOVER), status=2)
    assert "absent/report.json" in done.stderr and done.stdout == ""


def test_a_clean_result_on_unknown_orders_is_called_partial():
    done, _ = run(build(HANDOVER, "-O2", "-pthread"), options=(*BRIEF, "-m", "arm64"), status=0)
    assert "The result is partial" in " ".join(done.stderr.split())
    done, _ = run(build(HANDOVER), options=(*BRIEF, "-m", "tso"), status=0)
    assert "partial" not in done.stderr


def test_standard_input_is_given_to_every_run():
    run(build(HANDOVER), "input", input="*", status=1)
    assert fenceline("replay", "--finding", 1, status=1).stdout == "received 0\n"


def test_x86_does_not_reorder_two_loads():
    _, found = run(build(HANDOVER), options=(*BRIEF, "--model", "tso"), status=0)
    assert not found["findings"]


def test_the_other_commands_show_what_run_found():
    _, found = run(example("lost_wakeup"), options=(*AMPLE, "--model", "tso"), status=1)
    assert report(TRACE) == found and found["verdicts"] == {"tso": "allowed"}
    proof = confirmed(found)[0]["confirmation"]
    functions = {frame["function"] for stack in proof["stacks"] for frame in stack["frames"]}
    assert "deadlocked" in proof["failure"] and {"main", "worker"} <= functions


def test_replay_forces_a_finding_of_a_plain_recording():
    record(build(HANDOVER))
    assert report(TRACE)["findings"][0]["status"] == "predicted"
    fenceline("replay", "--finding", 1, *AMPLE, status=1)
    assert report(TRACE)["findings"][0]["status"] == "confirmed"
    assert "has no finding 9" in fenceline("replay", "--finding", 9, status=2).stderr


def test_a_failure_that_needs_no_reordering_is_called_that_and_comes_back():
    Path("dawdle").touch()
    done, found = run(build(RACE), status=2)
    assert "fails with no reordering" in done.stderr and not confirmed(found)
    Path("dawdle").unlink()
    again = fenceline("replay", status=2).stderr
    assert "kept to the recorded order, and the program was ended by SIGABRT" in again


def test_a_run_that_diverges_says_where():
    record(build(RACE))
    Path("quit").touch()
    said = fenceline("replay", status=2).stderr
    assert "diverged from the recording" in said and "race.c:" in said


def test_a_passing_recording_replays_to_its_end():
    record(example("circular_buffer", fixed=True))
    assert "kept to the recorded order" in fenceline("replay", status=0).stderr


def test_a_changed_binary_is_refused():
    shutil.copy(build(HANDOVER), "program")
    record("./program")
    shutil.copy(build(RACE), "program")
    assert "has changed since it was recorded (build ID" in fenceline("replay", status=2).stderr


def test_a_trace_from_elsewhere_needs_consent():
    require_root()
    rename = f'hostname not-{socket.gethostname()[:40]} && exec "$@"'
    subprocess.run(["unshare", "--uts", "sh", "-c", rename, "sh", FENCELINE, "record", "--",
                    build(HANDOVER)], check=True, capture_output=True)
    refused = fenceline("replay", status=2)
    assert "another machine" in refused.stderr and refused.stdout == ""
    assert f"about to run: {build(HANDOVER)}" in refused.stderr
    assert fenceline("replay", "--yes", status=0).stdout == "received 42\n"

    record(build(HANDOVER))
    os.chown(TRACE, NOBODY, NOBODY)
    assert "another user" in fenceline("replay", status=2).stderr


def test_gdb_stops_at_the_reordered_access():
    program = shutil.copy(build(HANDOVER), "./handover")
    run(program, status=1)
    [(_, second)] = marked_pairs(HANDOVER)
    session = fenceline("replay", "--gdb", input="backtrace\ncontinue\n", status=1).stdout
    assert f"handover.c:{second}" in session and "received 0" in session
    assert not processes_running(program)


def test_a_bug_that_needs_a_thread_held_just_so_long_is_confirmed():
    source = ROOT / "bench" / "bugs" / "bakery_ids.c"
    _, found = run(build(source), 500, options=(*AMPLE, "--model", "tso"), status=1)
    assert named_pairs(confirmed(found), source) >= marked_pairs(source)
    assert "repeated" in fenceline("replay", "-f", confirmed(found)[0]["id"], status=1).stderr


@pytest.mark.thorough
def test_a_trace_of_a_live_process_is_confirmed_in_a_new_one():
    require_bpf()
    source = EXAMPLES / "lost_wakeup.c"
    endless = Path("endless.c").resolve()
    lasting = ('static int JOBS;\n__attribute__((constructor)) static void count_jobs(void)'
               '{ JOBS = access("go_on", F_OK) == 0 ? 1 << 30 : 50; }')
    endless.write_text(source.read_text().replace("enum { JOBS = 50 };", lasting))
    Path("go_on").touch()
    with started([build(endless)]) as target:
        wait_until(lambda: len(os.listdir(f"/proc/{target.pid}/task")) > 1)
        Path("go_on").unlink()
        fenceline("record", "--pid", target.pid, "--max-events", 300, status=0)
        fenceline("replay", *AMPLE, "--model", "tso", status=1, timeout=300)
        assert target.poll() is None
    assert confirmed(report(TRACE))


@pytest.mark.thorough
@pytest.mark.parametrize("name", WEAKENINGS)
def test_a_library_without_a_needed_barrier_is_confirmed(name):
    _, found = run(build_weakened(name), 40, status=1)
    assert any(names_place(finding, name) for finding in confirmed(found))


@pytest.mark.thorough
@pytest.mark.parametrize("driver", DRIVERS)
def test_a_library_as_shipped_passes(driver):
    _, found = run(build_driver(driver), 40, options=BRIEF, status=0)
    assert found["events"] > 0


@pytest.mark.thorough
@pytest.mark.parametrize("model", ["tso", "arm64"])
@pytest.mark.parametrize("verdict", ["allowed", "forbidden"])
@pytest.mark.parametrize("family", ["SB", "R"])
def test_a_litmus_outcome_is_confirmed_only_if_the_model_allows_it(model, verdict, family):
    case = next(case for case in litmus_programs.usable_cases(model, verdict)
                if case.name.split("-")[0] == family and (
                    verdict == "forbidden"
                    or litmus_programs.needs_one_reordering(FENCELINE, case, model)))
    source = Path("case.c").resolve()
    source.write_text(litmus_programs.c_program(case))
    budget = AMPLE if verdict == "allowed" else BRIEF
    run(build(source), options=(*budget, "--model", model), status=int(verdict == "allowed"))


@pytest.mark.parametrize("name", ["corner+addr-po-4a8695", "corner+dep-rfi-a00524"])
def test_a_dependency_that_is_kept_by_hand_counts(name):
    [case] = [case for case in litmus_programs.usable_cases("arm64", "forbidden")
              if case.name == name]
    source = Path("case.c").resolve()
    source.write_text(litmus_programs.c_program(case))
    run(build(source), options=("--budget", "1s", "--model", "arm64"), status=0)
