"""The components of a smooth fit: how they are chosen and drawn."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb

RANDOM = np.random.RandomState(6)
X = pd.DataFrame({"u": RANDOM.random(300), "v": RANDOM.random(300), "g": list("pqr") * 100})
Y = RANDOM.logistic(size=300) < 4 * X.u * X.v + np.where(X.g == "q", 2 * X.u, -1)
SMALL = {"nbasis": 6, "lambda_": 0.001}


@pytest.fixture(scope="module")
def fit():
    return mvb.ssanova(X, Y, interactions=["u:v", "u:g"], **SMALL)


def test_a_curve_and_a_factor_are_drawn_with_their_values(fit):
    assert_allclose(fit.plot(component="u").lines[-1].get_ydata(), fit.component("u")["estimate"])
    panel = fit.plot(term=0, component="g")
    assert [label.get_text() for label in panel.get_xticklabels()] == ["p", "q", "r"]
    assert_allclose(
        panel.containers[0].lines[0].get_ydata(orig=False), fit.component("g")["estimate"]
    )


def test_interactions_are_drawn_as_curves_by_level_or_as_a_surface(fit):
    curves = {line.get_label(): line for line in fit.plot(component="u:g").lines}
    assert_allclose(curves["q"].get_ydata(), fit.component("u:g").xs("q", level="g")["estimate"])
    surface = fit.plot(component="u:v")
    assert (surface.get_xlabel(), surface.get_ylabel()) == ("u", "v")


def test_a_band_is_the_estimate_and_so_many_errors(fit):
    band = fit.component("u", level=0.9)
    assert_allclose(band["upper"] - band["estimate"], 1.6448536 * band["se"])
    assert_allclose(band["estimate"] - band["lower"], 1.6448536 * band["se"])


def test_refusals_name_their_cause(fit):
    with pytest.raises(ValueError, match="must be a data frame, with labels in g"):
        fit.predict(np.zeros((2, 3)))
    with pytest.raises(ValueError, match="joins two covariates"):
        mvb.ssanova(X, Y, interactions=[("u", "v", "g")], **SMALL)
    with pytest.raises(ValueError, match="needs the main effects of v"):
        mvb.ssanova("y ~ u + u:v", X.assign(y=Y), **SMALL)
