"""Dependencies and waits, against what the test programs' comments say of each line."""
import re

import pytest

from harness import PROGRAMS, build, sites_by_line

BUILDS = [("gcc", "-O0"), ("gcc", "-O2"), ("clang", "-O0"), ("clang", "-O2"),
          *(pytest.param(compiler, level, marks=pytest.mark.thorough)
            for compiler in ("gcc", "clang") for level in ("-O1", "-O3", "-Os"))]


def comments(source):
    lines = enumerate((PROGRAMS / source).read_text().splitlines(), 1)
    return [(number, match[1]) for number, text in lines
            if (match := re.search(r"\S.*/[*/] (.*?)(?: \*/)?$", text))]


def goes_round(site, value):
    test = site["wait"]
    equal = value & int(test["mask"], 16) == int(test["constant"], 16)
    return equal == (test["while"] == "equal")


def is_as_said(site, comment):
    if comment == "goes on":
        return "waits" not in site["flags"]
    waiting, _, leaving = comment.partition("not")
    expected = {int(value): part is waiting
                for part in (waiting, leaving) for value in re.findall(r"\d+", part)}
    return "waits" in site["flags"] and all(
        "wait" in site and goes_round(site, value) == waits for value, waits in expected.items())


def misjudged_waits(program, source):
    sites = sites_by_line(program, source)
    wrong = []
    for line, comment in comments(source):
        loads = [site for site in sites[line]
                 if site["kind"] in ("load", "rmw") or {"lends"} < set(site["flags"])]
        if not loads or not all(is_as_said(site, comment) for site in loads):
            wrong.append((line, comment, [(site["address"], site.get("wait")) for site in loads]))
    return wrong


@pytest.mark.parametrize("compiler,level", BUILDS)
def test_waits(compiler, level):
    program = build("waits.c", level, "-g", "-pthread", compiler=compiler)
    assert misjudged_waits(program, "waits.c") == []


@pytest.mark.parametrize("compiler,level", BUILDS)
def test_dependencies(compiler, level):
    sites = sites_by_line(build("dependencies.c", level, "-g", compiler=compiler), "dependencies.c")
    loads = set()
    for line, comment in comments("dependencies.c"):
        assert sites[line], line
        label, _, words = comment.partition(":")
        if label == "the load":
            loads = {site["address"] for site in sites[line]}
        elif label == "flags":
            assert set(sites[line][-1]["flags"]) == set(words.split()), line
        elif label == "depends" or level != "-O0":
            kinds = {dependency["kind"] for site in sites[line]
                     for dependency in site["dependencies"] if dependency["on"] in loads}
            assert kinds == set(words.split()), line


@pytest.mark.parametrize("compiler,level", [
    ("g++", "-O0"), pytest.param("g++", "-O2", marks=pytest.mark.thorough),
    pytest.param("clang++", "-O0", marks=pytest.mark.thorough), ("clang++", "-O2")])
def test_waits_through_std_atomic(compiler, level):
    program = build("waits.cpp", level, "-g", "-pthread", compiler=compiler)
    assert misjudged_waits(program, "waits.cpp") == []


@pytest.mark.thorough
@pytest.mark.parametrize("level", ["-Copt-level=0", "-O"])
def test_waits_in_rust(level):
    assert misjudged_waits(build("waits.rs", level, "-g"), "waits.rs") == []
