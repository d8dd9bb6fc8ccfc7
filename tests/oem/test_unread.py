"""Options that the chosen method does not read, in oem and in the other methods with a path."""

import sys

import numpy as np
import pytest

import mvb
import oem
from mvb import libra
from oem.estimators import OEMRegressor

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 3))
Y = X[:, 0] + RNG.normal(size=120)
PAIR = RNG.logistic(size=(120, 2)) < X[:, :1]
FOLDS = np.arange(120) % 3
XTX = np.eye(3), [1, 0.5, 0]
QUIET = {"plot_it": False}


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("alpha", lambda: oem.oem(X, Y, penalty="lasso", alpha=0.5)),
        ("gamma, tau", lambda: oem.xval_oem(X, Y, gamma=4, tau=0.1)),
        ("groups", lambda: oem.cv_oem(X, Y, groups=[1, 1, 2])),
        ("penalty_factor", lambda: oem.oem(X, Y, penalty="ols", penalty_factor=[1, 2, 1])),
        ("nlambda", lambda: oem.oem_xtx(*XTX, lambda_=0.1, nlambda=3)),
        ("irls_tol", lambda: oem.oem(X, Y, irls_tol=1e-8)),
        ("type_measure", lambda: oem.big_oem(X, Y, type_measure="mae")),
        ("rng, nfolds", lambda: oem.cv_oem(X, Y, foldid=FOLDS, nfolds=4, rng=1)),
        ("alpha, l1_ratio", lambda: oem.oemfit(X, Y, alpha=4, l1_ratio=0.2)),
        ("lambda_min_ratio", lambda: oem.cv_oemfit(X, Y, [0.1], lambda_min_ratio=0.1)),
        ("intercept", lambda: oem.oemfit("y ~ x - 1", {"x": X, "y": Y}, intercept=True)),
        ("alpha", lambda: OEMRegressor(alpha=0.1).fit(X, Y)),
        ("nfolds", lambda: OEMRegressor(lambda_=0.1, nfolds=3).fit(X, Y)),
        ("c", lambda: libra.lb(X, Y, 10, 0.01, c=3)),
        ("index", lambda: libra.lb(X, Y, 10, index=[1, 1, 2])),
        ("nt, trate", lambda: libra.ising(PAIR, 10, tlist=[1, 2], nt=5, trate=5)),
        ("K", lambda: libra.cv_iss(X, Y, K=4, foldid=FOLDS, **QUIET)),
        ("nlambda", lambda: mvb.patternsearch(X > 0, PAIR[:, 0], lambda_=0.05, nlambda=3)),
        ("nbasis", lambda: mvb.ssanova(X, PAIR, linear=[0, 1, 2], nbasis=5)),
        ("nfolds", lambda: mvb.structfit(X, PAIR, nfolds=-7)),
        ("patience", lambda: mvb.structfit(X, PAIR, lambda_=0.1, patience=2)),
        ("print_iter", lambda: mvb.mvbme(X, PAIR[:, 0], FOLDS, print_iter=5)),
    ],
)
def test_they_are_named(name, job):
    with pytest.warns(UserWarning, match=f"^{name} ha(s|ve) no effect with "):
        job()


def test_options_that_are_read_or_that_agree_pass_in_silence():
    oem.oem(X, Y, penalty=["lasso", "grp.mcp.net"], alpha=0.5, gamma=4, groups=[1, 1, 2])
    oem.cv_oem(X, Y, foldid=FOLDS, nfolds=3, lambda_=[0.2, 0.1], nlambda=2, groups=[])
    libra.cv_lb(X, Y, 10, 0.01, K=3, foldid=FOLDS, c=1, **QUIET)
    libra.ggm(X, 10, 0.01)
    for accelerate in ("fista", "squarem", "none", "TRUE", True):
        oem.oem(X, Y, accelerate=accelerate, compute_loss=True, hessian_type="full")
    with pytest.raises(ValueError, match="accelerate must be one of"):
        oem.oem(X, Y, accelerate="quickly")


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("nlambda", lambda n: oem.oem(X, Y, nlambda=n)),
        ("nlambda", lambda n: oem.oem_xtx(*XTX, nlambda=n)),
        ("nlambda", lambda n: oem.cv_oemfit(X, Y, nlambda=n)),
        ("nlambda", lambda n: mvb.patternsearch(X > 0, PAIR[:, 0], nlambda=n)),
        ("nt", lambda n: libra.lb(X, Y, 10, nt=n)),
    ],
)
def test_a_huge_path_is_refused_by_name(name, job):
    with pytest.raises(ValueError, match=f"Lower {name}|{name} must be at most"):
        job(10**13)


def test_the_largest_integer_means_no_limit():
    options = {"maxit": sys.maxsize, "irls_maxit": sys.maxsize}
    assert oem.oem(X, Y > 0, "binomial", **options).converged
    assert mvb.patternsearch(X > 0, PAIR[:, 0], max_iter=sys.maxsize).converged
    assert libra.iss(X, Y, nvar=sys.maxsize).sizes[-1] == 3
