"""`fenceline export`, and what every command does with a file that is no whole trace."""
import json
import os
import random
import subprocess
import urllib.parse
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import attr
import pytest
import sarif_om

from harness import BUGS, FENCELINE, ROOT, build_bug, fenceline, marked_pairs, report

SAMPLES = ROOT / "tests" / "exports"
MIXED, HOSTILE = SAMPLES / "mixed.txt", SAMPLES / "hostile.txt"
FORMATS = ["text", "litmus", "perfetto", "dot", "sarif"]
MODELS = ["sc", "tso", "arm64", "lkmm", "c11", "alpha"]
THREAD_A, LOCATION_Y = '"a"\\x0a\\N \\xff\\x1b[31m', "[link](target) café\\"


def export(format, trace, *options, **keywords):
    return fenceline("export", "--format", format, *options, trace, status=0, **keywords).stdout


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """A passing run of a program with a missing barrier, and that finding's number."""
    trace = tmp_path_factory.mktemp("recording") / "poller.trace"
    fenceline("record", "--engine", "inline", "--max-events", 20000, "-o", trace, "--",
              build_bug("poller_wakeup"), status=0)
    findings = report(trace)["findings"]
    return trace, next(one["id"] for one in findings if one["status"] == "predicted")


def test_a_recording_read_back_gets_the_same_verdicts(recording):
    export("text", recording[0], "-o", "copy.txt")
    original, copy = (report(trace, "--model", ",".join(MODELS))
                      for trace in (recording[0], "copy.txt"))
    for key in "verdicts", "events", "lost":
        assert copy[key] == original[key]


def test_a_predicted_outcome_stands_alone(recording):
    export("text", recording[0], "--finding", recording[1], "-o", "outcome.txt")
    assert report("outcome.txt", "--model", "sc,tso")["verdicts"] == {
        "sc": "forbidden", "tso": "allowed"}
    litmus = export("litmus", recording[0], "--finding", recording[1])
    assert litmus.startswith("X86_64 ") and "Result: Sometimes" in litmus


@pytest.mark.parametrize("model", MODELS)
def test_litmus_is_what_herd7_has_run(model):
    heading, program = export("litmus", MIXED, "--model", model).split(" *)\n")
    assert program == (SAMPLES / f"{model}.litmus").read_text().split(" *)\n")[1]
    assert "Result: Never" in heading and "line 9  store relay = 1" in heading


def test_litmus_of_an_allowed_trace_is_the_whole_trace():
    text = export("litmus", HOSTILE, "--model", "tso")
    assert "Result: Sometimes" in text and text.endswith("exists (0:rax=0 /\\ 1:rax=0)\n")
    assert text.isascii() and text.count("*)") == 1 and text.count("{") == 1


def test_litmus_refuses_what_it_cannot_say_and_keeps_the_older_file():
    Path("out").write_text("older")
    done = fenceline("export", "--format", "litmus", "-o", "out",
                     ROOT / "tests/fuzz/seeds/text/device.txt", status=2)
    assert "no word for devices" in done.stderr
    assert Path("out").read_text() == "older"


def test_litmus_is_refused_if_herd7_would_disagree():
    Path("t").write_text("A store d 1 nontemporal\nA store f 1\nB load f 1\nB load d 0\n")
    done = fenceline("export", "--format", "litmus", "--model", "tso", "t", status=2)
    assert "X86_64 dialect has no word for" in done.stderr


def test_litmus_has_no_empty_thread():
    Path("t").write_text("A fence rbdep\nB load d 0\n")
    text = export("litmus", "t", "--model", "lkmm")
    assert "P0(int *x)" in text and "P1" not in text


def drawn_text(dot):
    done = subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True)
    assert not done.stderr
    return [node.text.replace("\u00a0", " ")
            for node in ElementTree.fromstring(done.stdout).findall(".//{*}text")]


def test_graphviz_draws_names_as_text():
    for options in [], ["--finding", 1]:
        text = drawn_text(export("dot", HOSTILE, "--model", "sc", *options))
        assert THREAD_A in text and "*) {0} <b>&amp;\\u202e" in text
        assert f"store {LOCATION_Y} = 1" in text
        assert text.count("fr") == 2


def test_graphviz_draws_a_prediction(recording):
    text = drawn_text(export("dot", recording[0], "--finding", recording[1]))
    assert "po: not ordered" in text
    for line in min(marked_pairs(BUGS / "poller_wakeup.c")):
        assert f"poller_wakeup.c:{line}" in text


def checked_timeline(text):
    """The slices, after checking that none overlap and that arrows join two, forwards in time."""
    in_nanoseconds = json.loads(text, parse_float=lambda number: int(number.replace(".", "")))
    events = in_nanoseconds["traceEvents"]
    tracks = {(event["pid"], event["tid"]) for event in events if event["name"] == "thread_name"}
    slices = sorted((event for event in events if event["ph"] == "X"),
                    key=lambda event: (event["tid"], event["ts"]))
    starts = {(event["tid"], event["ts"]) for event in slices}
    assert {(event["pid"], event["tid"]) for event in slices} <= tracks
    for one, following in zip(slices, slices[1:]):
        assert one["tid"] != following["tid"] or one["ts"] + one["dur"] < following["ts"]
    flows = [event for event in events if event["ph"] in "sf"]
    for start, finish in zip(flows[::2], flows[1::2]):
        assert (start["ph"], finish["ph"], start["id"]) == ("s", "f", finish["id"])
        assert start["ts"] < finish["ts"]
        assert {(start["tid"], start["ts"]), (finish["tid"], finish["ts"])} <= starts
    return slices, [flow["name"].split(":")[0] for flow in flows[::2]]


