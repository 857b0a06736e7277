"""Records programs with marked bugs, and asks what `check` and `run` make of them."""
import json
from pathlib import Path

from harness import ROOT, build, fenceline, marked_pairs, named_pairs, report

TRACE = "fenceline.trace"
EXAMPLES = ROOT / "examples"

# A pattern can be predicted only if the threads met, which a loaded machine does not promise.
RECORDINGS = 30

# The budget is a limit, not a wait: a search ends as soon as its findings are settled.
AMPLE = ("--budget", "60s")
BRIEF = ("--budget", "500ms")


def example(name, fixed=False):
    return build(EXAMPLES / f"{name}.c", "-O2", "-g", "-pthread", *(["-DFIXED"] * fixed))


def record(*command, engine="inline"):
    return fenceline("record", "--engine", engine, "--", *command, status=0)


def named_in_trace(source, model):
    return named_pairs(report(TRACE, "--model", model)["findings"], source)


def assert_predicted(source, models, *command, engine="inline"):
    missing = {(model, pair) for model in models for pair in marked_pairs(source)}
    assert missing
    for _ in range(RECORDINGS):
        record(*command, engine=engine)
        missing -= {(model, pair) for model in models for pair in named_in_trace(source, model)}
        if not missing:
            return
    assert not missing


def assert_not_predicted(source, models, *command, engine="inline"):
    record(*command, engine=engine)
    for model in models:
        found = report(TRACE, "--model", model)
        assert found["verdicts"] == {model: "allowed"} and found["events"] > 0
        assert not named_pairs(found["findings"], source) & marked_pairs(source)


def run(*command, options=AMPLE, status, **more):
    """The completed process, and its JSON report."""
    done = fenceline("run", "--json", "report.json", *options, "--", *command, status=status,
                     timeout=300, **more)
    found = json.loads(Path("report.json").read_text())
    cycles = [finding for finding in found["findings"] if finding["kind"] == "cycle"]
    assert status != 0 or not cycles or any(finding["trials"] for finding in cycles)
    return done, found


def confirmed(found):
    return [finding for finding in found["findings"] if finding["status"] == "confirmed"]
