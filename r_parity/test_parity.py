import os

import pytest

from r_parity import live
from r_parity.case import Case
from r_parity.cases import CASES
from r_parity.record import recorded

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.package}-{case.name}")


def test_case_names_are_distinct():
    assert len({(case.package, case.name) for case in CASES}) == len(CASES)


@each_case
def test_recorded(case):
    case.compare(recorded(case))


def require(package):
    if live.version(package) is None:
        required = package in os.environ.get("R_PARITY_REQUIRE", "").split(",")
        (pytest.fail if required else pytest.skip)(f"needs rpy2, R and its package {package}")


@each_case
def test_live(case):
    require(case.package)
    case.compare(live.run(case))


def test_a_random_r_call_repeats_its_answer():
    require("stats")
    case = Case("draws", "stats", inputs=dict, r="list(u = runif(3))", python=vars)
    assert live.run(case)["u"].tolist() == live.run(case)["u"].tolist()
