#!/usr/bin/python3
"""Runs `check`, `run` and `replay` on programs with marked bugs, at their default rounds."""
import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
MOST_SECONDS = 10


class Bench:
    def __init__(self, fenceline: Path, folder: Path, bug: dict[str, Any], bugs: Path) -> None:
        self.fenceline, self.folder, self.bug = fenceline, folder, bug
        self.source = bugs / bug["file"]
        lines = self.source.read_text().splitlines()
        marks = ([number for number, line in enumerate(lines, 1) if f"/* {mark} */" in line]
                 for mark in ("first", "second"))
        self.marked = set(zip(*marks))

    def build(self, name: str, *flags: str) -> Path:
        subprocess.run([*self.bug["build"], *flags, self.source, "-o",
                        self.folder / name, *self.bug["libs"]], check=True)
        return self.folder / name

    def command(self, *words: object) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([self.fenceline, *map(str, words)], cwd=self.folder, check=False,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True)

    def named(self, finding: dict[str, Any]) -> set[tuple[int, ...]]:
        def lines(access: dict[str, Any]) -> list[int]:
            return [frame["line"] for frame in access["frames"]
                    if frame["file"].endswith(self.bug["file"])]
        return self.marked & {(first, second) for pair in finding["pairs"]
                              for first in lines(pair["first"]) for second in lines(pair["second"])}

    def findings(self, status: str, *words: object) -> list[dict[str, Any]]:
        found = json.loads(self.command(words[0], "--json", "-", *words[1:]).stdout)["findings"]
        return [finding for finding in found if finding["status"] == status and self.named(finding)]

    def try_buggy(self, replays: int) -> bool:
        program, good = self.build("buggy"), True
        for model in self.bug["models"]:
            self.command("record", "--", program)
            named = set().union(*map(self.named, self.findings("predicted", "check", "-m", model)))
            start = time.monotonic()
            proved = self.findings("confirmed", "run", "-m", model, "--", program)
            seconds = time.monotonic() - start
            repeats = sum(self.command("replay", "--finding", proved[0]["id"]).returncode == 1
                          for _ in range(replays if proved else 0))
            print(f"{self.bug['name']:16} {model:6} check names {len(named)} of {len(self.marked)}"
                  f"   {'confirmed' if proved else 'NOT confirmed'} in {seconds:4.1f} s"
                  f"   replayed {repeats} of {replays}", flush=True)
            good &= named == self.marked and seconds <= MOST_SECONDS and repeats == replays
        return good

    def try_corrected(self, runs: int) -> bool:
        program = self.build("corrected", *self.bug["fixed_flags"])
        models = ",".join(self.bug["models"])
        self.command("record", "--", program)
        checked = self.command("check", "-m", models).returncode
        clean = sum(self.command("run", "-m", models, "--", program).returncode == 0
                    for _ in range(runs))
        print(f"{self.bug['name']:16} corrected: check exits {checked}, "
              f"run exits 0 in {clean} of {runs}", flush=True)
        return clean == runs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fenceline", type=Path, default=ROOT / "build" / "fenceline")
    parser.add_argument("--bugs", type=Path, default=ROOT / "tests" / "bugs",
                        help="a folder with a manifest.json, such as bench/bugs")
    parser.add_argument("--replays", type=int, default=20, help="0 leaves out the buggy forms")
    parser.add_argument("--runs", type=int, default=10, help="0 leaves out the corrected forms")
    parser.add_argument("--only", default="", help="a pattern for the programs' names")
    options = parser.parse_args()
    good = True
    with tempfile.TemporaryDirectory() as folder:
        for bug in json.loads((options.bugs / "manifest.json").read_text()):
            if re.search(options.only, bug["name"]):
                bench = Bench(options.fenceline.resolve(), Path(folder), bug,
                              options.bugs.resolve())
                good &= not options.replays or bench.try_buggy(options.replays)
                good &= not options.runs or bench.try_corrected(options.runs)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
