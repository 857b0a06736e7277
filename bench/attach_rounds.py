#!/usr/bin/python3
"""Attaches to a busy ring buffer again and again, and kills fenceline at random moments.

The process must stay correct, untraced and free of probes. It also times one whole
`record --pid --duration 500ms`. Run it as root.
"""
import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SECONDS_ALLOWED = 3.0
SECONDS_TO_CLEAN_UP = 10.0


def code_of(pid: int) -> bytes:
    """The text of the program and of its libraries, as the process has it now."""
    pieces = []
    with open(f"/proc/{pid}/mem", "rb") as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            if " r-xp " in line and "/" in line:
                start, end = (int(address, 16) for address in line.split()[0].split("-"))
                memory.seek(start)
                pieces.append(memory.read(end - start))
    return b"".join(pieces)


def is_left_alone(pid: int, code: bytes) -> bool:
    statuses = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status")]
    return code_of(pid) == code and all(
        "TracerPid:\t0\n" in status and "stop" not in status for status in statuses)


def becomes_clean(pid: int, code: bytes) -> bool:
    deadline = time.monotonic() + SECONDS_TO_CLEAN_UP
    while not is_left_alone(pid, code):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def timed(command: list[str]) -> float:
    start = time.monotonic()
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    return time.monotonic() - start


def run_rounds(record: list[str], pid: int, rounds: int) -> bool:
    code = code_of(pid)
    short = [*record, "--duration", "50ms"]
    whole_round = timed(short)
    killed = probed = 0
    for number in range(1, rounds + 1):
        with subprocess.Popen(short, stderr=subprocess.DEVNULL) as process:
            if number % 2:
                time.sleep(random.uniform(0, whole_round))
            else:
                # Probes are in for a small part of a round, so every other kill aims at it.
                while code_of(pid) == code and process.poll() is None:
                    time.sleep(0.002)
                time.sleep(random.uniform(0, 0.08))
            probed += code_of(pid) != code
            process.kill()
            killed += process.wait() < 0
        if not becomes_clean(pid, code):
            print(f"round {number} left the process probed, traced or stopped")
            return False
    print(f"{rounds} rounds: fenceline was killed in {killed}, with probes in place in {probed}")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--fenceline", default=str(ROOT / "build" / "fenceline"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ring = f"{folder}/steady"
        subprocess.run(["gcc", "-O2", "-g", "-pthread", "-o", ring,
                        ROOT / "tests/programs/session/steady.c"], check=True)
        with subprocess.Popen([ring], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              text=True) as target:
            assert target.stdout is not None
            target.stdout.readline()
            record = [arguments.fenceline, "record", "-o", f"{folder}/trace",
                      "--pid", str(target.pid)]
            seconds = timed([*record, "--duration", "500ms"])
            print(f"--duration 500ms took {seconds:.2f} s of the {SECONDS_ALLOWED:.0f} allowed")
            try:
                clean = run_rounds(record, target.pid, arguments.rounds)
            except ProcessLookupError:
                clean = False
            verdict = target.communicate()[0].strip()
    print(f"the process ended with status {target.returncode} and says: {verdict}")
    return 0 if clean and verdict.startswith("sound") and seconds <= SECONDS_ALLOWED else 1


if __name__ == "__main__":
    sys.exit(main())
