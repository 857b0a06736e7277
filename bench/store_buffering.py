#!/usr/bin/python3
"""Records a store-buffering loop with the uprobe engine until the hardware really reorders it, and
shows that the recording is forbidden under sc and allowed under tso. Needs root and two idle cores.
"""
import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FENCELINE = ROOT / "build" / "fenceline"


def output_of(*command: object, folder: str) -> str:
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, cwd=folder,
                          stderr=subprocess.DEVNULL).stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=50_000)
    parser.add_argument("--tries", type=int, default=10)
    parser.add_argument("--optimise", default="2", metavar="LEVEL")
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the recording as text")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["gcc", f"-O{options.optimise}", "-g", "-pthread", "-o", f"{folder}/loop",
                        ROOT / "tests" / "programs" / "store_buffering.c"], check=True)
        for attempt in range(1, options.tries + 1):
            seen = int(output_of(FENCELINE, "record", "--engine", "uprobe", "--", "./loop",
                                 options.rounds, folder=folder))
            print(f"recording {attempt}: the program saw {seen} of {options.rounds} rounds reordered")
            if seen:
                break
        else:
            return 1
        verdicts = json.loads(output_of(FENCELINE, "check", "--model", "sc,tso", "--json", "-",
                                        "fenceline.trace", folder=folder))["verdicts"]
        print(f"sc: {verdicts['sc']}, tso: {verdicts['tso']}")
        if options.save:
            options.save.write_text(output_of(FENCELINE, "export", "--format", "text",
                                              "fenceline.trace", folder=folder))
    return bool(verdicts != {"sc": "forbidden", "tso": "allowed"})


if __name__ == "__main__":
    sys.exit(main())
