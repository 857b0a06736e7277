"""What a trace calls the globals of a program, and their parts."""
import json

import pytest

from events import TRACE
from harness import PROGRAMS, build, fenceline

C_NAMES = ["scalar", "shape.kind", "shape.corners[2].y", "shape.hidden", "shape.ready",
           "grid[1][2]", "shapes[1].corners[0].x", "calls"]
CXX_NAMES = ["net::queue.inherited", "net::queue.slots[3]", "Queue::instances"]
RUST_NAMES = ["globals::RING.head", "globals::RING.slots[1]", "globals::stats::HITS"]


@pytest.mark.parametrize("source, compiler, names", [
    ("globals.c", "gcc", C_NAMES),
    ("globals.cpp", "g++", CXX_NAMES),
    ("globals.rs", "rustc", RUST_NAMES),
    pytest.param("globals.c", "clang", C_NAMES, marks=pytest.mark.thorough),
    pytest.param("globals.cpp", "clang++", CXX_NAMES, marks=pytest.mark.thorough),
])
def test_fields_and_elements_are_named(source, compiler, names):
    fenceline("record", "--", build(f"names/{source}", compiler=compiler), status=0)

    exported = json.loads(fenceline("export", "--format", "perfetto", TRACE, status=0).stdout)
    stores = [event["name"] for event in exported["traceEvents"] if event.get("cat") == "memory"
              and event["name"].startswith("store") and event["args"]["at"].startswith(source)]
    assert sorted(stores) == sorted(f"store {name} = {value}"
                                    for value, name in enumerate(names, 1))


@pytest.mark.parametrize("compiler, level", [
    ("g++", "-O2"), pytest.param("g++", "-O0", marks=pytest.mark.thorough),
    pytest.param("clang++", "-O2", marks=pytest.mark.thorough)])
def test_a_lambda_is_named_by_its_line(compiler, level):
    source = PROGRAMS / "orders" / "addresses.cpp"
    listed = fenceline("sites", build(source, "-g", level, compiler=compiler), status=0).stdout
    lambdas = {f"lambda at addresses.cpp:{number}"
               for number, text in enumerate(source.read_text().splitlines(), 1) if "[&]" in text}

    assert len(lambdas) == 2 and lambdas <= set(listed.splitlines())
