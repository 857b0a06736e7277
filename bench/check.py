#!/usr/bin/python3
"""Times `check` under each model, on recordings and on long text traces.

A recording must be checked at 2 million events a second, prediction included, in 100 bytes an
event; ten times the events may take twelve times as long. Times are CPU seconds, the
least of three runs: what the kernel takes to hand out fresh pages swings widely.
"""
import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
MODELS = ("sc", "tso", "arm64", "lkmm", "c11", "alpha")
LEAST_RATE = 2e6
MOST_BYTES = 100
MOST_GROWTH = 12
EVENTS_PER_ITEM = 7
REPEATS = 3


class Run(NamedTuple):
    events: int
    seconds: float
    peak_bytes: int
    verdict: str


def check(fenceline: Path, trace: Path, model: str) -> Run:
    with subprocess.Popen([fenceline, "check", "--json", "-", "--model", model, trace],
                          stdout=subprocess.PIPE) as process:
        assert process.stdout
        report = json.load(process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
    return Run(report["events"], usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024,
               report["verdicts"][model])


def quickest_check(fenceline: Path, trace: Path, model: str) -> Run:
    return min((check(fenceline, trace, model) for _ in range(REPEATS)),
               key=lambda run: run.seconds)


def record(fenceline: Path, program: Path, threads: int, events: int) -> Path:
    trace = program.with_name(f"{threads}-{events}.trace")
    subprocess.run([fenceline, "record", "-o", trace, "--max-events", "0", "--", program,
                    str(threads), str(events // EVENTS_PER_ITEM)],
                   check=True, stderr=subprocess.DEVNULL)
    return trace


def simulate(path: Path, threads: int, events: int) -> Path:
    """A run of a machine with store buffers, with its lines grouped by thread."""
    chance = random.Random(1)
    memory = [0] * threads
    buffers: list[list[tuple[int, int]]] = [[] for _ in range(threads)]
    lines: list[list[str]] = [[] for _ in range(threads)]
    for value in range(1, events + 1):
        thread, location = chance.randrange(threads), chance.randrange(threads)
        buffer = buffers[thread]
        while buffer and chance.random() < 0.5:
            drained, memory[drained] = buffer.pop(0)
        if chance.random() < 0.5:
            buffer.append((location, value))
            lines[thread].append(f"P{thread} store x{location} {value}\n")
        else:
            seen = dict(buffer).get(location, memory[location])
            lines[thread].append(f"P{thread} load x{location} {seen}\n")
    path.write_text("".join(line for own in lines for line in own))
    return path


def compare(fenceline: Path, title: str, short: Path, long: Path, models: list[str]) -> bool:
    """Prints a row for each model. Returns whether all meet the targets for a recording."""
    good = True
    for model in models:
        small, large = (quickest_check(fenceline, trace, model) for trace in (short, long))
        rate, size = large.events / large.seconds, large.peak_bytes / large.events
        growth = 10 * (large.seconds / large.events) / (small.seconds / small.events)
        print(f"{title:22} {model:6} {large.verdict:9} {large.events:>10,} events "
              f"{rate / 1e6:5.2f} M/s {size:4.0f} B/event   x10 events: x{growth:.1f} time",
              flush=True)
        good &= rate >= LEAST_RATE and size <= MOST_BYTES and growth <= MOST_GROWTH
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fenceline", type=Path, default=ROOT / "build" / "fenceline")
    parser.add_argument("--events", type=int, default=5_000_000, help="of a recording; 0 for none")
    parser.add_argument("--text-events", type=int, default=1_000_000, help="0 for none")
    parser.add_argument("--threads", type=int, nargs="+", default=[2, 64])
    parser.add_argument("--models", nargs="+", default=list(MODELS), choices=MODELS)
    options = parser.parse_args()
    good = True
    with tempfile.TemporaryDirectory() as name:
        program = Path(name) / "check_load"
        subprocess.run(["gcc", "-O2", "-g", "-pthread", "-o", program,
                        ROOT / "bench" / "programs" / "check_load.c"], check=True)
        for threads in options.threads if options.events else []:
            short, long = (record(options.fenceline, program, threads, events)
                           for events in (options.events // 10, options.events))
            good &= compare(options.fenceline, f"recording, {threads} threads", short, long,
                            options.models)
        for threads in options.threads if options.text_events else []:
            short, long = (simulate(Path(name) / f"{events}.txt", threads, events)
                           for events in (options.text_events // 10, options.text_events))
            compare(options.fenceline, f"text, {threads} threads", short, long, options.models)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
