"""Which places `fenceline sites` chooses, and what it refuses."""
import json
import os
import random
import re
import shutil
import subprocess

import pytest

from harness import PROGRAMS, build, build_bug, fenceline, site_list, sites_by_line

THOROUGH = pytest.mark.thorough
LIBRARIES = "/usr/lib/x86_64-linux-gnu"


def kinds_program(*flags, compiler="gcc"):
    return build("site_kinds.c", "-g", "-pthread", *(flags or ["-O2"]), compiler=compiler)


def in_function(listing, name):
    return [site for site in listing["sites"] if site["frames"][-1]["function"] == name]


def calls_of(sites):
    return [site["instruction"] for site in sites if site["kind"] == "call"]


def addresses(sites):
    return {int(site["address"], 16) for site in sites}


def stripped(program, folder):
    subprocess.run(["strip", "-o", folder / "stripped", program], check=True)
    return folder / "stripped"


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_each_kind_of_instruction():
    sites = [site for site in in_function(site_list(kinds_program()), "kinds")
             if site["kind"] != "marker"]
    assert [site["kind"] for site in sites] == [
        "load", "store", "load", "update", "rmw", "rmw", "cas", "fence", "fence", "fence", "fence",
        "store", "load", "copy", "call"]
    assert [site["order"] for site in sites if site["kind"] == "fence"] == [
        "mb", "sfence", "lfence", "mb"]


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flags", ["-O0 -fstack-protector-all", "-O2",
                                   pytest.param("-O2 -fno-pie -no-pie", marks=THOROUGH),
                                   pytest.param("-Os -fcf-protection", marks=THOROUGH)])
def test_only_what_may_be_shared(compiler, flags):
    program = kinds_program(*flags.split(), compiler=compiler)
    listing = site_list(program)
    assert in_function(listing, "only_constants") == []
    assert in_function(listing, "only_locals") == []
    assert in_function(listing, "thread_local")
    sites = sites_by_line(program, "site_kinds.c")
    for line, text in enumerate((PROGRAMS / "site_kinds.c").read_text().splitlines(), 1):
        if "/* private */" in text:
            assert not sites[line], text
        if "/* shared */" in text and compiler == "gcc":  # clang merges the cases' stores
            assert sites[line], text


@pytest.mark.parametrize("flags", ["-O2", "-O2 -fno-plt", "-O2 -static",
                                   pytest.param("-O2 -static-pie", marks=THOROUGH),
                                   pytest.param("-O0 -fno-pie -no-pie", marks=THOROUGH),
                                   pytest.param("-O2 -fcf-protection -Wl,-z,ibtplt",
                                                marks=THOROUGH)])
def test_library_calls_however_they_are_linked(flags):
    listing = site_list(kinds_program(*flags.split()))
    assert calls_of(in_function(listing, "calls")) == [
        "malloc", "pthread_mutex_lock", "memset", "pthread_mutex_unlock", "free"]
    assert {site["frames"][-1]["function"] for site in listing["sites"]} <= {
        "kinds", "thread_local", "waiter_on_stack", "cases", "mtx_lock", "calls", "main"}


@pytest.mark.parametrize("flags", ["-O2", "-O2 -static"])
def test_stripping_loses_no_access(flags, tmp_path):
    program = kinds_program(*flags.split())
    accesses = [site for site in site_list(program)["sites"]
                if site["kind"] not in ("call", "marker")]
    assert addresses(accesses) <= addresses(site_list(stripped(program, tmp_path))["sites"])


def test_functions_are_found_without_symbols_or_unwind_tables(tmp_path):
    program = kinds_program("-O2", "-fno-asynchronous-unwind-tables")
    found = addresses(site_list(stripped(program, tmp_path))["sites"])
    for name in ("main", "calls", "kinds"):
        sites = [site for site in in_function(site_list(program), name) if site["kind"] != "marker"]
        assert sites and addresses(sites) <= found


@pytest.mark.parametrize("strip", [False, True])
def test_no_site_in_data_among_the_code(strip, tmp_path):
    program = build("data_in_code.S", "-O2")
    labels = {name: int(address, 16)
              for address, name in re.findall(r"^(\w+) t (\w+)$", output_of("nm", program), re.M)}
    listing = site_list(stripped(program, tmp_path) if strip else program)
    assert addresses(listing["sites"]) == {
        address for name, address in labels.items() if name.startswith("real_")}
    assert any("no known path" in note for note in listing["notes"])


def test_exception_handlers_and_cold_parts_are_reached(tmp_path):
    source = tmp_path / "handler.cpp"
    source.write_text("volatile int caught; void risky();\n"
                      "int guarded() { try { risky(); } catch (int) {\n"
                      "caught = 1;\n} return 0; }\n")
    library = build(source, "-O2", "-g", "-shared", "-fPIC")
    store = addresses(sites_by_line(library, source)[3])
    assert store and store <= addresses(site_list(stripped(library, tmp_path))["sites"])


