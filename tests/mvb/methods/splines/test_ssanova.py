import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid

import mvb
from mvb._methods.splines.margins import Spline
from problems import jobs


def wavy_edge(seed, rows=3000):
    rng = np.random.default_rng(seed)
    x = rng.random((rows, 2))
    link = np.column_stack([x[:, 1] - 0.5, 0 * x[:, 0], 2 * np.sin(4 * np.pi * x[:, 0])])
    return x, jobs.draw(link, 2, 2, rng)


X, Y = wavy_edge(0)


@pytest.fixture(scope="module")
def fit():
    return mvb.ssanova(X, Y)


def test_the_ridge_is_the_integrated_squared_curvature():
    spline = Spline.of("u", 0, np.linspace(0, 1, 8), 8)
    u, b = np.linspace(0, 1, 4001), np.random.default_rng(0).standard_normal(spline.strengths.size)
    values = spline.features(spline.low + spline.width * u[:, None]) @ b
    curvature = np.diff(values, 2) * 4000**2
    assert_allclose(trapezoid(curvature**2, u[1:-1]), b[1:] @ b[1:], rtol=5e-3)


def test_a_wavy_edge_is_recovered_within_its_band(fit):
    table = fit.component("x0", "y0:y1")
    truth = 2 * np.sin(4 * np.pi * table.index) - np.mean(2 * np.sin(4 * np.pi * X[:, 0]))
    assert np.sqrt(np.mean((table["estimate"] - truth) ** 2)) < 0.25
    assert np.mean((table["lower"] < truth) & (truth < table["upper"])) > 0.85


def test_held_out_loss_is_below_the_linear_model(fit):
    x, y = wavy_edge(1)
    smooth, linear = (
        -np.log(each.predict(x, "joint")[np.arange(3000), (y @ [1, 2]).astype(int)]).mean()
        for each in (fit, mvb.mvbfit(X, Y, intercept=True))
    )
    assert smooth < linear - 0.08


def test_the_null_space_is_unpenalized():
    linear = mvb.mvbfit(X, Y, intercept=True).predict(X)
    assert_allclose(mvb.ssanova(X, Y, linear=[0, 1]).predict(X), linear, atol=1e-7)
    assert_allclose(mvb.ssanova(X, Y, lambda_=1e9).predict(X), linear, atol=1e-6)


def test_components_add_up_and_lambda_reproduces_the_fit(fit):
    parts = sum(fit.component(name, 2, X)["estimate"] for name in fit.components)
    assert_allclose(parts + fit.beta[0, 2], fit.predict(X, "link")[:, 2], atol=1e-9)
    assert_allclose(mvb.ssanova(X, Y, lambda_=fit.lambda_).predict(X), fit.predict(X), atol=1e-6)


def test_outside_the_data_a_spline_follows_its_tangent(fit):
    edge = fit.basis.components[0].margins[0]
    for end, side in [(edge.low, -1), (edge.low + edge.width, 1)]:
        at = end + side * np.array([-1e-5, 0, 1, 2])
        link = fit.predict(np.column_stack([at, 0 * at]), "link")[:, 2]
        slopes = np.diff(link) / np.diff(at)
        assert_allclose(slopes, slopes[1], rtol=1e-3)


def test_labels_interactions_and_constant_terms():
    table = pd.DataFrame({"u": X[:600, 0], "v": X[:600, 1], "g": list("abc") * 200})
    options = {"constant_terms": "interactions", "nbasis": 8}
    fit = mvb.ssanova(table, Y[:600], interactions=[("u", "g"), "u:v"], **options)
    assert fit.components == ["u", "v", "g", "u:g", "u:v"]
    assert np.ptp(fit.predict(table, "link")[:, 2]) == 0
    assert len(fit.plot().figure.axes) == 12
    formula = mvb.ssanova(
        "a + b ~ u * g + u * v", table.assign(a=Y[:600, 0], b=Y[:600, 1]), **options
    )
    assert_allclose(formula.predict(table), fit.predict(table), atol=1e-4)
    with pytest.raises(ValueError, match="needs the main effects of v"):
        mvb.ssanova("a ~ u + u:v", table.assign(a=Y[:600, 0]))
    with pytest.raises(ValueError, match="never saw: d"):
        fit.predict(table.assign(g="d"))


def test_a_knot_between_two_values_does_not_depend_on_the_sign():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((190, 1))
    y = rng.logistic(size=190) < np.sin(3 * x[:, 0])
    first, second = (mvb.ssanova(s * x, y, nbasis=7, lambda_=1e-4).predict(s * x) for s in (1, -1))
    assert_allclose(first, second, atol=1e-8)
