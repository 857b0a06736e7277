"""A recorded program behaves as it does on its own, whatever happens to it or to fenceline."""
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import fenceline, require_bpf, skip_or_fail_in_ci
from recording import (NOBODY, TRACE, Recorder, additions, caveats, only_message, open_folder,
                       outcome, plugin, program, require_root, started, status_field, wait_until)


@pytest.mark.parametrize("mode", ["fork", "exec", "stop", "sigchld", *(
    pytest.param(mode, marks=pytest.mark.thorough) for mode in ("spawn", "leader", "share"))])
def test_processes_and_signals(recorder, mode):
    recorder.assert_unchanged(program("family"), mode)


def test_a_child_on_its_way_out_is_no_deadlock():
    Recorder("inline").assert_unchanged(program("family"), "slow-exit")


def test_a_program_that_traces_its_child(recorder):
    assert "note: " in recorder.assert_unchanged(program("family", "-DDEBUGGER"), "debug").stderr


def test_what_the_program_inherits(recorder):
    def unusual_signals():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])

    recorder.assert_unchanged("grep", "^Sig[BI]", "/proc/self/status", preexec_fn=unusual_signals)
    recorder.assert_unchanged("env", env={"PATH": "/usr/bin", "ODD": "a\nb"})
    recorder.assert_unchanged("cat", input="piped\n")
    with open(os.devnull) as extra:
        recorder.assert_unchanged("ls", "/proc/self/fd", pass_fds=[extra.fileno()])


def test_closed_streams_stay_closed_and_out_of_the_trace(engine):
    def close_streams():
        os.close(0)
        os.close(2)

    done = Recorder(engine).run("ls", "/proc/self/fd", preexec_fn=close_streams)
    assert done.stdout.split() == ["0", "1"]
    assert outcome()["ending"] == "exited"


def test_a_file_as_input_is_read_from_where_it_stands():
    Path("input").write_text("skipped\nread\n")
    with open("input", "rb", buffering=0) as source:
        source.seek(len("skipped\n"))
        assert Recorder("inline").run("cat", stdin=source).stdout == "read\n"


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_an_interrupt_reaches_the_program_once(engine, send):
    with Recorder(engine).start(program("steady"), options=["--max-events", 5000]) as process:
        process.stdout.readline()
        send(process.pid, signal.SIGINT)
        assert process.stdout.readline() == "interrupt\n"
        time.sleep(0.2)  # room for a second one
        assert process.communicate()[0] == "sound, 1 interrupts\n"
        assert process.returncode == 0
    assert outcome()["ending"] == "exited"


def test_ctrl_c_ends_the_program_and_finishes_the_trace(recorder):
    with recorder.start(program("stuck"), "handler") as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 0
    assert (outcome()["ending"], outcome()["code"]) == ("signalled", signal.SIGINT)


def test_ctrl_z_stops_both_and_fg_continues_both(engine):
    with Recorder(engine).start(program("steady"), plugin()) as process:
        pid = int(process.stdout.readline())
        os.killpg(process.pid, signal.SIGTSTP)
        assert os.WSTOPSIG(os.waitpid(process.pid, os.WUNTRACED)[1]) == signal.SIGTSTP
        assert status_field(pid, "State") in "tT"
        os.killpg(process.pid, signal.SIGCONT)
        assert process.communicate()[0] == "sound, 0 interrupts\n"
        assert process.returncode == 0


def test_the_program_survives_kill_9_of_fenceline(recorder):
    for _ in range(3):
        with recorder.start(program("steady"), plugin()) as process:
            pid = int(process.stdout.readline())
            time.sleep(random.uniform(0, 0.15))
            process.kill()
            process.wait()
            time.sleep(0.05)
            assert status_field(pid, "TracerPid") == "0"
            assert process.communicate()[0] == "sound, 0 interrupts\n"
    assert "cut" in caveats()


def test_a_child_that_outlives_the_program_runs_on():
    script = 'exec 3<&0; (read line <&3; "$0" leaf; echo "ran on: $?") & exit 0'
    with Recorder("inline").start("/bin/sh", "-c", script, program("family")) as process:
        assert process.wait() == 0
        assert process.communicate("go\n")[0] == "ran on: 7\n"
    assert "ended before its children" in caveats()


def code_of(pid):
    start, end = next([int(address, 16) for address in line.split()[0].split("-")]
                      for line in Path(f"/proc/{pid}/maps").read_text().splitlines()
                      if " r-xp " in line)
    with open(f"/proc/{pid}/mem", "rb") as memory:
        memory.seek(start)
        return memory.read(end - start)


def test_attaching_and_being_killed_leaves_no_probe():
    require_bpf()
    with started([program("steady")]) as target:
        target.stdout.readline()
        before = code_of(target.pid)
        for duration in ("1us", "1us", "50ms", "1h"):
            options = ["--pid", target.pid, "--duration", duration]
            with Recorder("uprobe").start(options=options) as process:
                wait_until(lambda: code_of(target.pid) != before or process.poll() is not None)
                time.sleep(random.uniform(0, 0.02))
                process.kill()
            wait_until(lambda: code_of(target.pid) == before)
        assert target.communicate()[0] == "sound, 0 interrupts\n"


