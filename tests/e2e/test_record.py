"""What a recording holds."""
import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import threading
from collections import Counter
from pathlib import Path

import pytest

from harness import PROGRAMS, fenceline, report, require_bpf
from recording import (PATIENCE, TRACE, Recorder, additions, caveats, outcome, plugin, program,
                       started, status_field, trace_lines, wait_until)


def marked_line(mark):
    lines = (PROGRAMS / "session" / "stuck.c").read_text().splitlines()
    return next(number for number, text in enumerate(lines, 1) if f"/* {mark} */" in text)


def own_frames(stack):
    return [(frame["function"], frame["line"]) for frame in stack["frames"]
            if frame["file"].endswith("stuck.c")]


@pytest.mark.parametrize("flags", ["-pie", "-no-pie -s", "-static",
                                   pytest.param("-static-pie", marks=pytest.mark.thorough),
                                   pytest.param("-static -s", marks=pytest.mark.thorough)])
def test_every_addition_of_threads_that_come_and_go(recorder, flags):
    done = recorder.run(program("relay_race", *flags.split()))
    assert done.stdout == "60\n"
    assert "exited with status 3" in done.stderr
    legs = [found for found in additions() if found[0].startswith("leg_")]
    ((location, _),) = Counter(found[1] for found in legs).most_common(1)
    assert location.startswith("@0x" if "-s" in flags.split() else "distance")
    by_thread = Counter(thread for thread, where, _ in legs if where == location)
    assert list(by_thread.values()) == [10] * 6
    assert {thread.split(".")[0] for thread in by_thread} == {"leg_0", "leg_1", "leg_2"}


def test_a_library_is_probed_before_its_constructor_runs(recorder):
    recorder.run(program("relay_race", "-Wl,--no-as-needed", libs=(plugin(),)))
    assert [old for _, _, old in additions(location="plugin_state")] == ["0"]


def test_a_library_that_is_loaded_twice(recorder):
    done = recorder.run(program("plugin_host"), plugin())
    assert done.stdout == "40 40 strays=0 pending=1\n"
    assert [old for _, _, old in additions(location="plugin_state")] == ["0", "40", "0", "40"]


def test_the_address_layout_is_the_same_each_time(recorder):
    def addresses():
        recorder.run(program("relay_race"))
        return [words for words in trace_lines() if words[:2] == ["location", "distance"]]
    assert addresses() == addresses() != []


def test_each_process_has_its_own_locations():
    Recorder("inline").run("/bin/sh", "-c", '"$0" fork; "$0" spawn', program("family"))
    updates = additions(location="steps")
    assert [old for _, _, old in updates] == ["0"] * 4
    assert len({location for _, location, _ in updates}) == 4


def test_the_tools_of_a_makefile_are_followed_but_not_probed():
    Path("Makefile").write_text(
        f"test:\n\tgcc -g -O2 -pthread {PROGRAMS}/session/family.c -o family\n\t./family fork\n")
    Recorder("inline").run("make", "test")
    assert len(additions(location="steps")) == 2
    (note,) = (line for line in caveats().splitlines() if "cc1" in line)
    assert "Installed tools" in note and "make" in note


def test_a_shell_as_the_command_gets_one_short_note():
    Recorder("inline").run("sh", "-c", '"$0" fork; :', program("family"))
    shell = Path(shutil.which("sh")).resolve().name
    (note,) = (line for line in caveats().splitlines() if shell in line)
    assert "Installed tools" in note


def test_a_tool_is_probed_when_it_is_named():
    done = Recorder("inline").run("env", "cat", "/dev/null", options=("--module", "cat"))
    assert "Installed tools" not in done.stderr


def test_a_shell_that_is_not_probed_still_orders_its_children():
    Recorder("inline").run("env", "sh", "-c", '"$0" fork; "$0" fork; :', program("family"))
    life = (words[1] for words in trace_lines()
            if words[1:2] in (["spawn"], ["join"]) and words[0].startswith("sh"))
    assert [kind for kind, _ in itertools.groupby(life)] == ["spawn", "join"] * 2


