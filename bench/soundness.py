#!/usr/bin/python3
"""Tests `fenceline run` from outside, on litmus cases turned into C programs.

Each program runs its threads once and aborts on the case's outcome. An outcome that the model
forbids must never be confirmed. One that it allows, that sequential consistency forbids, and that
needs a single reordering should be."""
import argparse
import json
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "e2e"))
from litmus_programs import Case, c_program, needs_one_reordering, usable_cases  # noqa: E402

LEAST_SHARE_CONFIRMED = 0.9


@dataclass
class Tally:
    tried: int = 0
    confirmed: int = 0


def is_confirmed(fenceline: Path, case: Case, model: str, folder: Path) -> bool:
    source, program = folder / "case.c", folder / "case"
    source.write_text(c_program(case))
    subprocess.run(["gcc", "-O2", "-g", "-pthread", source, "-o", program], check=True)
    done = subprocess.run([fenceline, "run", "--model", model, "--json", "-",
                           "-o", folder / "trace", "--", program],
                          capture_output=True, text=True, check=False)
    if done.returncode == 2:
        sys.exit(f"{case.name} under {model}: {done.stderr}")
    return any(found["status"] == "confirmed" for found in json.loads(done.stdout)["findings"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fenceline", type=Path, default=ROOT / "build" / "fenceline")
    parser.add_argument("--cases", type=int, default=60, help="of each verdict, for each model")
    parser.add_argument("--models", default="tso,arm64")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    tallies = {"allowed": Tally(), "forbidden": Tally()}

    with tempfile.TemporaryDirectory() as folder:
        for model in options.models.split(","):
            for verdict, tally in tallies.items():
                cases = usable_cases(model, verdict)
                random.Random(options.seed).shuffle(cases)
                fitting = (case for case in cases if verdict == "forbidden"
                           or needs_one_reordering(options.fenceline, case, model))
                for _, case in zip(range(options.cases), fitting):
                    confirmed = is_confirmed(options.fenceline, case, model, Path(folder))
                    tally.tried += 1
                    tally.confirmed += confirmed
                    if confirmed != (verdict == "allowed"):
                        print(f"{case.name}: {verdict} under {model}, and "
                              f"{'' if confirmed else 'not '}confirmed", flush=True)
    for verdict, tally in tallies.items():
        print(f"{verdict}: {tally.confirmed} of {tally.tried} confirmed")
    allowed = tallies["allowed"]
    return int(tallies["forbidden"].confirmed > 0
               or allowed.confirmed < LEAST_SHARE_CONFIRMED * allowed.tried)


if __name__ == "__main__":
    sys.exit(main())
