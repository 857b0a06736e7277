"""Turns litmus cases into C programs that abort on the case's outcome."""
import functools
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

CORPUS = Path(__file__).resolve().parents[1] / "litmus" / "generated.jsonl"
MOST_ACCESSES = 10

PRELUDE = """#include <pthread.h>
#include <stdlib.h>
#define barrier() __asm__ __volatile__("" ::: "memory")
#define smp_mb() __asm__ __volatile__("mfence" ::: "memory")
#define smp_rmb() barrier()
#define smp_wmb() barrier()
/* Zero, in a way that keeps a dependency on the value. */
#define ZERO(value) ({ long zero = (value); __asm__("and $0, %0" : "+r"(zero)); zero; })
"""
KERNEL_FENCES = {"mb": "smp_mb()", "rmb": "smp_rmb()", "wmb": "smp_wmb()", "compiler": "barrier()"}
C11_ORDERS = ("relaxed", "acquire", "release", "acq_rel", "seq_cst")


@dataclass(frozen=True)
class Step:
    kind: str
    location: str  # or a fence's kind
    values: tuple[int, ...]
    order: str
    keys: tuple[tuple[str, str], ...]
    text: str


@dataclass(frozen=True)
class Case:
    name: str
    initial: tuple[tuple[str, int], ...]
    final: tuple[tuple[str, int], ...]
    threads: tuple[tuple[Step, ...], ...]


def parse_step(line: str) -> Step:
    _, kind, location, *rest = line.split()
    words = [word for word in rest if "=" not in word]
    orders = [word for word in words if not word[0].isdigit()]
    keys = [word.partition("=") for word in rest if "=" in word]
    return Step(kind, location, tuple(int(word, 0) for word in words if word[0].isdigit()),
                {"once": "relaxed", "full": "seq_cst"}.get(orders[0], orders[0]) if orders
                else "relaxed", tuple((key, value) for key, _, value in keys), line)


def parse_case(name: str, trace: str) -> Case:
    values: dict[str, list[tuple[str, int]]] = {"init": [], "final": []}
    threads: dict[str, list[Step]] = {}
    for line in trace.splitlines():
        first, *rest = line.split()
        if first in values:
            values[first] += [(word.split("=")[0], int(word.split("=")[1], 0)) for word in rest]
        else:
            threads.setdefault(first, []).append(parse_step(line))
    return Case(name, tuple(values["init"]), tuple(values["final"]),
                tuple(map(tuple, threads.values())))


def can_be_written_in_c(case: Case) -> bool:
    steps = [step for thread in case.threads for step in thread]
    return len(case.threads) > 1 and sum(step.kind != "fence" for step in steps) <= MOST_ACCESSES \
        and all(step.location in (*KERNEL_FENCES, *C11_ORDERS) if step.kind == "fence"
                else step.kind in ("load", "store", "rmw") for step in steps)


def usable_cases(model: str, verdict: str) -> list[Case]:
    """The cases that sequential consistency forbids and that have that verdict under the model."""
    rows = map(json.loads, CORPUS.read_text().splitlines())
    cases = [parse_case(row["name"], row["trace"]) for row in rows
             if row["verdicts"].get("sc") == "forbidden" and row["verdicts"].get(model) == verdict]
    return [case for case in cases if can_be_written_in_c(case)]


def interleaves(case: Case, threads: list[list[Step]]) -> bool:
    """Whether some interleaving of these accesses gives the case's values."""
    @functools.lru_cache(maxsize=None)
    def search(done: tuple[int, ...], memory: frozenset[tuple[str, int]]) -> bool:
        held = dict(memory)
        waiting = [(number, thread[done[number]]) for number, thread in enumerate(threads)
                   if done[number] < len(thread)]
        if not waiting:
            return all(held.get(location, 0) == value for location, value in case.final)
        return any(search(done[:number] + (done[number] + 1,) + done[number + 1:],
                          frozenset({**held, step.location: step.values[-1]}.items()))
                   for number, step in waiting
                   if step.kind == "store" or held.get(step.location, 0) == step.values[0])
    return search((0,) * len(threads), frozenset(case.initial))


