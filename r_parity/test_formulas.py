"""A formula keeps the rows, and makes the columns, that R's model.matrix does."""

import json
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mvb._base.formula.model_frame import model_frame

from . import formulas, live

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def ours(formula):
    frame = model_frame(formula, formulas.DATA, {})
    new, new_offset = frame.covariates.spec.apply(formulas.NEW)

    def design(x):
        return np.column_stack([np.ones((len(x), int(frame.covariates.intercept))), x])

    return {
        "kept": np.flatnonzero(frame.kept),
        "y": next(iter(frame.responses.values())).to_numpy(float),
        "x": design(frame.x),
        "offset": np.empty(0) if frame.offset is None else frame.offset,
        "new": design(new),
        "new_offset": np.empty(0) if new_offset is None else new_offset,
    }


def assert_same(found, expected, formula):
    for name, part in expected.items():
        assert np.shape(found[name]) == np.shape(part), f"{name} of {formula}"
        floor = 1e-9 * np.abs(part).max(initial=1) if name in ("x", "new") else 1e-9
        assert_allclose(found[name], part, 1e-8, floor, equal_nan=False, err_msg=formula)


def test_recorded_formulas():
    recorded = json.loads(formulas.RECORD.read_text())
    assert list(recorded) == list(dict.fromkeys(map(formulas.formula, range(formulas.RECORDED))))
    for formula, expected in recorded.items():
        assert_same(formulas.digest(ours(formula)), expected, formula)


def test_live_formulas():
    if live.version("splines") is None:
        assert not os.environ.get("R_PARITY_REQUIRE"), "R is required, but rpy2 does not find it"
        pytest.skip("needs R and rpy2")
    seeds = range(formulas.LIVE)
    assert len(set(map(formulas.formula, seeds))) >= 500
    for seed, expected in zip(seeds, formulas.answers(seeds), strict=True):
        assert_same(ours(formulas.formula(seed)), expected, formulas.formula(seed))
