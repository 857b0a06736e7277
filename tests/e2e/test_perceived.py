"""`check --perceived`."""
from pathlib import Path

from harness import fenceline, report
from terminal import sample_trace

CROSSING = "P0 store data 1\nP0 fence wmb\nP0 store flag 1\nP1 load flag 1\nP1 load data 0\n"


def orderly(first, last):
    return "".join(f"P0 store n {n}\nP1 load n {n}\n" for n in range(first, last))


def test_a_crossing_is_printed_with_what_proves_it():
    Path("t").write_text("P2 store other 1\n" + CROSSING)
    out = fenceline("check", "--perceived", "--model", "arm64", "t", status=0).stdout
    block = out.split("P1 perceives:\n")[1].split("\n\n")[0]
    assert [" ".join(line.split()) for line in block.splitlines()] == [
        "..> other = 1 from P2 possible",
        "--> flag = 1 from P0 proved before #5 CROSSING: overtook data = 1",
        "#5 load flag -> 1 line 5",
        "#6 load data -> 0 line 6",
        "--> data = 1 from P0 proved after #6 CROSSING: overtaken by flag = 1",
    ]


def test_a_disagreement_is_in_the_json():
    Path("t").write_text("P0 store x 1\nP1 store y 1\n"
                         "P2 load x 1\nP2 load y 0\nP3 load y 1\nP3 load x 0\n")
    [window] = report("t", "--perceived")["perceived"]["windows"]
    [conflict] = window["conflicts"]
    assert conflict["kind"] == "disagreement"
    assert {conflict["observer"], conflict["other"]} == {"P2", "P3"}
    first, *_, second = window["observers"][2]["steps"]
    assert (first["location"], second["location"]) == ("x", "y")
    assert second["proved"] and second["follows"] == second["disagreement"] == first["event"]


def test_a_long_trace_gives_its_start_and_its_crossings():
    Path("t").write_text(orderly(1, 5000) + CROSSING + orderly(5000, 9000))
    out = fenceline("check", "--perceived", "--model", "arm64", "t", status=0).stdout
    assert "Crossing: P1 saw flag = 1 before data = 1" in out
    assert "Events 1 to 18003 were searched" in out and len(out.splitlines()) < 300


def test_a_range_by_cpu():
    trace = sample_trace("rounds")
    perceived = report(trace, "--perceived-by", "cpu", "--perceived-events", "50-66")["perceived"]
    [window] = perceived["windows"]
    assert (window["from"], window["to"], window["conflicts"]) == (50, 66, [])
    assert {"CPU 1", "CPU 2"} <= {observer["observer"] for observer in window["observers"]}
    assert "1-200" in fenceline("check", "--perceived-events", "9-3", trace, status=2).stderr
