"""Every kind of instruction and of call gives the right events, with either engine."""
import subprocess
from pathlib import Path

import pytest

from events import TRACE, on, record
from harness import build, report

INSTRUCTIONS = {
    "loads": "load 5, load +8:4 6, load +16:2 7, load +24:1 8",
    "stores": "store 40, store +8:4 0xfffffffe, store +16:2 40, store +25:1 40",
    "signs": "store :1 253, load :1 253, store +8 0xfffffffffffffffe",
    "indexed": "load +24 8",
    "chase": "store &chase+16, load &chase+16, load +16 7",
    "global": "load +8 6, store 7",
    "operands": "load 5, load +8 6, store +16 270",
    "updates": "load 5, store 45, load +8:4 6, store +8:4 7, load +16 7, store +16 28, "
               "load +24:1 8, store +24:1 7",
    "compares": "load 5, load +8 6, load +16:1 7",
    "differs": "load 5",
    "moves_if": "load 5, store +8:1 1",
    "stack": "load 5, store +8 5",
    "exchange": "rmw 5 40, rmw +8:1 6 5",
    "fetch_add": "rmw 5 45, rmw +8:4 6 11",
    "blind": "rmw 5 45, rmw +8:4 6 5, rmw +16:1 7 4",
    "masks": "rmw 5 45, rmw +8:4 6 2",
    "bits": "rmw 5 7, rmw +8 6 2",
    "swap": "rmw 5 40",
    "failed_swap": "load :4 5 failed_cas",
    "wide_swap": "rmw 5 40, rmw +8 6 41",
    "fences": "store 40, load 40",
    "streaming": "store 40 nontemporal, load +16 7, load +24 8, store +32 7 nontemporal, "
                 "store +40 8 nontemporal",
    "vector": "load 5, load +8 6, store +16 5, store +24 6, store +32:4 5",
    "overwritten": "load 5, load +8 6, store 10, store +8 12",
    "short_copy": "load 5, load +8 6, store +64 5, store +72 6",
    "short_fill": "store 0x2800000028, store +8:4 40",
    "long_fill": "store :8000 range",
    "table": "rmw 5 6, load +8 6, store +8 7, load +8 7, store +8 8",
    "skipped": "load +8 6",
    "not_skipped": "rmw 5 6, load +8 6",
    "loop": "store 40, load +8 6, store +8 8, load +8 8, store +8 9",
}
AVX = {"avx": "load 5, load +8 6, load +16 7, load +24 8, "
              "store +64 5, store +72 6, store +80 7, store +88 8"}

SYNCHRONISATION = {
    "mutex": "lock unlock",
    "rwlock": "read_lock unlock lock unlock",
    "spin": "lock unlock",
    "tail_mutex": "lock unlock lock unlock",
    "cond_mutex": "lock unlock lock unlock",
    "cond": "sleep post",
    "semaphore": "post await",
    "barrier": "post await",
    "once": "post await await",
    "futex_word": "sleep post",
    "raw_futex_word": "post",
}
COPIES = {
    "source": "load 1, load +8:4 2, load +64:100 range",
    "copied": "store 1, store +8:4 2, store +64:100 range",
    "filled": "store 0x101010101010101, store +8:2 257, store +64:100 range",
    "piped": "store :3 range",
}


def briefs(events, location):
    return ", ".join(event.brief() for event in on(events, location))


def kinds(events, location):
    return " ".join(event.kind for event in on(events, location))


@pytest.mark.parametrize("flags", [
    ("-O2", "-g"),
    pytest.param(("-O0", "-g"), marks=pytest.mark.thorough),
    pytest.param(("-O2", "-static"), marks=pytest.mark.thorough),
], ids=" ".join)
def test_instructions(engine, flags):
    program = build("instruction_classes.c", *flags)
    expected = INSTRUCTIONS | (AVX if " avx " in Path("/proc/cpuinfo").read_text() else {})

    output, events = record(engine, program)

    assert output == subprocess.run([program], capture_output=True, check=True).stdout
    assert {name: briefs(events, name) for name in expected} == expected
    store, load = (events.index(event) for event in on(events, "fences"))
    assert [event.words[0] for event in events[store + 1:load]] == ["mb", "sfence", "lfence", "mb"]
    assert not [event for event in events if event.kind == "gap"]


@pytest.mark.parametrize("flags", [
    ("-O2",),
    pytest.param(("-O0",), marks=pytest.mark.thorough),
    pytest.param(("-O2", "-fno-plt"), marks=pytest.mark.thorough),
    pytest.param(("-O2", "-static"), marks=pytest.mark.thorough),
], ids=" ".join)
def test_calls(engine, flags):
    _, events = record(engine, build("call_kinds.c", "-g", "-pthread", "-fno-builtin", *flags))

    assert {name: kinds(events, name) for name in SYNCHRONISATION} == SYNCHRONISATION
    assert {name: briefs(events, name) for name in COPIES} == COPIES
    assert [event.kind for event in events if event.words[:2] == ["@0x0", "process"]] == [
        "post", "sleep", "await"]
    assert sum(event.kind == "membarrier" for event in events) == 1

    blocks = [event for event in events if event.kind == "alloc"]
    assert [event.brief() for event in blocks] == [f"alloc :{size}" for size in range(1001, 1005)]
    assert [event.location for event in events if event.kind == "free"] == [
        block.location for block in blocks]

    (spawn,) = (event for event in events if event.kind == "spawn")
    assert kinds(events, spawn.location) == "spawn start exit join"
    assert kinds(events, "child_ran") == "store load"


def test_calls_of_the_cxx_library(engine):
    _, events = record(engine, build("cxx_calls.cpp"))

    (spawn,) = (event for event in events if event.kind == "spawn")
    assert kinds(events, spawn.location) == "spawn start exit join"
    assert kinds(events, "mutex") == "lock unlock lock unlock lock unlock"
    assert kinds(events, "cond") == "sleep post await"
    (guard,) = {event.location for event in events if "once" in event.words}
    assert kinds(events, guard) == "load await post store"


def test_a_block_that_the_c_library_reuses_is_no_data_race(engine):
    _, events = record(engine, build("duplicated_strings.c"))

    frees = [event.location for event in events if event.kind == "free"]
    assert len(frees) > len(set(frees))
    assert report(TRACE, "--model", "c11")["findings"] == []


def test_a_page_that_is_mapped_again_is_no_data_race(engine):
    _, events = record(engine, build("kernel_handover.c"), "page")

    first, second = [event for event in events if event.kind == "alloc"]
    assert first.location == second.location and first.thread != second.thread
    assert report(TRACE, "--model", "c11")["findings"] == []


def test_a_handler_comes_after_the_call_that_sent_its_signal():
    _, events = record("inline", build("kernel_handover.c"), "signal")

    assert len({event.thread for event in events if event.location == "message"}) == 2
    assert report(TRACE, "--model", "c11")["findings"] == []


def test_a_block_that_the_cxx_library_reuses_is_no_data_race(engine):
    _, events = record(engine, build("library_blocks.cpp"))

    blocks = [event.location for event in events if event.kind == "alloc"]
    assert {event.location for event in events if event.kind == "free"} <= set(blocks)
    assert not [event for event in events if event.kind == "gap"]
    assert report(TRACE, "--model", "c11")["findings"] == []
