#!/usr/bin/python3
"""Times `fenceline sites` on a generated C++ program with 20 MB of debug information.

Beside it stands `objdump -d` on the same file. To keep the build short, each of a few generated
units is linked in many times; the copies share their source text and nothing else."""
import argparse
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FENCELINE = Path(__file__).resolve().parents[1] / "build" / "fenceline"
MOST_SECONDS = 5
UNITS, CLASSES = 3, 40

HEAD = """#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>
extern std::vector<long (*)(long)> &registry();
namespace {
"""

CLASS = """struct Stage{n} {{
    std::vector<long> items;
    std::map<long, std::string> names;
    std::mutex guard;
    std::atomic<long> published{{0}};
    long total = 0;

    __attribute__((noinline)) long work(long seed)
    {{
        std::lock_guard<std::mutex> hold(guard);
        for (long i = 0; i < seed; i++) {{
            items.push_back(i * {n} + total);
            if (i % {modulus} == 0)
                names[i] = std::to_string(total);
            total += items[i / 2];
        }}
        {publish}
        return total;
    }}
}};
long run{n}(long seed) {{ return std::make_unique<Stage{n}>()->work(seed); }}
const bool known{n} = (registry().push_back(run{n}), true);
"""

PUBLISH = "published.store(total, std::memory_order_release);"

MAIN = """#include <vector>
std::vector<long (*)(long)> &registry() { static std::vector<long (*)(long)> all; return all; }
int main(int argc, char **) { return registry()[argc](argc) < 0; }
"""


def debug_bytes(path: Path) -> int:
    sizes = subprocess.run(["size", "-A", path], check=True, capture_output=True, text=True).stdout
    return sum(map(int, re.findall(r"^\.debug_\w+ +(\d+)", sizes, re.M)))


def compile_unit(path: Path, text: str) -> Path:
    path.write_text(text)
    subprocess.run(["g++", "-O2", "-g", "-c", path, "-o", path.with_suffix(".o")], check=True)
    return path.with_suffix(".o")


def unit_text(unit: int, atomic_every: int) -> str:
    numbers = range(unit * CLASSES, (unit + 1) * CLASSES)
    return HEAD + "".join(
        CLASS.format(n=n, modulus=n + 2, publish="" if n % atomic_every else PUBLISH)
        for n in numbers) + "}\n"


def generate(folder: Path, wanted: int, atomic_every: int) -> Path:
    program = folder / "large"
    units = [compile_unit(folder / f"unit{unit}.cpp", unit_text(unit, atomic_every))
             for unit in range(UNITS)]
    start = compile_unit(folder / "main.cpp", MAIN)
    copies = 1
    while True:
        subprocess.run(["g++", "-pthread", "-o", program, start, *units * copies], check=True)
        if debug_bytes(program) >= wanted:
            return program
        copies = math.ceil(copies * wanted / debug_bytes(program))


def timed(*command: object) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done.stdout


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=20)
    parser.add_argument("--atomic-every", type=int, default=5, metavar="N",
                        help="one class in N uses atomics")
    parser.add_argument("--program", type=Path, help="time this file instead")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        program = options.program or generate(Path(folder), options.megabytes * 10**6,
                                              options.atomic_every)
        table, text = timed(FENCELINE, "sites", program)
        with_dataflow = timed(FENCELINE, "sites", "--json", "-", program)[0]
        objdump = timed("objdump", "-d", program)[0]
        print(f"{debug_bytes(program) / 1e6:.1f} MB of debug information")
    print(text.rpartition("\n\n")[2], end="")
    for name, seconds in (("sites", table), ("sites --json", with_dataflow), ("objdump", objdump)):
        print(f"{name:14}{seconds:6.2f} s  {seconds / objdump:5.2f} of objdump's")
    return 0 if table < MOST_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
