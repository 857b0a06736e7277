"""Real lock-free libraries: nothing observed as shipped, and a missing barrier is named."""
import pytest

from drivers import DRIVERS, WEAKENINGS, build_driver, build_weakened, names_place
from harness import fenceline, report

QUICK = ("ck_ring.c", "urcu_queue.c", "ck_ring_enqueue", "urcu_set_pointer", "boost_spsc_push")


def cases(names):
    return [pytest.param(name, marks=() if name in QUICK else pytest.mark.thorough)
            for name in names]


def checked(binary, trace):
    fenceline("record", "-o", trace, "--", binary, 200, status=0)
    return report(trace, "--model", "arm64")


@pytest.mark.parametrize("driver", cases(DRIVERS))
def test_a_shipped_library_has_nothing_observed(tmp_path, driver):
    result = checked(build_driver(driver), tmp_path / "trace")

    assert result["verdicts"] == {"arm64": "allowed"}
    assert [found for found in result["findings"] if found["status"] == "observed"] == []


@pytest.mark.parametrize("name", cases(WEAKENINGS))
def test_the_place_of_a_missing_barrier_is_named(tmp_path, name):
    result = checked(build_weakened(name), tmp_path / "trace")

    assert any(names_place(found, name) for found in result["findings"]
               if found["shape"] != "SB")
