"""What the compiler did to plain accesses is a finding only where another thread takes part."""
import pytest

from harness import ROOT, build, fenceline, marked_pairs, named_pairs, report, site_list

SHAPES = {"hoisted_load": "hoisted", "store_order": "store-order", "signal_handler": "store-order",
          "torn_access": "torn", "bit_fields": "bit-field"}


def findings_of(program, folder):
    fenceline("record", "-o", folder / "trace", "--", program, status=0)
    return report(folder / "trace", "--model", "tso")["findings"]


@pytest.mark.parametrize("name", SHAPES)
def test_buggy_example_is_named(name, tmp_path):
    source = ROOT / "examples" / f"{name}.c"
    findings = [finding for finding in findings_of(build(source), tmp_path)
                if finding["shape"] == SHAPES[name]]
    assert len(findings) == 1
    assert {frozenset(pair) for pair in named_pairs(findings, source)} == {
        frozenset(pair) for pair in marked_pairs(source)}


@pytest.mark.parametrize("name", SHAPES)
def test_corrected_example_is_clean(name, tmp_path):
    program = build(ROOT / "examples" / f"{name}.c", "-O2", "-g", "-pthread", "-DFIXED")
    assert [finding for finding in findings_of(program, tmp_path)
            if finding["status"] != "benign"] == []


def test_ordered_accesses_may_be_split_reordered_and_merged(tmp_path):
    program = build("harmless_mischief.c")
    flags = {flag for site in site_list(program)["sites"] for flag in site["flags"]}
    assert {"stored-early", "piece", "merges-bits"} <= flags
    assert not {finding["shape"] for finding in findings_of(program, tmp_path)} & {*SHAPES.values()}
