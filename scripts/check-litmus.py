#!/usr/bin/python3
"""Exports litmus tests, runs herd7 on them, and compares its verdicts with fenceline's.

An input is a trace, whose findings are exported, or a corpus like those in tests/litmus.
"""
import argparse
import collections
import json
import random
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator, NamedTuple

FENCELINE = Path(__file__).resolve().parents[1] / "build" / "fenceline"
KERNEL = ["-conf", "linux-kernel.cfg"]
HERD_OPTIONS: dict[str, list[str]] = {
    "sc": ["-model", "sc.cat"], "tso": [], "arm64": [], "c11": ["-model", "rc11.cat"],
    "lkmm": KERNEL, "alpha": KERNEL,
}
RESULTS = {"allowed": "Sometimes", "forbidden": "Never", "predicted": "Sometimes",
           "benign": "Sometimes", "confirmed": "Sometimes", "observed": "Never"}


class Case(NamedTuple):
    name: str
    model: str
    arguments: list[str]
    expected: str


def corpus_cases(corpus: Path, most: int, scratch: Path) -> Iterator[Case]:
    lines = corpus.read_text().splitlines()
    for line in random.Random(1).sample(lines, min(most, len(lines))):
        case = json.loads(line)
        (scratch / "trace.txt").write_text(case["trace"])
        for model, verdict in case["verdicts"].items():
            yield Case(case["name"], model, [str(scratch / "trace.txt")], RESULTS[verdict])


def finding_cases(trace: Path) -> Iterator[Case]:
    for model in HERD_OPTIONS:
        command = [str(FENCELINE), "check", "--model", model, "--json", "-", str(trace)]
        done = subprocess.run(command, capture_output=True, check=False)
        for finding in json.loads(done.stdout)["findings"]:
            if finding["kind"] == "cycle":
                arguments = ["--finding", str(finding["id"]), str(trace)]
                yield Case(f"{trace} [{finding['id']}]", model, arguments,
                           RESULTS[finding["status"]])


def compare(case: Case, herd: list[str], kernel_model: Path, scratch: Path) -> str:
    test = scratch / "test.litmus"
    done = subprocess.run([str(FENCELINE), "export", "--format", "litmus", "--model", case.model,
                           "-o", str(test), *case.arguments], capture_output=True, check=False)
    if done.returncode:
        return "refused"
    try:
        done = subprocess.run([*herd, "-optace", "true", "-speedcheck", "true",
                               *HERD_OPTIONS[case.model], str(test)],
                              cwd=kernel_model, capture_output=True, timeout=20, check=False)
    except subprocess.TimeoutExpired:
        return "too slow"
    found = re.search(rb"^Observation \S+ (\w+)", done.stdout, re.MULTILINE)
    result = found[1].decode().replace("Always", "Sometimes") if found else "unreadable"
    claimed = f"Result: {case.expected}\n" in test.read_text()
    return "agreed" if result == case.expected and claimed else "DIFFERENT"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--herd", default="herd7", help="the command, with any options")
    parser.add_argument("--kernel-model", type=Path, required=True,
                        help="the kernel's tools/memory-model")
    parser.add_argument("--most", type=int, default=200, help="cases to take from each corpus")
    parser.add_argument("inputs", type=Path, nargs="+")
    options = parser.parse_args()
    counts: collections.Counter[str] = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for path in options.inputs:
            for case in (corpus_cases(path, options.most, scratch) if path.suffix == ".jsonl"
                         else finding_cases(path)):
                result = compare(case, shlex.split(options.herd), options.kernel_model, scratch)
                counts[result] += 1
                if result != "agreed":
                    print(f"{result}: {case.name} under {case.model}", flush=True)
    print(dict(counts))
    return 1 if counts["DIFFERENT"] or not counts["agreed"] else 0


if __name__ == "__main__":
    sys.exit(main())
