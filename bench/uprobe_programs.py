#!/usr/bin/python3
"""Times the uprobe engine on Debian's own parallel programs, with 2 MB of input, and on attaching
to a busy ring buffer for half a second. Needs root."""
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORD = [str(ROOT / "build" / "fenceline"), "record", "--engine", "uprobe"]
INPUT_BYTES, PROGRAM_LIMIT, ATTACH_LIMIT = 2_000_000, 60, 3
PROGRAMS = {
    "xz": ["xz", "-T2", "--block-size=500000", "-c", "input"],
    "zstd": ["zstd", "-T2", "-B500000", "-c", "input"],
    "sort": ["sort", "--parallel=2", "input"],
}


def make_text() -> str:
    """Lines so short that sort finds enough of them to start a second thread."""
    chance = random.Random(1)
    words = [f"{chance.getrandbits(20):x}" for _ in range(5000)]
    return "".join(" ".join(chance.sample(words, 2)) + "\n"
                   for _ in range(INPUT_BYTES // 10))[:INPUT_BYTES]


def timed(command: list[str], folder: str) -> tuple[float, bytes]:
    start = time.monotonic()
    output = subprocess.run(command, stdout=subprocess.PIPE, cwd=folder, check=True).stdout
    return time.monotonic() - start, output


def record_program(name: str, folder: str) -> bool:
    _, expected = timed(PROGRAMS[name], folder)
    seconds, output = timed([*RECORD, "--", *PROGRAMS[name]], folder)
    print(f"{name}: {seconds:.1f} s, {'the same' if output == expected else 'DIFFERENT'} output",
          flush=True)
    return output == expected and seconds < PROGRAM_LIMIT


def attach(folder: str) -> bool:
    program = f"{folder}/accesses"
    subprocess.run(["gcc", "-O2", "-g", ROOT / "bench" / "programs" / "accesses.c", "-o", program],
                   check=True)
    with subprocess.Popen([program, "ring", str(10 ** 11)]) as ring:
        try:
            seconds, _ = timed([*RECORD, "--pid", str(ring.pid), "--duration", "500ms"], folder)
            alive = ring.poll() is None
        finally:
            ring.kill()
    print(f"attach: {seconds:.1f} s, and the process {'runs on' if alive else 'HAS ENDED'}")
    return alive and seconds < ATTACH_LIMIT


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(make_text())
        return not all([attach(folder) if name == "attach" else record_program(name, folder)
                        for name in sys.argv[1:] or [*PROGRAMS, "attach"]])


if __name__ == "__main__":
    sys.exit(main())
