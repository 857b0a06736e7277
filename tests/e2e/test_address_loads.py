"""The load that fetches an atomic's address is not the atomic."""
import re

import pytest

from harness import PROGRAMS, build
from source_sites import expectations, line_in, listing, summary

ORDERS = PROGRAMS / "orders"


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


BUILDS = [
    ("addresses.cpp", "g++", "-O2"), ("addresses.cpp", "g++", "-O0"),
    ("addresses.cpp", "clang++", "-O2"), ("addresses.c", "gcc", "-O2"),
    ("addresses.c", "clang", "-O2"), ("addresses.rs", "rustc", "-Copt-level=2"),
    thorough("addresses.cpp", "clang++", "-O0"), thorough("addresses.rs", "rustc", "-Copt-level=0"),
    thorough("addresses.c", "gcc", "-O0"), thorough("addresses.c", "clang", "-O0"),
    *(thorough(name, compiler, level) for level in ("-O1", "-O3", "-Os") for name, compiler in (
        ("addresses.cpp", "g++"), ("addresses.cpp", "clang++"), ("addresses.c", "gcc"),
        ("addresses.c", "clang"))),
]


def sites_by_line(binary, source):
    lines = {}
    for site in listing(binary, "--function", "*")["sites"]:
        if site["kind"] != "call":
            lines.setdefault(line_in(site, source), []).append(site)
    return lines


def assert_only_the_atomics(sites, wanted, where):
    ordered = [site for site in sites if site["order"] != "plain"]
    addresses = {site["address"] for site in ordered}

    assert {site["order"] for site in ordered} == {each.split()[1] for each in wanted}, where
    if len(wanted) == 1:
        assert len({summary(site) for site in ordered}) == 1, where
        assert not any(on["kind"] == "address" and on["on"] in addresses
                       for site in ordered for on in site["dependencies"]), where


@pytest.mark.parametrize("name, compiler, level", BUILDS)
def test_only_the_atomic_has_its_order(name, compiler, level):
    source = ORDERS / name
    lines = sites_by_line(build(source, "-g", level, compiler=compiler), source)

    for line, wanted in expectations(source).items():
        assert_only_the_atomics(lines.get(line, []), wanted, f"{name}:{line}")
    for line, text in enumerate(source.read_text().splitlines(), 1):
        if match := re.search(r"/\* (all|first): (\w+) \*/", text):
            orders = [site["order"] for site in lines[line]
                      if site["kind"] in ("load", "marker") and "(%rbp)" not in site["instruction"]]
            assert set(orders if match[1] == "all" else orders[:1]) == {match[2]}, f"{name}:{line}"