def test_large_program_is_probed_around_its_atomics(tmp_path):
    filler = '__asm__(".rept 700; incq far(%rip); .endr");'
    source = tmp_path / "large.c"
    source.write_text("long far, flag, data, count;\n"
                      + "".join(f"void filler{i}(void) {{ {filler} }}\n" for i in range(100))
                      + "void publish(void) { __atomic_fetch_add(&flag, 1, __ATOMIC_RELEASE); }\n"
                      "void tally(void) { count++; }\n"
                      "void produce(void) { data = 1; tally(); publish(); }\n"
                      "int main(void) { return 0; }\n")
    program = build(source, "-O0")
    listing = site_list(program)
    assert {site["frames"][-1]["function"] for site in listing["sites"]} == {
        "publish", "produce", "tally"}
    assert listing["functions_left_out"] == 101
    assert any("101 of the 104 functions" in note for note in listing["notes"])
    widened = site_list(program, "--function", "filler7")
    assert len(widened["sites"]) == len(in_function(widened, "filler7")) == 700


def test_function_names_an_inlined_function_too():
    listing = site_list(build_bug("poller_wakeup"), "--function", "sub*")
    accesses = [site for site in listing["sites"] if site["kind"] != "call"]
    assert len(accesses) >= 3
    assert all(site["frames"][0]["function"] == "submit" for site in accesses)
    assert "pthread_create" in calls_of(listing["sites"])
    assert "--function" in fenceline("sites", "--function", "nothing", build_bug("poller_wakeup"),
                                     status=2).stderr


def test_runtimes_get_only_calls():
    assert site_list(f"{LIBRARIES}/libc.so.6")["sites"] == []
    sites = site_list(f"{LIBRARIES}/libstdc++.so.6")["sites"]
    assert {site["kind"] for site in sites} == {"call"}
    assert "pthread_mutex_lock" in calls_of(sites) and "_Znwm" in calls_of(sites)


def test_an_installed_interpreter_gets_only_calls():
    sites = site_list(os.path.realpath("/usr/bin/python3"))["sites"]
    assert {site["kind"] for site in sites} == {"call"}
    assert "pthread_mutex_lock" in calls_of(sites)


def test_table_says_which_orders_are_unknown(tmp_path):
    program = build("site_kinds.c", "-O2", "-pthread")
    done = fenceline("sites", "--json", tmp_path / "sites.json", program, status=0)
    unknown = json.loads((tmp_path / "sites.json").read_text())["unknown"]
    assert [entry["origin"] for entry in unknown] == ["no-debug-info"]
    assert len(re.findall(r"\w\? +no-debug-info", done.stdout)) == unknown[0]["sites"] > 0
    assert "build with -g" in done.stdout


@pytest.mark.parametrize("program", [shutil.which("sort"),
                                     pytest.param(shutil.which("bash"), marks=THOROUGH)])
def test_sites_are_instructions_for_objdump(program):
    listing = output_of("objdump", "-d", "--no-show-raw-insn", program)
    known = {int(address, 16) for address in re.findall(r"^ *([0-9a-f]+):\t", listing, re.M)}
    sites = addresses(site_list(program)["sites"])
    assert sites and sites <= known


def with_bytes(program, offset, replacement):
    image = program.read_bytes()
    return image[:offset] + replacement + image[offset + len(replacement):]


@pytest.mark.parametrize("make,cause", [
    (lambda program: b"#!/bin/sh\necho\n", "script for /bin/sh"),
    (lambda program: b"", "not an ELF file"),
    (lambda program: b"some words\n" * 20, "not an ELF file"),
    (lambda program: with_bytes(program, 18, b"\xb7\x00"), "another processor"),
    (lambda program: with_bytes(program, 18, b"\x03\x00"), "32-bit"),
    (lambda program: with_bytes(program, 16, b"\x01\x00"), "object file"),
    (lambda program: program.read_bytes()[:5000], "cut off"),
])
def test_refusal_names_cause_and_remedy(make, cause, tmp_path):
    (tmp_path / "input").write_bytes(make(kinds_program()))
    done = fenceline("sites", tmp_path / "input", status=2)
    assert cause in done.stderr and "; " in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize("rounds", [30, pytest.param(100, marks=THOROUGH)])
def test_damaged_file_never_crashes(rounds, tmp_path):
    image = build_bug("hazard_pointer").read_bytes()
    chance = random.Random(rounds)
    listed = 0
    for _ in range(rounds):
        damaged = bytearray(image)
        for _ in range(chance.choice([4, 40, 400])):
            end = chance.choice([0x5000, len(image)])
            damaged[chance.randrange(end)] = chance.choice([0, 0xff, chance.randrange(256)])
        (tmp_path / "damaged").write_bytes(damaged)
        done = fenceline("sites", "--json", "-", tmp_path / "damaged")
        assert done.returncode in (0, 2), done.stderr
        listed += done.returncode == 0
    assert listed


def test_the_table_names_callees_as_the_source_does():
    table = fenceline("sites", build("inline/threads.cpp"), status=0).stdout
    assert "std::thread::join" in table and "_ZNSt6thread" not in table
