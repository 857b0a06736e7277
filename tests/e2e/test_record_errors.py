"""What cannot be recorded gets exit status 2 and one message, and costs no older trace."""
import os
import subprocess
from pathlib import Path

import pytest

from harness import FENCELINE, fenceline, require_bpf
from recording import (TRACE, Recorder, only_message, open_folder, program, public_fenceline,
                       started)


def executable(name, content):
    Path(name).write_bytes(content)
    Path(name).chmod(0o755)
    return f"./{name}"


def for_arm64():
    image = bytearray(program("relay_race").read_bytes())
    image[18:20] = (183).to_bytes(2, "little")
    return executable("foreign", image)


def without_permission():
    Path("plain").touch()
    return "./plain"


@pytest.mark.parametrize("make, words", [
    (lambda: program("idle", "-m32", "-nostdlib", "-static"), "32-bit"),
    (for_arm64, "x86"),
    (lambda: executable("text", b"no program\n"), "ELF"),
    (lambda: executable("script", b"#!/no/such/shell\n"), "interpreter"),
    (without_permission, "chmod"),
    (lambda: "./missing", "No such file"),
    (lambda: "no-such-command", "not found in PATH"),
    (lambda: executable("nearby", b"")[2:], "write ./nearby"),
    (lambda: "/tmp", "directory"),
])
def test_a_file_that_cannot_be_run(make, words):
    Path(TRACE).write_text("older")
    assert words in only_message(fenceline("record", "--", make()))
    assert Path(TRACE).read_text() == "older"


@pytest.mark.parametrize("arguments, words", [
    ("", "no program"),
    ("--pid 1 -- true", "both"),
    ("--pid 12x", "not a process ID"),
    ("--pid 0", "not a process ID"),
    ("--pid 2147483647", "no such process"),
    ("--pid 1 --engine inline", "cannot attach"),
    ("--engine magic true", "not an engine"),
    ("--duration soon true", "500ms"),
    ("--duration -1s true", "500ms"),
    ("--duration nan true", "500ms"),
    ("--max-events -5 true", "not a count"),
    ("--source-root /no/such true", "not a folder"),
    ("--function no_such_* true", "no_such_*"),
    ("-o /no/such/trace true", "/no/such/trace"),
])
def test_a_mistaken_command_line(arguments, words):
    assert words in only_message(fenceline("record", *arguments.split()))


def test_a_script_needs_the_engine_that_follows_children():
    require_bpf()
    script = executable("wrapper", f"#!/bin/sh\n{program('relay_race')}\n".encode())
    assert "--engine inline" in only_message(Recorder("uprobe").run(script, status=2))
    assert Recorder("inline").run(script).stdout == "60\n"


def test_a_disk_that_is_full_from_the_start(engine):
    done = Recorder(engine).run("echo", "ran", options=["-o", "/dev/full"], status=2)
    assert "space" in only_message(done)
    assert done.stdout == ""


def test_without_privileges(monkeypatch):
    monkeypatch.chdir(open_folder())
    recorder = Recorder("uprobe", unprivileged=True)
    assert "sudo" in only_message(recorder.run("true", status=2))
    with started([program("stuck")], **recorder.user) as target:
        assert "sudo" in only_message(recorder.run(options=["--pid", target.pid], status=2))
    assert not os.path.exists(TRACE)


def test_fenceline_under_a_tracer_that_follows_children():
    done = subprocess.run(["strace", "-f", "-o", os.devnull, FENCELINE, "record", "true"],
                          capture_output=True, text=True, env={"LSAN_OPTIONS": "detect_leaks=0",
                                                               "PATH": os.defpath})
    assert "traces it already" in only_message(done)


def test_doctor_with_privileges():
    require_bpf()
    lines = fenceline("doctor", status=0).stdout.splitlines()
    for ability in ("inline engine", "uprobe engine", "stacks"):
        assert any(line.startswith("ok") and ability in line for line in lines), lines


def test_doctor_without_privileges(monkeypatch):
    monkeypatch.chdir(open_folder())
    done = Recorder("inline", unprivileged=True).plainly(public_fenceline(), "doctor")
    lines = done.stdout.splitlines()
    assert done.returncode == 0
    assert lines[0].startswith("ok") and "inline engine" in lines[0]
    assert lines[1].startswith("no") and "uprobe engine" in lines[1]
    assert "sudo" in lines[2]


@pytest.mark.parametrize("name, is_script, command", [
    ("app", False, ["./app"]),
    ("app", True, ["./app"]),
    ("app.old", True, ["./app.old"]),
    ("app", False, ["sh", "-c", "./app"]),
])
def test_the_trace_never_displaces_a_program(name, is_script, command):
    content = b"#!/bin/sh\n" if is_script else program("relay_race").read_bytes()
    executable(name, content)
    assert "is a program" in only_message(fenceline("record", "-o", "app", "--", *command))
    assert os.listdir() == [name] and Path(name).read_bytes() == content
