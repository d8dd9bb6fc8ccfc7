"""The R side of the cases, served by our packages, against CRAN's recorded answers."""

import re
from pathlib import Path

import numpy as np
import pytest

import mvb
import oem
from mvb._r import wire
from mvb._r.values import from_r, to_r
from r_parity.cases import CASES
from r_parity.cases.inputs import outcomes, regression
from r_parity.launched import Launcher, require
from r_parity.record import FOLDER, recorded

pytestmark = pytest.mark.xdist_group("r_parity")

SERVED = [case for case in CASES if case.package in ("MVB", "oem", "Libra")]
OUTLINES = (FOLDER / "outlines.txt").read_text().splitlines()

BATCH = """
library(MVB); library(oem); library(Libra); pdf(NULL)
plain <- function(v) if (length(dim(v)) > 1) array(as.double(v), dim(v)) else as.double(v)
answers <- lapply(unserialize(file("cases", "rb")), function(case) tryCatch(
  lapply(eval(parse(text = case$code), case$inputs, globalenv()), plain),
  error = conditionMessage
))
connection <- file("answers", "wb")
serialize(answers, connection, xdr = FALSE, version = 2)
close(connection)
"""


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    require("Matrix", "bigmemory", "tibble")
    return Launcher(tmp_path_factory)


@pytest.fixture(scope="module")
def answers(r):
    cases = [{"code": case.served or case.r, "inputs": case.inputs()} for case in SERVED]
    with (r.folder / "cases").open("wb") as stream:
        wire.write(stream, to_r(cases))
    (r.folder / "batch.R").write_text(BATCH)
    r.output("batch.R")
    with (r.folder / "answers").open("rb") as stream:
        return from_r(wire.read(stream))


@pytest.mark.parametrize(
    "index", range(len(SERVED)), ids=[f"{case.package}-{case.name}" for case in SERVED]
)
def test_recorded(answers, index):
    case, ours = SERVED[index], answers[index]
    assert isinstance(ours, dict), ours
    case.compare(recorded(case), {name: np.asarray(value) for name, value in ours.items()})


def test_results_have_crans_outlines_and_folds(r):
    assert r.output(Path(__file__).parent / "outlines.R").splitlines() == OUTLINES


def test_plots_have_crans_lines_colours_and_axes(r):
    assert r.output(Path(__file__).parent / "plots.R") == (FOLDER / "plots.txt").read_text()


def test_generated_calls_agree_with_crans_or_the_manual_lists_the_difference(r):
    root = Path(__file__).parent
    lines = r.output(root / "differential" / "run.R", "compare", FOLDER / "differential.rds")
    verdicts = [line.split("\t") for line in lines.splitlines()]
    assert [each for each in verdicts if each[0] == "differs"] == []
    assert sum(each[0] == "same" for each in verdicts) > 100
    manual = (root.parent / "docs" / "migration.md").read_text("utf-8")
    listed = re.findall(r'rule\("(.*?)"', (root / "differential" / "listed.R").read_text())
    assert listed and [words for words in listed if words not in manual] == []


def test_python_has_every_field_of_crans_results():
    d, table = regression(), outcomes(2)
    x, y, b, libra = d["x"], d["y"], d["b"], mvb.libra
    cv = oem.cv_oem(x, y, nlambda=3, keep=True)
    twins = {
        "mvbfit": mvb.mvbfit(table["x"], table["y"]),
        "mvblps": mvb.mvblps(table["x"], table["y"], nlambda=3, search="path"),
        "stepfit": mvb.stepfit(table["x"], table["y"]),
        "mvb.simu": mvb.mvb_simu(np.ones((6, 1)), x, rng=0),
        "unifit": mvb.unifit(x, y),
        "unilps": mvb.unilps(x, y, nlambda=3),
        "oem": oem.oem(x, y, nlambda=3),
        "cv.oem": cv,
        "summary": cv.summary(),
        "xval.oem": oem.xval_oem(x, y, nlambda=3),
        "oemfit": oem.oemfit(x, y, nlambda=3),
        "cv.oemfit": oem.cv_oemfit(x, y, nlambda=3),
        "lb": libra.lb(x, y, 5, nt=3),
        "iss": libra.iss(x, y),
        "cv.iss": libra.cv_iss(x, y, plot_it=False),
        "ising": libra.ising(np.column_stack([b, y > 2]), 5, nt=3),
        "potts": libra.potts(np.column_stack([b, y > 2]), 5, nt=3),
        "ggm": libra.ggm(x / x.std(axis=0), 5, nt=3, trate=3),
    }
    for name, twin in twins.items():
        line = next(line for line in OUTLINES if line.startswith(f"{name}: "))
        for field in line.partition(" names ")[2].split():
            assert twin[field] is not None, (name, field)
