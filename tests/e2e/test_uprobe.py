"""What is particular to recording with uprobes."""
import os
import signal
import subprocess
from pathlib import Path

import pytest

from events import export, on, parse, record
from harness import BUG_MANIFEST, BUGS, FENCELINE, ROOT, build, build_bug, fenceline
from harness import marked_pairs, named_pairs, report, require_bpf
from recording import TRACE, caveats, only_message, started, wait_until

RECORD = [FENCELINE, "record", "--engine", "uprobe"]
TSO_BUGS = [name for name, bug in BUG_MANIFEST.items() if "tso" in bug["models"]]


@pytest.fixture
def cases():
    require_bpf()
    return build("uprobe/hard_cases.c")


def stored(events, location):
    return [int(event.values[0]) for event in on(events, location) if event.kind == "store"]


def ask(program, turns):
    """Has the obedient case store so many times. Returns whether it is probed."""
    print(turns, file=program.stdin, flush=True)
    return program.stdout.readline() == "1\n"


def test_single_probes_record_the_same():
    require_bpf()
    program = build("store_buffering.c")
    command = ["--function", "play", "--", program, 20]

    def flags_stored():
        fenceline(*RECORD[1:], *command, status=0)
        return sorted(event.values for event in parse(export())
                      if event.kind == "store" and event.location in ("left", "right")
                      and "+" not in event.words[0])

    with_links = flags_stored()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FENCELINE_UPROBES", "single")
        assert flags_stored() == with_links
    assert len(with_links) == 40


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_no_trap_stands_between_a_store_and_its_load(compiler, level):
    require_bpf()
    _, events = record("uprobe", build("store_buffering.c", level, "-g", "-pthread",
                                       compiler=compiler), 5)

    flags = [event for event in events if event.words[:1] in (["left"], ["right"])
             and event.kind in ("load", "store")]
    assert len(flags) == 20
    for thread in {event.thread for event in flags}:
        own = [event for event in flags if event.thread == thread]
        for store, load in zip(own[::2], own[1::2]):
            assert store.keys["time"] == load.keys["time"]
            assert "window" in load.words and "unsure" not in load.words


def test_a_saved_reordering_is_forbidden_under_sc_alone():
    verdicts = report(ROOT / "tests" / "traces" / "store_buffering.txt", "--model", "sc,tso")
    assert verdicts["verdicts"] == {"sc": "forbidden", "tso": "allowed"}
    assert [finding["shape"] for finding in verdicts["findings"]] == ["SB"]


def test_signals_neither_lose_nor_repeat_an_event(cases):
    output, events = record("uprobe", cases, "signals")

    turns, handled = map(int, output.split())
    assert stored(events, "before") == stored(events, "after") == list(range(1, turns + 1))
    assert stored(events, "handled") == list(range(1, handled + 1))
    assert report(TRACE, "--model", "sc")["verdicts"] == {"sc": "allowed"}


def test_only_what_ran_is_recorded_around_faults(cases):
    assert "signal 11" in fenceline(*RECORD[1:], "--", cases, "faults", status=0).stderr

    assert [f"{event.kind} {event.location} {event.values[0]}" for event in parse(export())
            if event.location in ("before", "after", "guarded")
            or (event.location, event.kind) == ("handled", "store")] == [
        "store before 1", "store handled 1", "store guarded 1", "store after 1",
        "load before 1", "store handled 2", "load guarded 1",
        "store before 2", "store handled 3",
        "store before 3"]


def test_a_contended_value_is_right_or_unsure(cases):
    _, events = record("uprobe", cases, "contention")

    assert sorted(int(event.values[0]) for event in on(events, "tickets")) == list(range(10000))
    assert not any("unsure" in event.words for event in on(events, "tickets"))
    sure = [event.values[0] for event in on(events, "counter") if "unsure" not in event.words]
    assert len(on(events, "counter")) == 10000 and len(set(sure)) == len(sure)
    assert report(TRACE, "--model", "tso")["verdicts"] == {"tso": "allowed"}


def test_a_busy_private_probe_is_taken_out_and_a_shared_one_stays(cases):
    output, events = record("uprobe", cases, "retirement")

    assert len(stored(events, "shared_word")) == int(output) + 2
    assert "no longer recorded" in caveats()


def test_a_forked_child_is_rid_of_the_breakpoints(cases):
    output, events = record("uprobe", cases, "fork")

    assert output == b"0 1\n"
    assert stored(events, "shared_word") == [1] and not on(events, "private_words")


