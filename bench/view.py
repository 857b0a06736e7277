#!/usr/bin/python3
"""Times `fenceline view` on a long trace: the first screen, each key, and quitting.

A key is followed at once by `?`, and its time runs until the help page has arrived. So each figure
is an upper bound: it holds two frames. Keys are timed during loading and analysis, and after."""
import argparse
import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
FIRST_SCREEN_LIMIT, KEY_LIMIT = 1.0, 0.05
ROWS, COLUMNS = 50, 160

KEYS = [
    ("end", "G"), ("page up", "\x02"), ("home", "g"), ("down", "j"), ("page down", "\x06"),
    ("go to 50%", ":50%\r"), ("follow", "\r"), ("next in thread", "J"), ("next access", "]"),
    ("CPU lanes", "c"), ("thread lanes", "c"), ("unfold", "z"), ("fold", "z"),
    ("values", "v"), ("step with values", "j"), ("disassembly", "d"), ("stack", "b"),
    ("source", "s"), ("go to a store", "/store tail\r"), ("history", "H"), ("its end", "G"),
    ("its start", "g"), ("leave it", "q"), ("perceived", "p"), ("its end", "G"), ("leave it", "q"),
    ("search in vain", "/nowhere\r"), ("down during it", "j"), ("filter", "&location:asleep\r"),
    ("down during it", "j"), ("remove it", "&\x15\r"), ("findings", "f"), ("leave them", "q"),
    ("next finding", "n"),
]


class Viewer:
    def __init__(self, fenceline: Path, trace: Path) -> None:
        self.terminal, inner = pty.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            [fenceline, "view", trace], stdin=inner, stdout=inner, start_new_session=True,
            env={**os.environ, "TERM": "xterm-256color", "LC_ALL": "C.UTF-8"})
        os.close(inner)

    def time_until(self, keys: str, text: str, repaint: bool = False) -> float:
        started, output = time.monotonic(), b""
        os.write(self.terminal, keys.encode())
        while text.encode() not in output:
            if time.monotonic() - started > 300:
                self.process.kill()
                sys.exit(f"the viewer never showed {text!r}")
            if select.select([self.terminal], [], [], 0.05)[0]:
                output += os.read(self.terminal, 1 << 16)
            elif repaint:
                os.write(self.terminal, b"\x0c")
        return time.monotonic() - started

    def press(self, keys: str) -> float:
        """Only the last key is timed; the others fill in a prompt. Older output is dropped."""
        os.write(self.terminal, keys[:-1].encode())
        while select.select([self.terminal], [], [], 0.01)[0]:
            os.read(self.terminal, 1 << 16)
        seconds = self.time_until(keys[-1] + "?\x0c", "Moving")
        self.time_until("q\x0c", "help")
        return seconds

    def quit(self) -> float:
        """Until the terminal is given back."""
        seconds = self.time_until("Q", "\x1b[?1049l")
        self.process.wait()
        os.close(self.terminal)
        return seconds


def time_keys(viewer: Viewer, title: str) -> float:
    times = [(viewer.press(keys), name) for name, keys in KEYS]
    slowest = ", ".join(f"{name} {seconds * 1e3:.1f}" for seconds, name in sorted(times)[:-4:-1])
    median = sorted(times)[len(times) // 2][0]
    print(f"{title:24}median {median * 1e3:.1f} ms of {len(times)}; slowest: {slowest} ms")
    return max(times)[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=BUILD)
    parser.add_argument("--events", type=int, default=10_000_000)
    parser.add_argument("--trace", type=Path, help="a trace to use, in place of a generated one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trace = options.trace or Path(folder, "long.trace")
        if not options.trace:
            subprocess.run([options.build / "sample_trace", "long", trace, str(options.events)],
                           check=True)
        viewer = Viewer(options.build / "fenceline", trace)
        viewer.time_until("", "load ")
        first = time.monotonic() - viewer.started
        print(f"{'first screen':24}{first * 1e3:.0f} ms")
        slowest = time_keys(viewer, "keys while it loads")
        viewer.time_until("", " lost", repaint=True)
        print(f"{'all loaded':24}after {time.monotonic() - viewer.started:.1f} s")
        slowest = max(slowest, time_keys(viewer, "keys while it analyses"))
        viewer.time_until("", "tso: ", repaint=True)
        print(f"{'verdicts':24}after {time.monotonic() - viewer.started:.1f} s")
        slowest = max(slowest, time_keys(viewer, "keys afterwards"))
        print(f"{'quit':24}{viewer.quit() * 1e3:.1f} ms")
    return int(first > FIRST_SCREEN_LIMIT or slowest > KEY_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