def test_a_full_disk_stops_the_recording_and_not_the_program(engine):
    with Recorder(engine).start(program("steady")) as process:
        process.stdout.readline()
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, 1))
        output, messages = process.communicate()
    assert output == "sound, 0 interrupts\n"
    assert TRACE in only_message(subprocess.CompletedProcess([], process.returncode, "", messages))


def test_a_set_user_id_child_keeps_its_privileges(monkeypatch):
    require_root()
    monkeypatch.chdir(open_folder())
    shutil.copy("/usr/bin/id", "id")
    os.chown("id", 1, 1)
    os.chmod("id", 0o4755)
    recorder = Recorder("inline", unprivileged=True)
    assert "set-user-ID" in only_message(recorder.run("./id", status=2))
    done = recorder.assert_unchanged("/bin/sh", "-c", "./id -u; ./id -ru")
    assert done.stdout.split() == ["1", str(NOBODY)]
    assert "set-user-ID" in caveats()


def may_lock(size):
    if resource.getrlimit(resource.RLIMIT_MEMLOCK)[1] in range(size):
        skip_or_fail_in_ci("needs a higher ulimit -l")
    return dict(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_MEMLOCK, (size, size)))


@pytest.mark.parametrize("flags", [[], ["-static"]])
def test_a_program_can_lock_its_memory(flags, monkeypatch):
    monkeypatch.chdir(open_folder())
    confined = shutil.copy(program("confined", *flags), ".")
    recorder = Recorder("inline", unprivileged=True)
    done = recorder.assert_unchanged("/bin/sh", "-c", '"$0" lock 4; exit $?', confined,
                                     **may_lock(8 << 20))
    assert (done.stdout, len(additions(location="counter"))) == ("5\n", 5)
    assert "ulimit" not in done.stderr


def test_locking_memory_as_root_pins_little():
    require_root()
    assert Recorder("inline").assert_unchanged(program("confined"), "lock", "2").stdout == "3\n"


def test_a_program_can_limit_its_address_space():
    done = Recorder("inline").assert_unchanged(program("confined"), "limit", "50")
    assert (done.stdout, len(additions(location="counter"))) == ("51\n", 51)
    assert "ulimit" not in done.stderr


def test_a_thread_with_no_room_for_its_log_runs_unrecorded():
    done = Recorder("inline").assert_unchanged(program("confined", "-DNO_LOCKING"), "tight", "10")
    assert (done.stdout, len(additions(location="counter"))) == ("11\n", 9)
    assert "A thread was not recorded" in caveats()


def test_a_limit_with_no_room_for_the_agent_is_named(monkeypatch):
    monkeypatch.chdir(open_folder())
    confined = shutil.copy(program("confined"), ".")
    recorder = Recorder("inline", unprivileged=True)
    size = int(recorder.plainly(confined, "size").stdout) + 65536
    just_enough = may_lock(size)
    assert recorder.plainly(confined, "lock", **just_enough).returncode == 0
    assert "raise ulimit -l" in recorder.run(confined, "lock", **just_enough).stderr
    assert recorder.plainly(confined, "fit", str(size)).returncode == 0
    assert "raise that limit (ulimit -v" in recorder.run(confined, "fit", size).stderr


def test_a_child_that_the_agent_cannot_reach_keeps_nothing_of_it():
    require_root()
    done = Recorder("inline").run("unshare", "--ipc", program("confined"), "size")
    assert int(done.stdout) < 32 << 20
    assert "IPC namespace" in done.stderr


def test_a_death_by_seccomp_is_explained():
    messages = Recorder("inline").run(program("confined"), "strict").stderr
    assert "seccomp" in messages and "--engine uprobe" in messages


def test_a_32_bit_child_runs_unrecorded():
    child = program("idle", "-m32", "-nostdlib", "-static")
    Recorder("inline").assert_unchanged("/bin/sh", "-c", '"$0"; echo $?', child)


def test_leak_sanitizer_is_left_to_do_its_work():
    sanitized = program("relay_race", "-fsanitize=leak")
    recorder = Recorder("inline")
    assert "detect_leaks=0" in only_message(recorder.run(sanitized, status=2, env={}))
    recorder.assert_unchanged("/bin/sh", "-c", '"$0"; echo $?', sanitized)


def test_under_sudo_all_is_the_invoking_users(engine, monkeypatch):
    require_root()
    monkeypatch.chdir(open_folder())
    sudo = {**os.environ, "SUDO_UID": str(NOBODY), "SUDO_GID": str(NOBODY)}
    done = Recorder(engine).run("id", env=sudo)
    assert done.stdout == subprocess.check_output(["id", str(NOBODY)], text=True)
    assert (os.stat(TRACE).st_uid, os.stat(TRACE).st_mode & 0o777) == (NOBODY, 0o600)
    assert fenceline("export", "--format", "text", TRACE).returncode == 0
