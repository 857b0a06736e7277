"""Runs `fenceline record` with either engine and as either kind of user, and reads the result."""
import atexit
import contextlib
import functools
import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from harness import FENCELINE, build, fenceline, report, skip_or_fail_in_ci

NOBODY = 65534
PATIENCE = 120
TRACE = "fenceline.trace"


def program(name, *flags, **options):
    return build(f"session/{name}.c", "-O2", "-g", "-pthread", *flags, **options)


def plugin():
    return program("plugin", "-shared", "-fPIC")


def open_folder():
    """One that every user can enter and write to, unlike pytest's."""
    folder = Path(tempfile.mkdtemp(prefix="fenceline-open-"))
    folder.chmod(0o777)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.lru_cache(maxsize=None)
def public_fenceline():
    return Path(shutil.copy(FENCELINE, open_folder()))


def require_root():
    if os.geteuid() != 0:
        skip_or_fail_in_ci("needs to change user; run the tests as root")


def as_nobody():
    """Options for subprocess. Whoever is not root is unprivileged already."""
    return dict(user=NOBODY, group=NOBODY, extra_groups=[]) if os.geteuid() == 0 else {}


class Recorder:
    def __init__(self, engine, unprivileged=False):
        self.engine = engine
        self.user = as_nobody() if unprivileged else {}
        self.executable = public_fenceline() if unprivileged else FENCELINE

    def command(self, arguments, options):
        return [self.executable, "record", "--engine", self.engine, *map(str, options),
                *(["--", *map(str, arguments)] if arguments else [])]

    def plainly(self, *arguments, **more):
        """Runs a command as the same user, without fenceline."""
        if "input" not in more:
            more.setdefault("stdin", subprocess.DEVNULL)
        return subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE,
                              **self.user, **more)

    def run(self, *arguments, options=(), status=0, **more):
        done = self.plainly(*self.command(arguments, options), **more)
        assert done.returncode == status, done.stderr
        return done

    def start(self, *arguments, options=(), **more):
        return started(self.command(arguments, options), **self.user, **more)

    def assert_unchanged(self, *arguments, **more):
        """The program gives the same output and status as on its own."""
        alone = self.plainly(*arguments, **more)
        recorded = self.run(*arguments, **more)
        assert recorded.stdout == alone.stdout
        assert (f"exited with status {alone.returncode}\n" if alone.returncode >= 0 else
                f"killed by signal {-alone.returncode} ") in recorded.stderr
        return recorded


@contextlib.contextmanager
def started(command, **more):
    """A process in a group of its own, which is gone afterwards."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True, process_group=0, **more) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def status_field(pid, name):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith(f"{name}:"))


def trace_lines(trace=TRACE):
    text = fenceline("export", "--format", "text", trace, status=0).stdout
    return [line.split() for line in text.splitlines()]


def additions(trace=TRACE, location=""):
    """The (thread, location, old value) of each atomic update."""
    return [(words[0], words[2], words[3]) for words in trace_lines(trace)
            if words[1:2] == ["rmw"] and words[2].startswith(location)]


def caveats(trace=TRACE):
    return "\n".join(" ".join(words) for words in trace_lines(trace) if words[:1] == ["caveat"])


def outcome(trace=TRACE):
    return report(trace, "--model", "sc")["program"]


def only_message(done):
    assert done.returncode == 2, done.stderr
    (message,) = done.stderr.splitlines()
    assert "; " in message, "it names no remedy"
    return message
