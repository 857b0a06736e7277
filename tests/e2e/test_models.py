"""Verdicts and data races, as `check` reports them."""
import pytest

from harness import ROOT, build, fenceline, named_pairs, marked_pairs, report, PROGRAMS


@pytest.mark.parametrize("name", ["doorbell", "bridge"])
def test_device_examples_are_told_apart(name):
    assert "allowed" in fenceline("check", ROOT / "examples" / f"{name}.txt", status=0).stdout
    fixed = fenceline("check", ROOT / "examples" / f"{name}_fixed.txt", status=1).stdout
    assert "device order" in " ".join(fixed.split())


def races(tmp_path, *flags):
    trace = tmp_path / "race.trace"
    program = build("published.c", "-O2", "-g", "-pthread", *flags)
    fenceline("record", "-o", trace, "--", program, status=0)
    findings = report(trace, "--model", "tso,lkmm,c11")["findings"]
    return [finding for finding in findings if finding["status"] == "observed"]


def test_a_recorded_race_is_one_finding_that_names_both_lines(tmp_path):
    found = races(tmp_path)

    assert [(finding["shape"], finding["models"]) for finding in found] == [
        ("race", ["lkmm", "c11"])]
    assert named_pairs(found, "published.c") == marked_pairs(PROGRAMS / "published.c")


def test_stand_alone_fences_mend_a_recorded_race(tmp_path):
    assert races(tmp_path, "-DFIXED") == []