def test_perfetto_of_a_text_trace():
    slices, arrows = checked_timeline(export("perfetto", HOSTILE, "--model", "sc"))
    assert [one["args"]["thread"] for one in slices[:2]] == [THREAD_A] * 2
    assert slices[2]["name"] == f"store {LOCATION_Y} = 1"
    assert arrows == ["finding 1"] * 4


def test_perfetto_of_a_recording(recording):
    whole, arrows = checked_timeline(export("perfetto", recording[0]))
    assert "rf" in arrows and f"finding {recording[1]}" in arrows
    part, _ = checked_timeline(export("perfetto", recording[0], "--finding", recording[1]))
    assert 0 < len(part) <= len(whole)


SARIF_CLASSES = {
    "runs": "Run", "tool": "Tool", "driver": "ToolComponent", "rules": "ReportingDescriptor",
    "shortDescription": "MultiformatMessageString", "fullDescription": "MultiformatMessageString",
    "help": "MultiformatMessageString", "invocations": "Invocation", "results": "Result",
    "toolExecutionNotifications": "Notification", "message": "Message", "locations": "Location",
    "relatedLocations": "Location", "location": "Location", "physicalLocation": "PhysicalLocation",
    "artifactLocation": "ArtifactLocation", "region": "Region", "address": "Address",
    "logicalLocations": "LogicalLocation", "codeFlows": "CodeFlow", "threadFlows": "ThreadFlow",
}


def as_sarif(name, value):
    """Builds the standard's object model, which refuses unknown and missing properties."""
    if isinstance(value, list):
        return [as_sarif(name, item) for item in value]
    if name is None:
        return value
    model = getattr(sarif_om, name)
    fields = {field.metadata["schema_property_name"]: field.name for field in attr.fields(model)}
    classes = SARIF_CLASSES | ({"locations": "ThreadFlowLocation"} if name == "ThreadFlow" else {})
    return model(**{fields[key]: as_sarif(classes.get(key), item) for key, item in value.items()})


def test_sarif_points_at_the_source(recording):
    text = export("sarif", recording[0], "--finding", recording[1], cwd=ROOT)
    run, = as_sarif("SarifLog", json.loads(text)).runs
    result, = run.results
    places = [one.physical_location for one in result.locations + result.related_locations]
    lines = [place.region.start_line for place in places]
    assert (result.level, result.rule_id) == ("warning", "missing-barrier")
    assert run.tool.driver.rules[result.rule_index].id == result.rule_id
    assert places[0].artifact_location.uri == "tests/bugs/poller_wakeup.c"
    assert marked_pairs(BUGS / "poller_wakeup.c") & set(zip(lines[::2], lines[1::2]))
    assert len(result.code_flows[0].thread_flows) >= 2


def test_sarif_keeps_names_as_text():
    text = export("sarif", HOSTILE, "--model", "sc")
    result, = as_sarif("SarifLog", json.loads(text)).runs[0].results
    uris = {urllib.parse.unquote_to_bytes(step.location.physical_location.artifact_location.uri)
            for flow in result.code_flows[0].thread_flows for step in flow.locations}
    assert uris == {b'odd "dir"/\xfe#1.c', b"file://" + bytes(HOSTILE)}
    assert result.level == "error" and "](" not in text and "{{0}}" in text


def test_sarif_of_nothing_is_no_clean_run():
    Path("empty.txt").write_text("# nothing\n")
    done = fenceline("export", "--format", "sarif", "empty.txt", status=2)
    assert json.loads(done.stdout)["runs"][0]["invocations"][0]["executionSuccessful"] is False


@pytest.mark.parametrize("arguments, cause", [
    ([MIXED], "add --format"),
    (["--format", "xml", MIXED], "'xml' is not a format"),
    (["--format", "dot", "--finding", 99, MIXED], "has no finding 99"),
    (["--format", "dot", "--finding", 0, MIXED], "count from 1"),
    (["--format", "litmus", "--model", "tso,arm64", MIXED], "one model"),
    (["--format", "text", "-o", "empty", "empty"], "the trace itself"),
    (["--format", "text", "-o", "link", MIXED], "symbolic link"),
    (["--format", "text"], "No such file"),
    (["--format", "text", "empty"], "is empty"),
    (["--format", "text", "."], "is a directory"),
    (["--format", "text", FENCELINE], "is a program"),
    (["--format", "text", "zeros"], "is not a trace"),
    (["--format", "text", ROOT / "LICENSE"], "if this file is not a trace"),
])
def test_trouble_has_one_message_with_a_remedy(arguments, cause):
    Path("empty").touch()
    Path("zeros").write_bytes(bytes(100))
    os.symlink("target", "link")
    done = fenceline("export", *arguments, status=2)
    assert cause in done.stderr and "; " in done.stderr and done.stderr.count("\n") == 1
    assert not done.stdout


def test_a_trace_can_be_piped():
    assert export("text", "/dev/stdin", input=MIXED.read_text()) == export("text", MIXED)


def test_no_command_trips_over_a_damaged_trace(recording):
    """The unit tests try every byte on the reader; this takes a sample through the commands."""
    chance = random.Random(1)
    commands = [["check"]] + [["export", "--format", format] for format in FORMATS]
    for whole in recording[0].read_bytes(), MIXED.read_bytes():
        for command in commands * 2:
            at = chance.randrange(len(whole))
            for rest in b"", bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1:]:
                Path("damaged").write_bytes(whole[:at] + rest)
                assert fenceline(*command, "damaged").returncode in (0, 1, 2)
