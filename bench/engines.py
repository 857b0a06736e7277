#!/usr/bin/python3
"""Times three programs natively, under both engines, with ThreadSanitizer and under Helgrind.

Each figure is the median wall time of the whole command, start-up and writing included. The uprobe
engine (which needs root) and Helgrind are too slow for the full size: they run two small sizes, and
the figure is the line through those, extended."""
import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FENCELINE = ROOT / "build" / "fenceline"
MOST_BYTES_AN_EVENT = 6

# The size, and the smaller of the two that uprobes and Helgrind each run.
PROGRAMS = {
    "ring": (2_000_000, 1_000, 5_000),
    "mutex_counter": (4_000_000, 2_000, 100_000),
    "private_work": (20_000_000, 4_000, 100_000),
}


def timed(command: list[object]) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, check=True)
    return time.perf_counter() - start, done.stderr


def extended(command: list[object], size: int, small: int) -> float:
    first, second = timed([*command, small])[0], timed([*command, 5 * small])[0]
    return first + max(second - first, 0) * (size - small) / (4 * small)


def compile_program(name: str, output: Path, *flags: str) -> Path:
    subprocess.run(["gcc", "-O2", "-g", "-pthread", *flags, "-o", output,
                    ROOT / "bench" / "programs" / f"{name}.c"], check=True)
    return output


def recording(engine: str, trace: Path, program: Path) -> list[object]:
    return [FENCELINE, "record", "--engine", engine, "--max-events", 0, "-o", trace, "--", program]


def compare(name: str, folder: Path, repeats: int, with_slow_peers: bool) -> bool:
    size, for_uprobes, for_helgrind = PROGRAMS[name]
    plain = compile_program(name, folder / name)
    sanitized = compile_program(name, folder / f"{name}-tsan", "-fsanitize=thread")
    trace = folder / "trace"
    # In turns, so that a change in the machine's load falls on all alike.
    rounds = [{"native": timed([plain, size]), "ThreadSanitizer": timed([sanitized, size]),
               "inline": timed([*recording("inline", trace, plain), size])}
              for _ in range(repeats)]
    seconds = {peer: statistics.median(each[peer][0] for each in rounds) for peer in rounds[0]}
    events = int(re.findall(r"wrote ([\d,]+) events", rounds[-1]["inline"][1])[0].replace(",", ""))
    bytes_an_event = trace.stat().st_size / events
    if with_slow_peers and os.geteuid() == 0:
        uprobes = recording("uprobe", trace, plain)
        seconds["uprobe (extended)"] = extended(uprobes, size, for_uprobes)
    if with_slow_peers and shutil.which("valgrind"):
        helgrind: list[object] = ["valgrind", "-q", "--tool=helgrind", "--fair-sched=yes", plain]
        seconds["Helgrind (extended)"] = extended(helgrind, size, for_helgrind)

    print(f"{name}, size {size:,}: {events:,} events, {bytes_an_event:.2f} bytes each")
    for peer, taken in seconds.items():
        print(f"  {peer:20} {taken:9.3f} s {taken / seconds['ThreadSanitizer']:9.2f} of TSan")
    sys.stdout.flush()
    return seconds["inline"] <= seconds["ThreadSanitizer"] and bytes_an_event <= MOST_BYTES_AN_EVENT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="*", metavar="PROGRAM", help=", ".join(PROGRAMS))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="leave out the two slow peers")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        met = [compare(name, Path(folder), options.repeats, not options.quick)
               for name in options.programs or PROGRAMS]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
