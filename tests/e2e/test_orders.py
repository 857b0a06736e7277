"""The order, line and name that `sites` recovers, over dialects, compilers and flags."""
import os
import random
import re
import shutil
import subprocess

import pytest

from harness import BUGS, PROGRAMS, build, build_bug, fenceline
from source_sites import expectations, listing, ordered_sites

ORDERS = PROGRAMS / "orders"
C_WORDS = ORDERS / "c_words.c"


def assert_as_commented(binary, source, *options):
    sites = ordered_sites(binary, source, *options)
    for line, wanted in expectations(source).items():
        found = list(dict.fromkeys(summary for at, summary in sites if at == line))
        if any(summary.startswith("access") for summary in found):
            wanted = [re.sub(r"^(load|store|rmw|cas)", "access", summary) for summary in wanted]
        assert found == wanted, f"{source.name}:{line}"


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


@pytest.mark.parametrize("name, compiler, flags", [
    *((name, compiler, level) for name in ("c_words.c", "libraries.c")
      for compiler in ("gcc", "clang") for level in ("-O0", "-O2")),
    ("c_words.c", "gcc", "-O2 -flto -rdynamic"),
    ("c_words.c", "gcc", "-O2 -g3"),
    ("cxx_words.cpp", "g++", "-O0"),
    ("cxx_words.cpp", "g++", "-O2"),
    ("cxx_words.cpp", "clang++", "-O2"),
    ("rust_words.rs", "rustc", "-Copt-level=2"),
    thorough("rust_words.rs", "rustc", "-Copt-level=0"),
    thorough("cxx_words.cpp", "clang++", "-O0"),
    thorough("cxx_words.cpp", "g++", "-O2 -std=c++20"),
    thorough("cxx_words.cpp", "g++", "-O2 -flto -rdynamic"),
    thorough("cxx_words.cpp", "g++", "-O2 -gdwarf-4"),
    thorough("cxx_words.cpp", "clang++", "-O2 -gdwarf-4"),
    thorough("boost_words.cpp", "g++", "-O2"),
    thorough("boost_words.cpp", "clang++", "-O2"),
    thorough("c_words.c", "clang", "-O2 -fdebug-macro"),
    *(thorough("c_words.c", compiler, flags) for compiler in ("gcc", "clang")
      for flags in ("-O1", "-O3", "-Os", "-O2 -gdwarf-4", "-O2 -gz", "-O2 -static",
                    "-O2 -gsplit-dwarf")),
])
def test_each_line_has_its_order(name, compiler, flags):
    binary = build(ORDERS / name, "-g", *flags.split(), compiler=compiler)

    assert_as_commented(binary, ORDERS / name)


def test_markers_stand_between_their_accesses():
    sites = ordered_sites(build(C_WORDS, "-g", "-O2"), C_WORDS)
    text = C_WORDS.read_text().splitlines()
    first, last = text.index("int kernel(struct box *box)"), text.index("    return sum;", 45)
    lines = [line for line, _ in sites if first < line <= last]

    assert len(lines) > 15 and lines == sorted(lines)


def origins(binary, source, *options):
    return {site["origin"] for site in listing(binary, *options)["sites"]
            if site["kind"] != "call" and site["frames"][0]["file"].endswith(source)}


def test_a_conditional_macro_is_known_only_with_g3():
    source = BUGS / "lazy_init.c"

    assert (46, "load acquire? c->built") in ordered_sites(build(source, "-g", "-O2"), source)
    assert (46, "load relaxed c->built") in ordered_sites(build(source, "-g3", "-O2"), source)
    with_clang = build(source, "-g", "-fdebug-macro", "-O2", compiler="clang")
    assert (46, "load relaxed c->built") in ordered_sites(with_clang, source)


def test_a_folded_load_keeps_the_line_of_the_inlined_function():
    sites = listing(build_bug("lazy_init"))["sites"]
    site, = (site for site in sites if site["expression"] == "c->table[symbol]")

    assert [(frame["function"], frame["line"]) for frame in site["frames"]] == [
        ("codec_decode", 48), ("decoder", 56)]


def test_without_debug_information_every_order_is_the_strongest():
    sites = [site for site in listing(build(C_WORDS, "-O2"))["sites"] if not site["known"]]

    assert {(site["kind"], site["order"], site["origin"]) for site in sites} == {
        (kind, order, "no-debug-info") for kind, order in
        (("load", "acquire"), ("store", "release"), ("rmw", "full"), ("cas", "full"))}


@pytest.fixture
def tree(tmp_path):
    """A copy of c_words.c, built in place as `program`."""
    shutil.copytree(ORDERS, tmp_path / "src")
    subprocess.run(["gcc", "-g", "-O2", "src/c_words.c", "-o", "program"], cwd=tmp_path, check=True)
    return tmp_path


