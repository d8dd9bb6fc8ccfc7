import os

import pytest

from r_parity import live
from r_parity.cases import CASES
from r_parity.record import recorded

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.package}-{case.name}")


def test_case_names_are_distinct():
    assert len({(case.package, case.name) for case in CASES}) == len(CASES)


@each_case
def test_recorded(case):
    case.compare(recorded(case))


@each_case
def test_live(case):
    if live.version(case.package) is None:
        required = case.package in os.environ.get("R_PARITY_REQUIRE", "").split(",")
        (pytest.fail if required else pytest.skip)(f"needs rpy2, R and its package {case.package}")
    case.compare(live.run(case))
