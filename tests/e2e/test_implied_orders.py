"""Orders that no word of the program states: those of the compiler and of standard libraries."""
import pytest

from harness import PROGRAMS, build, fenceline
from source_sites import line_in, listing

ORDERS = PROGRAMS / "orders"
STATICS = ORDERS / "statics.cpp"


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


def assert_no_finding(tmp_path, *command):
    fenceline("record", "-o", tmp_path / "trace", "--", *command, status=0)
    for model in ("arm64", "c11"):
        fenceline("check", "-m", model, tmp_path / "trace", status=0)


@pytest.mark.parametrize("compiler, flags", [
    ("g++", "-O2"), ("g++", "-O0 -shared -fPIC"), ("clang++", "-O2 -shared -fPIC"),
    *(thorough(compiler, flags) for compiler in ("g++", "clang++")
      for flags in ("-O0", "-O1", "-O3", "-Os", "-O3 -shared -fPIC", "-O2 -static", "-O2 -flto",
                    "-O2 -fno-plt -no-pie")),
])
def test_the_guard_of_a_static_is_an_acquire(compiler, flags):
    binary = build(STATICS, "-g", "-pthread", *flags.split(), compiler=compiler)
    lines = {number for number, text in enumerate(STATICS.read_text().splitlines(), 1)
             if text.startswith("    static ")}
    byte_loads = [site for site in listing(binary)["sites"]
                  if site["kind"] == "load" and line_in(site, STATICS)
                  and site["instruction"].startswith(("movzxb", "cmpb"))
                  or site["spelling"] == "guard of a static"]

    assert {(site["order"], site["known"]) for site in byte_loads} == {("acquire", True)}
    assert {line_in(site, STATICS) for site in byte_loads} == lines


def test_a_guard_that_is_not_thread_safe_is_plain():
    sites = listing(build(STATICS, "-g", "-O2", "-fno-threadsafe-statics"))["sites"]

    assert "acquire" not in {site.get("order") for site in sites}


@pytest.mark.parametrize("compiler, level", [
    ("g++", "-O2"), thorough("g++", "-O0"), thorough("clang++", "-O0"), thorough("clang++", "-O2")])
def test_a_static_that_two_threads_use_is_no_finding(tmp_path, compiler, level):
    assert_no_finding(tmp_path, build(STATICS, "-g", level, "-pthread", compiler=compiler))


@pytest.mark.parametrize("compiler", ["gcc", thorough("clang")])
def test_an_order_that_is_computed_may_be_sequentially_consistent(tmp_path, compiler):
    assert_no_finding(tmp_path, build(ORDERS / "runtime_order.c", compiler=compiler))
