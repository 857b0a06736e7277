"""What only the inline engine must get right: patches, signals inside hooks, and an exact order."""
import collections
import random
import re
import subprocess
from pathlib import Path

import pytest

import events
from harness import FENCELINE, PROGRAMS, ROOT, build, site_list
from recording import Recorder, caveats, wait_until

INLINE = Recorder("inline")


def shapes():
    return build("inline/shapes.c", "-O2", "-g", "-no-pie", "-fno-pie",
                 PROGRAMS / "inline" / "shapes.S")


def signals(*flags):
    return build("inline/signals.c", "-O2", "-g", "-pthread", *flags)


def threads():
    return build("inline/threads.cpp")


def recorded(*command):
    """The events of a program that checks itself."""
    return events.record("inline", *command)[1]


def count(trace, kind, location):
    return sum(event.kind == kind for event in events.on(trace, location))


def assert_exact(trace, location):
    """Each byte that a load got is the last that was stored there. Returns the loads checked."""
    memory, checked = {}, 0
    for event in events.on(trace, location):
        offset, size = re.fullmatch(r"\w+(?:\+(\d+))?(?::(\d+))?", event.words[0]).groups()
        places = range(int(offset or 0), int(offset or 0) + int(size or 8))
        if "range" in event.words:
            memory = {place: byte for place, byte in memory.items() if place not in places}
            continue
        values = [(int(value, 0) % 256 ** len(places)).to_bytes(len(places), "little")
                  for value in event.values]
        assert "unsure" not in event.words
        if event.kind != "store":
            assert all(memory.get(place, byte) == byte for place, byte in zip(places, values[0]))
            checked += 1
        memory.update(zip(places, values[-1]))
    return checked


def assert_locks_alternate(trace, location):
    kinds = [(event.kind, event.thread) for event in events.on(trace, location)]
    assert kinds[::2] == [("lock", thread) for _, thread in kinds[1::2]]
    assert {kind for kind, _ in kinds[1::2]} == {"unlock"}
    return len(kinds) // 2


def test_patched_code_leaves_the_same_registers_flags_red_zone_and_memory():
    ran = {line.split()[0] for line in INLINE.assert_unchanged(shapes()).stdout.splitlines()}
    source = (PROGRAMS / "inline" / "shapes.S").read_text().splitlines()
    seen = {int(line) for line in re.findall(r'at="shapes\.S:(\d+)"', events.export())}
    case, missing = None, []
    for number, line in enumerate(source, 1):
        case = re.match(r"case (\w+)", line)[1] if line.startswith("case ") else case
        is_access = "(%rdi" in line and "lea " not in line
        if case in ran and is_access and number not in seen:
            missing.append((case, line.strip()))
    # The first is jumped over, and so is the second, which no analysis can know.
    assert missing == [("targets_everywhere", "mov %ebx, (%rdi)"),
                       ("computed_jump", "1:  add (%rdi), %eax")]
    assert "breakpoints" in caveats() and "cannot be patched" not in caveats()


def test_a_signal_anywhere_in_patched_code_changes_nothing():
    INLINE.assert_unchanged(shapes(), "300")


def test_the_agent_leaves_vector_registers_and_the_direction_flag_alone():
    code = subprocess.run(["objdump", "-d", FENCELINE.parent / "probes" / "agent"], check=True,
                          capture_output=True, text=True).stdout
    assert "<agent_before>:" in code
    assert not re.findall(r"%[xyz]?mm\d|%st\b|\b(?:movs|stos|lods|cmps|scas)[bwlq]? +%", code)


@pytest.mark.parametrize("flags", [(), ("-static",)], ids=["dynamic", "static"])
def test_a_handler_touches_the_same_location_and_unwinds(flags):
    trace = recorded(signals(*flags), "same_location")
    additions = [event for event in events.on(trace, "counter") if event.kind == "rmw"]
    assert sum("in_signal" in event.words for event in additions) == 200
    assert [int(event.values[0], 0) for event in additions] == list(range(len(additions)))


def test_a_handler_that_jumps_out_ends_there():
    trace = recorded(signals(), "long_jumps")
    assert {event.location for event in trace if "in_signal" in event.words} == {"handled"}
    assert count(trace, "rmw", "handled") == 200 and count(trace, "rmw", "outside") == 1


def test_queued_signals_keep_their_order():
    assert count(recorded(signals(), "queued_in_order"), "rmw", "handled") == 400


def test_a_fault_shows_the_original_state_and_only_what_ran_is_recorded():
    trace = recorded(signals(), "faults")
    page = next(event.values[0] for event in events.on(trace, "page") if event.kind == "store")
    narrow = [event.brief() for event in events.on(trace, f"@{page}")
              if ":" in event.words[0] and event.kind != "alloc"]
    assert narrow == ["load :1 0", "load :4 0", "store :4 7", "rmw :4 7 7", "store :3 460551"]
    assert not [event for event in trace if event.kind == "gap"]


def test_a_stack_overflow_reaches_its_handler():
    (after,) = [event for event in events.on(recorded(signals(), "stack_overflow"), "outside")
                if event.kind == "rmw"]
    assert "in_signal" not in after.words