@pytest.mark.thorough
def test_fenceline_records_under_itself():
    inner = Recorder("inline").command([program("family"), "fork"], ["-o", "inner.trace"])
    done = Recorder("inline").run(*inner, options=("--function", "main"))
    assert "were left to it" in done.stderr
    assert len(additions("inner.trace", "steps")) == 2


def test_shared_memory_is_one_location_at_any_address():
    Recorder("inline").run(program("family"), "share")
    child, parent = additions(location="@")
    assert child[0] != parent[0]
    assert child[1] == parent[1]
    assert (child[2], parent[2]) == ("0", "4242")


def test_children_that_are_not_followed_are_named():
    require_bpf()
    done = Recorder("uprobe").run(program("family"), "fork")
    assert "does not record child processes" in done.stderr
    assert "does not record child processes" in caveats()


def test_the_stacks_of_a_crash(recorder):
    done = recorder.run(program("stuck"), "crash")
    assert "killed by signal 11 (SIGSEGV" in done.stderr
    assert f"stuck.c:{marked_line('crashes')}\n" in done.stderr
    ending = outcome()
    crashed, other = ending["stacks"]
    assert (ending["ending"], ending["code"], crashed["at"]) == ("signalled", 11, "crash")
    assert own_frames(crashed)[0] == ("write_nowhere", marked_line("crashes"))
    assert own_frames(crashed)[1][0] == "main"
    assert own_frames(other)[-1][0] == "sleeper"


def test_a_function_that_the_compiler_split_is_one_frame():
    Recorder("inline").run(program("stuck"), "assert")
    crashed = outcome()["stacks"][0]
    assert [name for name, _ in own_frames(crashed)] == ["insist"]


@pytest.mark.parametrize("flags", ["-pie", pytest.param("-static", marks=pytest.mark.thorough)])
def test_a_deadlock_is_ended_with_its_stacks(recorder, flags):
    done = recorder.run(program("stuck", flags))
    assert "deadlock" in done.stderr
    assert not Path(f"/proc/{int(done.stdout)}").exists()
    ending = outcome()
    assert ending["ending"] == "hung"
    assert [own_frames(stack)[0] for stack in ending["stacks"]] == [
        ("main", marked_line("joins")), ("wait_for_nothing", marked_line("waits"))]


def test_a_deadlock_under_a_shell_is_ended():
    Recorder("inline").run("/bin/sh", "-c", '"$0"; echo after', program("stuck"))
    assert outcome()["ending"] == "hung"


def test_a_timer_makes_it_no_deadlock(recorder):
    assert "SIGALRM" in recorder.run(program("stuck"), "alarm").stderr


@contextlib.contextmanager
def watched(process):
    """Kills a recording that outlasts all patience, and shows what its threads were doing."""
    def show_threads():
        for children in Path(f"/proc/{process.pid}/task").glob("*/children"):
            for pid in children.read_text().split():
                for task in Path(f"/proc/{pid}/task").iterdir():
                    print((task / "syscall").read_text(), (task / "status").read_text())

    def end():
        try:
            show_threads()
        finally:
            os.killpg(process.pid, signal.SIGKILL)

    timer = threading.Timer(PATIENCE, end)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def test_a_hang_that_a_signal_could_end_is_waited_out(engine):
    with Recorder(engine).start(program("stuck"), "handler") as process, watched(process):
        pid = int(process.stdout.readline())
        assert "still waiting" in process.stderr.readline()
        os.kill(pid, signal.SIGUSR1)
        assert "exited with status 0" in process.stderr.read()
    assert [stack["at"] for stack in outcome()["stacks"]] == ["hang", "hang"]


def test_the_program_runs_on_past_the_event_limit(recorder):
    done = recorder.run(program("relay_race"), 20000, options=["--max-events", 500])
    assert done.stdout == "120000\n"
    assert "exited with status 3" in done.stderr
    assert "limit of 500 events" in caveats()
    judged = report(TRACE, "--model", "tso")
    assert 400 < judged["events"] <= 500
    assert judged["verdicts"] == {"tso": "allowed"}