def one_move_explains(case: Case, mover: int) -> bool:
    threads = [[step for step in thread if step.kind != "fence"] for thread in case.threads]
    own = threads[mover]
    moves = ((own[:old] + own[old + 1:], own[old], new)
             for old in range(len(own)) for new in range(len(own)))
    return any(interleaves(case, threads[:mover] + [rest[:new] + [step] + rest[new:]]
                           + threads[mover + 1:]) for rest, step, new in moves)


def allowed_with_others_fenced(fenceline: Path, case: Case, mover: int, model: str) -> bool:
    fence = "seq_cst" if model == "c11" else "mb"
    lines = [" ".join([word, *(f"{location}={value}" for location, value in values)])
             for word, values in (("init", case.initial), ("final", case.final)) if values]
    for number, thread in enumerate(case.threads):
        for step in thread:
            lines += [step.text] + [f"{step.text.split()[0]} fence {fence}"] * (number != mover)
    return subprocess.run([fenceline, "check", "--model", model, "/dev/stdin"], check=False,
                          input="\n".join(lines), text=True, capture_output=True).returncode == 0


def needs_one_reordering(fenceline: Path, case: Case, model: str) -> bool:
    """Moving one access explains the outcome, and the model needs no more than that thread."""
    return any(one_move_explains(case, mover)
               and allowed_with_others_fenced(fenceline, case, mover, model)
               for mover in range(len(case.threads)))


def c_statement(step: Step, register: str, registers: dict[str, str]) -> str:
    if step.kind == "fence":
        return KERNEL_FENCES.get(step.location,
                                 f"__atomic_thread_fence(__ATOMIC_{step.location.upper()})")
    keys = dict(step.keys)

    def zeroes(key: str) -> str:
        return "".join(f" + ZERO({registers[name]})"
                       for name in keys.get(key, "").split(",") if name)
    place, order = f"&cell_{step.location}{zeroes('addr')}", f"__ATOMIC_{step.order.upper()}"
    value = f"{step.values[-1]}{zeroes('data')}"
    statement = {"load": f"{register} = __atomic_load_n({place}, {order})",
                 "store": f"__atomic_store_n({place}, {value}, {order})",
                 "rmw": f"{register} = __atomic_exchange_n({place}, {value}, {order})"}[step.kind]
    return f"if (1{zeroes('ctrl')})\n        {statement}" if "ctrl" in keys else statement


def c_thread(number: int, steps: tuple[Step, ...]) -> str:
    registers = {dict(step.keys).get("id", ""): f"r{index}" for index, step in enumerate(steps)}
    reads = [(f"r{index}", step) for index, step in enumerate(steps)
             if step.kind in ("load", "rmw")]
    lines = [f"long {register} = -1" for register, _ in reads]
    lines += [c_statement(step, f"r{index}", registers) for index, step in enumerate(steps)]
    tests = "".join(f" & ({register} == {step.values[0]})" for register, step in reads)
    lines += [f"matched[{number}] = 1{tests}", "return unused"]
    return f"static void *thread{number}(void *unused)\n{{\n" \
        + "".join(f"    {line};\n" for line in lines) + "}\n"


def c_program(case: Case) -> str:
    count, initial = len(case.threads), dict(case.initial)
    locations = {step.location for thread in case.threads for step in thread
                 if step.kind != "fence"} | set(dict(case.final))
    cells = "".join(f"long cell_{location} = {initial.get(location, 0)};\n"
                    for location in sorted(locations))
    tests = [f"matched[{number}]" for number in range(count)]
    tests += [f"cell_{location} == {value}" for location, value in case.final]
    lines = [f"pthread_t threads[{count}]"]
    lines += [f"pthread_create(&threads[{n}], NULL, thread{n}, NULL)" for n in range(count)]
    lines += [f"pthread_join(threads[{n}], NULL)" for n in range(count)]
    lines += [f"if ({' && '.join(tests)})\n        abort()", "return 0"]
    return (PRELUDE + cells + f"long matched[{count}];\n"
            + "".join(c_thread(number, steps) for number, steps in enumerate(case.threads))
            + "int main(void)\n{\n" + "".join(f"    {line};\n" for line in lines) + "}\n")
