"""A trace of format 1, made by `run` on examples/lost_wakeup.c, opens whole in every release."""
import collections

from harness import ROOT, fenceline, report

SAVED = ROOT / "tests" / "traces" / "format-1.trace"


def test_its_events_are_all_there():
    lines = fenceline("export", "--format", "text", SAVED, status=0).stdout.splitlines()
    kinds = collections.Counter(line.split()[1] for line in lines
                                if line.startswith(("client ", "worker ")))
    assert kinds == {"load": 207, "store": 156, "fence": 53, "post": 100, "await": 100,
                     "spawn": 1, "start": 1, "exit": 2, "join": 1}
    assert any(line.startswith("client store queue:4 1 release cpu=0 time=23722861")
               for line in lines)


def test_its_command_names_and_proof_are_there():
    found = report(SAVED)
    assert (found["events"], found["lost"], found["notes"]) == (416, 0, [])
    assert found["program"]["command"] == ["./lost_wakeup"]
    finding = found["findings"][0]
    assert (finding["status"], finding["models"]) == ("confirmed", ["tso", "arm64"])
    [pair] = finding["pairs"]
    assert (pair["first"]["location"], pair["first"]["frames"][0]["line"]) == ("queue.tail", 20)
    assert "deadlocked" in finding["confirmation"]["failure"]
    assert len(finding["confirmation"]["stacks"]) == 2
