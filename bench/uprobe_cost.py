#!/usr/bin/python3
"""Compares the time per recorded access of the uprobe engine with that of bpftrace, which is given
the same instructions and prints the same fields: time, thread, CPU, address and value.

The program measures its own processor time, traps included. So other work on the machine does not
count, nor does either tool's start-up or its reading of the records. Needs root."""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FENCELINE = ROOT / "build" / "fenceline"
ACCESSES, REPEATS, GOAL = 16_000, 2, 0.7
SHAPES = {
    "ring": "a ring buffer",
    "loop": "one load in a loop, its value consumed at once",
    "getter": "one load in a function of its own",
}
OPERAND = re.compile(r"(-?0x\w+)?\((%\w+)(?:,(%\w+),(\d))?\)")


def run(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          check=True).stdout


def register(name: str) -> str:
    return f'reg("{name[1:] if name[2].isdigit() else name[2:]}")'


def bpftrace_probe(program: Path, symbol: str, instruction: str) -> str:
    operand = OPERAND.search(instruction)
    assert operand, instruction
    displacement, base, index, scale = operand.groups()
    place = f"{register(base)} + {int(displacement or '0', 16)}"
    if index:
        place += f" + {register(index)} * {scale}"
    stored = re.match(r"mov (%\w+),", instruction)
    value = register(stored[1]) if stored else "*(uint64 *)uptr($place)"
    return (f"uprobe:{program}:{symbol} /pid == cpid/ {{ $place = {place}; "
            f'printf("%llu %d %d %llx %llx\\n", nsecs, tid, cpu, $place, {value}); }}')


def nanoseconds(output: str) -> int:
    took = re.search(r"took (\d+)", output)
    assert took, output
    return int(took[1])


def time_fenceline(command: list[str], trace: Path) -> float:
    output = run(FENCELINE, "record", "--engine", "uprobe", "-o", trace, "--", *command)
    report = json.loads(run(FENCELINE, "check", "--model", "sc", "--json", "-", trace))
    if report["lost"] or report["events"] < ACCESSES:
        sys.exit(f"fenceline recorded {report['events']} events and lost {report['lost']}")
    return nanoseconds(output) / ACCESSES


def time_bpftrace(command: list[str], script: str, log: Path) -> float:
    return nanoseconds(run("bpftrace", "-o", log, "-c", " ".join(command), "-e", script)) / ACCESSES


def compare(program: Path, labelled: Path, shape: str) -> float:
    sites = [site for site in json.loads(run(FENCELINE, "sites", "--json", "-", program))["sites"]
             if site["frames"][-1]["function"] == f"shape_{shape}"
             and site["kind"] in ("load", "store")]
    symbols = {int(address, 16): name
               for address, name in re.findall(r"(\w+) t (access_\d+)", run("nm", labelled))}
    script = "\n".join(bpftrace_probe(labelled, symbols[int(site["address"], 16)],
                                      site["instruction"]) for site in sites)
    arguments = [shape, str(ACCESSES // len(sites))]
    pairs = [(time_fenceline([str(program), *arguments], program.with_suffix(".trace")),
              time_bpftrace([str(labelled), *arguments], script, program.with_suffix(".log")))
             for _ in range(REPEATS)]
    ours, theirs = (min(times) for times in zip(*pairs))
    print(f"{ours / 1000:6.1f} us {theirs / 1000:6.1f} us {ours / theirs:6.2f}  {SHAPES[shape]}",
          flush=True)
    return float(ours / theirs)


def main() -> int:
    if not set(sys.argv[1:]) <= set(SHAPES):
        sys.exit(f"usage: uprobe_cost.py [{'|'.join(SHAPES)}]...")
    with tempfile.TemporaryDirectory() as folder:
        program, labelled = Path(folder, "accesses"), Path(folder, "labelled")
        run("gcc", "-O2", "-g", ROOT / "bench" / "programs" / "accesses.c", "-o", labelled)
        # The same code, without the symbols that would make each access look like an entry point.
        run("objcopy", "--wildcard", "--strip-symbol=access_*", labelled, program)
        print("fenceline  bpftrace  ratio  per access, with no event lost")
        ratios = {shape: compare(program, labelled, shape) for shape in sys.argv[1:] or SHAPES}
    return ratios.get("ring", 0) > GOAL


if __name__ == "__main__":
    sys.exit(main())