def test_lost_events_are_counted_in_a_gap(cases, monkeypatch):
    """An attached program is not traced, so it runs on while fenceline is stopped."""
    turns = 3000
    monkeypatch.setenv("FENCELINE_UPROBE_RING_KIB", "64")
    with started([cases, "obedient"]) as program:
        assert program.stdout.readline() == "0\n"
        with started([*RECORD, "--pid", str(program.pid)]) as recorder:
            wait_until(lambda: ask(program, 0))
            wait_until(lambda: ask(program, 0) and "spawn" in fenceline(
                "export", "--format", "text", TRACE).stdout)
            recorder.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, recorder.pid, os.WSTOPPED)
            ask(program, turns)
            recorder.send_signal(signal.SIGCONT)
            recorder.send_signal(signal.SIGINT)
            assert "Events were lost" in recorder.communicate()[1]

    events = parse(export())
    kept = stored(events, "before")
    assert 0 < len(kept) < turns and kept == list(range(len(kept)))
    own = [event for event in events if event.thread == on(events, "before")[0].thread]
    assert own[own.index(on(events, "before")[-1]) + 1].kind == "gap"
    judged = report(TRACE, "--model", "tso")
    assert turns <= judged["lost"] + len(kept) < 2 * turns + 100
    assert not judged["findings"] and "Events were lost" in caveats()


def test_a_bad_ring_size_is_refused(cases, monkeypatch):
    monkeypatch.setenv("FENCELINE_UPROBE_RING_KIB", "lots")
    assert "RING_KIB" in only_message(fenceline(*RECORD[1:], "--", cases))


def only_child(pid):
    return int("".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")))


@pytest.mark.parametrize("wrapper", [[], ["unshare", "--pid", "--fork"]],
                         ids=["plain", "namespace"])
def test_attaching_sees_threads_start_and_end(cases, wrapper):
    with started([*wrapper, cases, "obedient"]) as program:
        assert program.stdout.readline() == "0\n"
        pid = only_child(program.pid) if wrapper else program.pid
        with started([*RECORD, "--pid", str(pid)]) as recorder:
            wait_until(lambda: ask(program, 0))
            wait_until(lambda: ask(program, 3) and "spawn" in fenceline(
                "export", "--format", "text", TRACE).stdout)
            ask(program, 7)
            recorder.send_signal(signal.SIGINT)
            assert recorder.wait() == 0
        assert not ask(program, 1)

    events = parse(export())
    life = [event for event in events if event.kind in ("spawn", "start", "exit", "join")][-4:]
    assert [event.kind for event in life] == ["spawn", "start", "exit", "join"]
    assert len({event.location for event in life}) == 1
    assert stored([event for event in events if event.thread == life[1].thread],
                  "before") == list(range(7))
    assert f"pid={pid} tid={pid}" in export()


def test_recording_from_inside_a_namespace(cases):
    subprocess.run(["unshare", "--pid", "--fork", "--mount-proc", *RECORD, "--", cases, "obedient"],
                   input=b"3\n", capture_output=True, check=True)
    assert stored(parse(export()), "before") == [0, 1, 2]


@pytest.mark.parametrize("command", [
    ["xz", "-T2", "--block-size=20000", "-c"],
    pytest.param(["zstd", "-T2", "-c"], marks=pytest.mark.thorough),
    pytest.param(["sort", "--parallel=2"], marks=pytest.mark.thorough),
], ids=lambda command: command[0])
def test_a_packaged_program_gives_the_same_output(command):
    require_bpf()
    Path("input").write_text("".join(f"{number * 7919 % 10007}\n" for number in range(20000)))

    output, events = record("uprobe", *command, "input")

    assert output == subprocess.run([*command, "input"], capture_output=True, check=True).stdout
    assert any(event.kind == "lock" for event in events)


@pytest.mark.thorough
@pytest.mark.parametrize("fixed", [False, True], ids=["buggy", "fixed"])
@pytest.mark.parametrize("name", TSO_BUGS)
def test_a_bug_is_named_from_one_recording(name, fixed):
    require_bpf()
    source = BUGS / BUG_MANIFEST[name]["file"]

    def is_named():
        fenceline(*RECORD[1:], "--", build_bug(name, fixed), 200, status=0)
        judged = report(TRACE, "--model", "tso")
        assert judged["verdicts"] == {"tso": "allowed"}
        return bool(named_pairs(judged["findings"], source) & marked_pairs(source))

    # The threads of one run may never contend, and then the faulty path is not taken.
    assert any(is_named() for _ in range(1 if fixed else 30)) != fixed