def test_the_program_runs_on_past_the_duration(recorder):
    with recorder.start(program("steady"), options=["--duration", "50ms"]) as process:
        assert "time is up" in process.stderr.readline()
        output, messages = process.communicate()
    assert output.endswith("sound, 0 interrupts\n")
    assert "exited with status 0" in messages
    assert "--duration" in messages


def test_recording_nothing_is_said(recorder):
    done = recorder.run(program("idle", "-nostdlib", "-static"))
    assert "nothing was recorded" in done.stderr
    assert fenceline("check", TRACE).returncode == 2


def attach(pid, *options):
    return fenceline("record", "--pid", pid, *options, status=0)


def test_attaching_to_a_busy_process():
    require_bpf()
    with started([program("steady")]) as target:
        target.stdout.readline()
        assert "runs on" in attach(target.pid, "--max-events", 2000).stderr
        assert status_field(target.pid, "TracerPid") == "0"
        assert target.communicate()[0] == "sound, 0 interrupts\n"
    ending = outcome()
    assert ending["ending"] == "detached"
    assert [stack["at"] for stack in ending["stacks"]] == ["attach"] * 3
    assert "main" in [frame["function"] for frame in ending["stacks"][0]["frames"]]
    assert any(words[1:2] in (["load"], ["store"]) and words[2].startswith("ring")
               for words in trace_lines())


def test_attaching_to_a_program_whose_file_is_gone():
    require_bpf()
    copy = shutil.copy(program("steady"), "./gone")
    with started([copy]) as target:
        target.stdout.readline()
        os.unlink(copy)
        attach(target.pid, "--max-events", 100)
    assert report(TRACE)["events"] > 0


@pytest.mark.parametrize("end", ["ctrl-c", "exit"])
def test_an_attached_recording_ends_properly(end):
    require_bpf()
    with started([program("steady")]) as target:
        target.stdout.readline()
        with Recorder("uprobe").start(options=["--pid", target.pid]) as process:
            wait_until(lambda: os.path.exists(TRACE))
            wait_until(lambda: fenceline("export", "--format", "text", TRACE).stdout.count("ring"))
            if end == "ctrl-c":
                process.send_signal(signal.SIGINT)
            else:
                target.stdin.close()
            assert process.wait() == 0
    assert outcome()["ending"] == {"ctrl-c": "detached", "exit": "exited"}[end]


def test_a_blocked_write_is_not_cut_short_by_attaching():
    require_bpf()
    size = 1 << 20
    with started([program("idle", f"-DWRITE={size}")]) as target:
        wait_until(lambda: Path(f"/proc/{target.pid}/syscall").read_text().startswith("1 "))
        attach(target.pid, "--duration", "1ms")
        assert len(target.stdout.read()) == size
    assert "main" in [frame["function"] for frame in outcome()["stacks"][0]["frames"]]


def test_progress_is_shown_on_a_terminal_only():
    piped = Recorder("inline").run("sleep", "0.8", env={**os.environ, "TERM": "xterm"})
    assert "a second" not in piped.stderr
    ours, theirs = os.openpty()
    command = Recorder("inline").command([program("stuck"), "handler"], [])
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs,
                          env={**os.environ, "TERM": "xterm"}) as process:
        shown = b""
        while b"a second" not in shown:
            shown += os.read(ours, 200)
        process.terminate()
    os.close(ours)
    os.close(theirs)
    assert b"recording, " in shown


def test_a_trace_is_read_from_standard_input():
    Recorder("inline").run(program("family"), "fork")
    for command in (["check", "--json", "-"], ["export", "--format", "text"]):
        expected = fenceline(*command, TRACE, text=False).stdout
        piped = fenceline(*command, "-", input=Path(TRACE).read_bytes(), text=False)
        assert piped.stdout == expected
        with open(TRACE, "rb") as trace:
            assert fenceline(*command, "-", stdin=trace, text=False).stdout == expected
    assert "<stdin>:1:" in fenceline("check", "-", input="P0 stroe x 1\n", status=2).stderr
    assert "save it to a file" in fenceline("replay", "-", status=2).stderr
    assert "name of a file" in fenceline("record", "-o", "-", "--", "true", status=2).stderr
