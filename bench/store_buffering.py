#!/usr/bin/python3
"""Records a store-buffering loop with the uprobe engine until the hardware really reorders it, and
shows that the recording is forbidden under sc and allowed under tso. Needs root and two idle cores.
"""
import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FENCELINE = ROOT / "build" / "fenceline"


def output_of(*command: object, folder: str) -> str:
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=folder,
                          stderr=subprocess.DEVNULL).stdout


def excerpt(text: str) -> str:
    """The declarations of a text trace, and the events around its first reordered round."""
    lines = [re.sub(r" (id|addr|data|ctrl)=\S+", "", line) for line in text.splitlines()[1:]]
    events = [line for line in lines if " time=" in line]
    rounds: dict[str, int] = {}
    missed = set()
    for index, line in enumerate(events):
        thread, kind, place, value = line.split()[:4]
        if place in ("left", "right") and kind == "store":
            rounds[thread] = int(value)
        elif place in ("left", "right") and int(value) < rounds[thread]:
            if rounds[thread] in missed:
                break
            missed.add(rounds[thread])
    return "\n".join(["# A real reordering, kept by bench/store_buffering.py --save.",
                      *(line for line in lines if " time=" not in line),
                      *events[max(index - 40, 0):index + 8], ""])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20_000)
    parser.add_argument("--tries", type=int, default=10)
    parser.add_argument("--optimise", default="2", metavar="LEVEL")
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the rounds around it")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["gcc", f"-O{options.optimise}", "-g", "-pthread", "-o", f"{folder}/loop",
                        ROOT / "tests" / "programs" / "store_buffering.c"], check=True)
        for attempt in range(1, options.tries + 1):
            seen = int(output_of(FENCELINE, "record", "--engine", "uprobe", "--", "./loop",
                                 options.rounds, folder=folder))
            print(f"recording {attempt}: {seen} of {options.rounds} rounds reordered", flush=True)
            if seen:
                break
        else:
            return 1
        verdicts = json.loads(output_of(FENCELINE, "check", "--model", "sc,tso", "--json", "-",
                                        "fenceline.trace", folder=folder))["verdicts"]
        print(f"sc: {verdicts['sc']}, tso: {verdicts['tso']}")
        if options.save:
            options.save.write_text(excerpt(output_of(FENCELINE, "export", "--format", "text",
                                                      "fenceline.trace", folder=folder)))
    return bool(verdicts != {"sc": "forbidden", "tso": "allowed"})


if __name__ == "__main__":
    sys.exit(main())