def test_every_size_reads_the_last_store_in_one_global_order():
    trace = recorded(threads(), "mixed_sizes")
    assert "assume recorded exact_order" in events.export().splitlines()[:3]
    assert assert_exact(trace, "bytes") > 16 * 150 * 5
    assert assert_exact(trace, "guarded") >= assert_locks_alternate(trace, "lock") == 16 * 150
    life = collections.defaultdict(list)
    for event in trace:
        if event.kind in ("spawn", "start", "exit", "join") and "thread" in event.words:
            life[event.words[0]].append(event.kind)
    assert sum(life.values(), []) == ["spawn", "start", "exit", "join"] * 16


def test_a_full_log_slows_a_thread_and_drops_nothing():
    INLINE.run(threads(), "full_logs")
    found = re.findall(r" rmw counter (\w+)", events.export())
    assert [int(old, 0) for old in found] == list(range(40 * 2200))


def test_exceptions_pass_through_patched_calls():
    assert count(recorded(threads(), "exceptions"), "rmw", "cleaned") == 20


def test_cancellation_unwinds_and_a_cancelled_wait_holds_its_mutex():
    assert assert_locks_alternate(recorded(threads(), "cancellation"), "lock") == 10


def test_tail_calls_keep_their_meaning_and_their_result():
    assert "jmp" in subprocess.run(["objdump", "--disassemble=_ZL11try_by_jumpP15pthread_mutex_t",
                                    threads()], capture_output=True, text=True).stdout
    assert [event.kind for event in recorded(threads(), "tail_calls")
            if event.location in ("lock", "guarded")] == ["lock", "load", "store", "unlock"] * 2


def test_a_killed_program_loses_nothing():
    assert "killed by signal 9" in INLINE.run(threads(), "crash").stderr
    assert assert_exact(events.parse(events.export()), "counter") == 2001


@pytest.mark.parametrize("case", ["killed_child",
                                  pytest.param("stopped_child", marks=pytest.mark.thorough)])
def test_a_child_that_halts_inside_a_hook_blocks_nobody(case):
    trace = recorded(threads(), case)
    assert "join" in [event.kind for event in trace if "process" in event.words]


def test_a_program_may_take_gs_for_itself():
    assert count(recorded(threads(), "own_gs"), "rmw", "counter") == 1
    assert "GS register" in caveats()


def breakpoints_in(pid, program):
    sites = [int(site["address"], 16) for site in site_list(program)["sites"]
             if site["instruction"].startswith("stosb")]
    base = int(re.search(f"(?m)^(\\w+)-.*{program}$", Path(f"/proc/{pid}/maps").read_text())[1], 16)
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        return sum(memory.seek(base + site) and memory.read(1) == b"\xcc" for site in sites)


@pytest.mark.parametrize("case", ["outlive", "outlive_blocking"])
def test_breakpoints_do_not_outlive_fenceline(case):
    with INLINE.start(threads(), case, options=["--max-events", 0]) as recording:
        assert recording.stdout.readline() == "running\n"
        (pid,) = " ".join(path.read_text() for path in
                          Path(f"/proc/{recording.pid}/task").glob("*/children")).split()
        assert breakpoints_in(pid, threads())
        recording.kill()
        wait_until(lambda: not breakpoints_in(pid, threads()))
        recording.stdin.close()
        assert recording.stdout.read() == "survived\n"


def test_private_sites_retire_and_shared_ones_stay():
    done = INLINE.run(build(ROOT / "bench" / "programs" / "private_work.c"), 20_000_000,
                      options=["--max-events", 3_000_000])
    assert "no other thread was using" in done.stderr and "limit" not in done.stderr
    done = INLINE.run(build(ROOT / "bench" / "programs" / "mutex_counter.c"), 400_000)
    assert int(re.search(r"wrote ([\d,]+)", done.stderr)[1].replace(",", "")) > 4 * 400_000


PYTHON_THREADS = """
import queue, threading
results = queue.Queue()
def work(seed):
    results.put(sum(len(str(seed * i)) for i in range(20000)))
workers = [threading.Thread(target=work, args=(seed,)) for seed in range(4)]
[worker.start() for worker in workers], [worker.join() for worker in workers]
print(sorted(results.queue))
"""


@pytest.mark.parametrize("command, options", [
    (["sort", "--parallel=2", "input"], ["--module", "*"]),
    pytest.param(["xz", "-T2", "--block-size=50000", "-c", "input"], ["--module", "*"],
                 marks=pytest.mark.thorough),
    pytest.param(["zstd", "-T2", "-c", "input"], ["--module", "*"], marks=pytest.mark.thorough),
    pytest.param(["/usr/bin/python3", "-c", PYTHON_THREADS], ["--function", "Py*"],
                 marks=pytest.mark.thorough),
], ids=["sort", "xz", "zstd", "python3"])
def test_a_packaged_program_gives_the_same_output_when_patched_throughout(command, options):
    numbers = random.Random(1)
    Path("input").write_text("".join(f"{numbers.random()}\n" for _ in range(10_000)))
    done = subprocess.run(INLINE.command(command, options), capture_output=True, timeout=120)
    assert b"exited with status 0" in done.stderr
    assert done.stdout == subprocess.run(command, capture_output=True, check=True).stdout
    assert int(re.search(rb"wrote ([\d,]+)", done.stderr)[1].replace(b",", b"")) > 100_000


def test_make_is_followed_to_the_programs_that_it_runs():
    Path("Makefile").write_text(f"test:\n\t{signals()} faults && echo passed\n")
    output, trace = events.record("inline", "make", "-s", "test")
    assert output == b"passed\n" and count(trace, "rmw", "handled") == 7
