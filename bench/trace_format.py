#!/usr/bin/python3
"""The size of a recording, and the CPU time to load and to write it beside a copy of its events."""
import argparse
import subprocess
import tempfile
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
PROGRAM = "bench_trace_format"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path, help="a recording of some millions of events")
    trace = parser.parse_args().trace
    subprocess.run(["cmake", "--build", BUILD, "--target", PROGRAM], check=True,
                   stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as folder:
        runs = [subprocess.check_output([BUILD / PROGRAM, trace, f"{folder}/again"]).split()
                for _ in range(3)]
    events, head, load, copy, write = (min(map(float, column)) for column in zip(*runs))
    print(f"{events:,.0f} events, {trace.stat().st_size / events:.2f} bytes each")
    print(f"head   {head * 1e3:.0f} ms")
    for name, seconds in ("copy", copy), ("load", load), ("write", write):
        print(f"{name:6} {seconds / events * 1e9:5.1f} ns an event, {seconds / copy:.2f} of a copy")


if __name__ == "__main__":
    main()
