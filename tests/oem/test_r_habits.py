"""What a script translated from R counts on."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import oem
from mvb import libra
from mvb._base.options.arguments import choice

RNG = np.random.default_rng(0)
X = RNG.standard_normal((120, 3)) + 1
Y = 2 + X[:, 0] + RNG.standard_normal(120)


def test_a_choice_may_be_abbreviated_unless_that_is_ambiguous():
    options = ("mcp.net", "mcp", "scad.net", "scad.net")
    found = [choice(word, "p", options) for word in ("MCP", "mcp_", "s")]
    assert found == ["mcp", "mcp.net", "scad.net"]
    with pytest.raises(ValueError, match="got 'm', which begins 2 of them"):
        choice("m", "p", options)
    for word in ("", "net", None):
        with pytest.raises(ValueError, match=f"got {word!r}$"):
            choice(word, "p", options)
    fit = oem.oem(X, Y, "gau", "las", nlambda=3)
    assert_array_equal(fit.predict(type="coef"), fit.beta["lasso"])


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_newx_may_lead_with_ones(form):
    fit = oem.oem(X, Y, nlambda=3)
    assert_allclose(fit.predict(form(np.column_stack([np.ones(120), X]))), fit.predict(X))
    with pytest.raises(ValueError, match="4 columns"):
        fit.predict(form(np.column_stack([Y, X])))


def test_plots_take_rs_arguments():
    for fit in (
        oem.oem(X, Y, nlambda=3),
        oem.xval_oem(X, Y, nlambda=3),
        oem.cv_oemfit(X, Y, nlambda=3),
        libra.lb(X, Y, 5, nt=3),
        libra.cv_iss(X, Y, plot_it=False),
    ):
        ax = fit.plot(xlim=(0, 3), xlab="along", main="title")
        assert (ax.get_xlim(), ax.get_xlabel(), ax.get_title()) == ((0, 3), "along", "title")


def test_the_summary_of_cross_validation_has_rs_fields():
    cv = oem.cv_oem(X, Y, ["lasso", "mcp"], nlambda=5)
    summary = pickle.loads(pickle.dumps(cv.summary()))
    assert (summary.model, summary["n"], summary["p"]) == ("linear", 120, 3)
    assert summary["type.measure"] == "Mean-Squared Error" and summary[:9] == "Penalized"
    assert_allclose(summary.sigma["mcp"] ** 2, cv.cvm["mcp"])
    assert_array_equal(summary.nvars[0], cv.oem_fit.nzero[0] + 1)
    assert oem.cv_oem(X, Y, nlambda=3, type_measure="mae").summary().sigma is None


def test_the_null_loss_is_that_of_the_intercept():
    assert_allclose(oem.oem(X, Y, lambda_=[0.01]).null_loss, 120 * Y.var())
    share, fit = np.mean(Y > 3), oem.oem(X, Y > 3, "binomial", lambda_=[0.01])
    assert_allclose(fit.null_loss, -120 * (share * np.log(share) + (1 - share) * np.log1p(-share)))


def test_oemfit_adds_the_constant_column_as_a_formula_does():
    options = {"nlambda": 4, "standardized": False, "numGroup": 2}
    fit = oem.oemfit(X, Y, intercept=True, **options)
    assert_allclose(fit.beta, oem.oemfit("y ~ x", {"x": X, "y": Y}, **options).beta, atol=1e-9)
    assert fit["numGroup"] == 2


def test_libra_names_its_families_and_counts_its_steps():
    assert libra.iss(X, Y).iter == np.inf
    assert libra.lb(X, Y, 5, 0.125, tlist=[2, 3]).iter == 8
    for name, table in [("ising", X > 1), ("potts", X > 1), ("ggm", X)]:
        assert getattr(libra, name)(table, 5, nt=2, trate=2)["family"] == name


@pytest.mark.parametrize("penalty", ["lasso", "mcp", "sparse.grp.lasso"])
def test_an_infinite_factor_keeps_a_column_out(penalty):
    options = {"penalty": penalty, "lambda_": [0.05, 0], "gamma": 30, "tol": 1e-10}
    groups, factors = np.arange(1, X.shape[1] + 1), np.ones(X.shape[1])
    factors[0] = np.inf
    beta = oem.oem(X, Y, groups=groups, penalty_factor=factors, **options).beta[0]
    without = oem.oem(X[:, 1:], Y, groups=groups[1:], **options).beta[0]
    assert not beta[1].any()
    np.testing.assert_allclose(np.delete(beta, 1, axis=0), without, atol=1e-7)