def test_a_moved_tree_is_found_through_the_source_root(tree):
    (tree / "moved").mkdir()
    (tree / "src").rename(tree / "moved" / "src")

    assert origins(tree / "program", "c_words.c") == {"no-source", "instruction"}
    assert_as_commented(tree / "program", C_WORDS, "--source-root", tree / "moved")


def make_newer(source, binary):
    later = binary.stat().st_mtime + 10
    os.utime(source, (later, later))


def test_a_newer_source_is_read_with_a_warning(tree):
    make_newer(tree / "src" / "c_words.c", tree / "program")

    assert "c_words.c is newer than the binary" in str(listing(tree / "program")["notes"])
    assert_as_commented(tree / "program", C_WORDS)


def test_a_source_whose_lines_have_moved_is_not_believed(tree):
    source = tree / "src" / "c_words.c"
    source.write_text(re.sub("(?m)^    ", "\n  ", source.read_text()))
    make_newer(source, tree / "program")

    assert origins(tree / "program", "c_words.c") == {"no-source", "instruction"}


@pytest.mark.parametrize("place", ["program.debug", ".debug/program.debug", "by ID"])
def test_a_separate_debug_file_is_used(tree, place):
    build_id = listing(tree / "program")["build_id"]
    linked = place != "by ID"
    debug = tree / (place if linked else f".build-id/{build_id[:2]}/{build_id[2:]}.debug")
    debug.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["objcopy", "--only-keep-debug", tree / "program", debug], check=True)
    subprocess.run(["objcopy", "--strip-all", *[f"--add-gnu-debuglink={debug}"] * linked,
                    tree / "program"], check=True)

    assert_as_commented(tree / "program", C_WORDS)
    shutil.copy(build(C_WORDS, "-g", "-O0"), debug)
    assert not any(site["spelling"] for site in listing(tree / "program")["sites"])


def debug_sections(binary):
    table = subprocess.run(["readelf", "-SW", binary], capture_output=True, text=True).stdout
    return [(int(offset, 16), int(size, 16)) for offset, size in
            re.findall(r"\.debug_\w+ +\w+ +\w+ (\w+) (\w+)", table)]


@pytest.mark.parametrize("name, flags, rounds", [
    ("c_words.c", "-g3", 40), ("cxx_words.cpp", "-g", 20), thorough("cxx_words.cpp", "-g3", 100)])
def test_damaged_debug_information_costs_only_knowledge(tmp_path, name, flags, rounds):
    binary = build(ORDERS / name, flags, "-O2")
    sections, dice = debug_sections(binary), random.Random(1)
    locked = [site["address"] for site in listing(binary)["sites"] if site["kind"] == "cas"]
    assert sections and locked

    for _ in range(rounds):
        damaged = bytearray(binary.read_bytes())
        offset, size = dice.choice(sections)
        for _ in range(dice.choice((1, 5, 50))):
            damaged[offset + dice.randrange(size)] = dice.choice((0, 0xff, dice.randrange(256)))
        (tmp_path / "damaged").write_bytes(damaged)
        sites = listing(tmp_path / "damaged")["sites"]
        assert [site["address"] for site in sites if site["kind"] == "cas"] == locked


def test_any_text_in_place_of_the_source_is_survived(tree):
    source, dice = tree / "src" / "c_words.c", random.Random(2)
    words, built = re.findall(r"\w+|\W", source.read_text()), source.stat()
    junk = ["(", ")", "{", "}", "[", "#if 1\n", "\n#else\n", "\n#endif\n", '"', "/*", "::", "<",
            "->", "*", "&", "=", "do", "if", "asm", "static_cast", "\n#define box(x) box(x)\n"]

    for _ in range(30):
        source.write_text("".join(dice.choice(junk) if dice.random() < 0.02 and word != "\n"
                                  else word for word in words))
        os.utime(source, ns=(built.st_atime_ns, built.st_mtime_ns))
        assert " cas " in fenceline("sites", tree / "program", status=0).stdout


@pytest.mark.parametrize("clang", [False, True])
def test_unoptimised_atomics_get_the_order_and_line_of_their_call(tmp_path, clang):
    binary = build_bug("hazard_pointer", clang=clang, optimise=0)
    fenceline("record", "-o", tmp_path / "trace", "--", binary, 3, status=0)
    text = fenceline("export", "--format", "text", tmp_path / "trace", status=0).stdout

    def orders(kind, code):
        source = (BUGS / "hazard_pointer.cpp").read_text()
        line = source.count("\n", 0, source.index(code)) + 1
        return {re.search(r" (plain|acquire|release|seq_cst) |$", event)[1] or "relaxed"
                for event in text.splitlines()
                if f" {kind} " in event and f'hazard_pointer.cpp:{line}"' in event} - {"plain"}
    assert orders("store", "hazard.store(key") == {"relaxed"}
    assert orders("load", "current.load(kValidate") == {"acquire"}
    assert orders("load", "hazard.load()") == {"seq_cst"}
    assert " fence " not in text
