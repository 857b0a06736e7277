"""Zero-byte barriers are recorded on every path that passes them, and on few others."""
import re

import pytest

from harness import PROGRAMS, build, fenceline
from random_flow import Program, compare

THOROUGH = pytest.mark.thorough
FUNCTIONS = ("flow*", "*::flow*", "*helper*", "*atomic*")


def recorded_steps(binary, trace):
    narrowing = [word for glob in FUNCTIONS for word in ("--function", glob)]
    fenceline("record", "--engine", "inline", "-o", trace, *narrowing, "--", binary, status=0)
    text = fenceline("export", "--format", "text", trace, status=0).stdout
    return [(kind, name) for kind, name in re.findall(r"^\S+ (load|store|fence) (\w+)", text, re.M)
            if kind == "fence" or re.fullmatch(r"v\d", name)]


# Rust leaves no row, so a barrier that is all of a branch counts on both ways past it.
@pytest.mark.parametrize("dialect, compiler, level, seed, most_extra", [
    ("kernel", "gcc", 2, 1, 0.05),
    ("c11", "clang", 2, 2, 0.1),
    ("rust", "rustc", 2, 4, 0.25),
    pytest.param("kernel", "gcc", 0, 1, 0.05, marks=THOROUGH),
    pytest.param("kernel", "clang", 2, 5, 0.1, marks=THOROUGH),
    pytest.param("c11", "gcc", 3, 2, 0.05, marks=THOROUGH),
    pytest.param("cxx", "g++", 0, 3, 0.05, marks=THOROUGH),
    pytest.param("cxx", "g++", 2, 3, 0.05, marks=THOROUGH),
    pytest.param("cxx", "clang++", 0, 3, 0.05, marks=THOROUGH),
    pytest.param("cxx", "clang++", 2, 3, 0.1, marks=THOROUGH),
    pytest.param("rust", "rustc", 0, 4, 0.05, marks=THOROUGH),
])
def test_every_barrier_that_ran_is_recorded(tmp_path, dialect, compiler, level, seed, most_extra):
    program = Program(dialect, seed, functions=40)
    source = tmp_path / f"random{program.dialect['suffix']}"
    source.write_text(program.text())
    flags = [f"-Copt-level={level}"] if dialect == "rust" else [f"-O{level}",
                                                                f"-I{PROGRAMS / 'orders'}"]
    binary = build(source, "-g", *flags, compiler=compiler)

    gaps = list(compare(program.steps(), recorded_steps(binary, tmp_path / "trace")))

    assert sum(bool(wanted) for wanted, _ in gaps) > 100
    assert [(wanted, seen) for wanted, seen in gaps if wanted - seen] == []
    assert sum(bool(seen - wanted) for wanted, seen in gaps) <= most_extra * len(gaps)
