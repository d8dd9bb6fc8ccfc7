"""The names that mean the same in every result, and the table of shared options."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvb
from mvb._base.options.shared import SHARED_OPTIONS, manual_table
from tests.shared.fits import FITS
from tests.shared.samples import LABELS, TABLE, X, Y, samples

ROOT = Path(__file__).parents[2]
MULTIVARIATE = ["mvbfit", "mvblps", "stepfit", "mvbme", "structfit", "mvbnet", "ssanova"]


@pytest.mark.parametrize("option", SHARED_OPTIONS)
def test_the_table_of_options_follows_the_signatures(option):
    functions = {name: fit.function for name, fit in FITS.items()}
    functions |= {"compare_groups": mvb.compare_groups, "scan": mvb.scan}
    taking = {name for name, f in functions.items() if option in inspect.signature(f).parameters}
    assert taking == set(SHARED_OPTIONS[option].takers) - {"stability"}
    assert manual_table() in (ROOT / "docs" / "choosing.md").read_text()


def test_includes_point_one_way():
    layers = [
        "linalg",
        "design",
        "distribution",
        "loss",
        "penalty",
        "solver",
        "tuning",
        "selection",
        "averaging",
        "mixed",
        "network",
        "bindings",
    ]
    for file in (ROOT / "cpp").glob("*/*.?pp"):
        for room in re.findall(r'#include "(\w+)/', file.read_text()):
            assert layers.index(room) <= layers.index(file.parent.name), (file, room)


def test_a_p_value_has_one_name():
    fit, scramble = samples()["mvbfit"][0], samples()["scramble"][0]
    test = fit.wald_test(covariate=0)
    assert test.p_value == test["p.value"] == test.pvalue
    for table in (fit.coef_table(), mvb.compare_groups(X, Y, TABLE.flag, rng=0).edges()):
        assert_array_equal(table["p_value"], table["p"])
    assert_array_equal(scramble.observed_p_value, scramble.observed_pvalues)
    assert_array_equal(scramble.p_value, scramble.pvalues)
    assert scramble.false_rate(p_value=0.01) == scramble.false_rate(0.01)


@pytest.mark.parametrize("name", MULTIVARIATE)
def test_log_loss_agrees_with_predict(name):
    fit, x, y = FITS[name].run(), FITS[name].x[:30], FITS[name].y[:30].astype(int)
    weights, joint = np.arange(30) % 3, fit.predict(x, "joint")
    losses = -np.log(joint[np.arange(30), y @ [1, 2]])
    found = fit.log_loss(x, y, weights=weights, conditional=False)
    assert_allclose(found, np.average(losses, weights=weights))

    given = [fit.predict(x, given={1 - k: y[:, 1 - k]})[:, k] for k in range(2)]
    expected = -stats.bernoulli.logpmf(y.T, given).sum() / 30
    assert_allclose(fit.log_loss(x, y, conditional=True), expected)
    assert_allclose(fit.log_loss(x, y), expected if name == "mvbnet" else losses.mean())

    first = -stats.bernoulli.logpmf(y[:, 0], fit.predict(x)[:, 0]).mean()
    assert_allclose(fit.log_loss(x, y * [1, np.nan], conditional=False), first)
    with pytest.raises(ValueError, match="every outcome"):
        fit.log_loss(x, y * [1, np.nan], conditional=True)


def test_log_loss_of_the_bregman_networks_is_their_own_loss():
    for name, rows in {"ising": LABELS, "potts": TABLE[["g", "level", "a"]]}.items():
        fit = samples()[name][0]
        assert_allclose(fit.log_loss(rows, fit.t[-1]), fit.mean_loss[-1])
    fit = samples()["ggm"][0]
    sd = np.diag(fit.coef()) ** -0.5
    assert_allclose(fit.log_loss(X), -stats.norm.logpdf(X, fit.predict(X), sd).sum() / len(X))


@pytest.mark.parametrize("name", [*MULTIVARIATE, "ising", "potts", "ggm"])
def test_every_network_has_strengths_and_communities(name):
    fit = FITS[name].run() if name == "mvbnet" else samples()[name][0]
    key = "log_odds_ratio" if name in MULTIVARIATE else "weight"
    graph, table = fit.graph(), fit.strengths()
    for node in graph:
        weights = [edge[key] for edge in graph[node].values()]
        expected = [np.abs(weights).sum(), sum(weights)]
        assert_allclose(table.loc[node, ["strength", "influence"]], expected)
    grouped = [node for group in fit.communities() for node in group]
    assert sorted(grouped) == sorted(table.index[table.strength > 0])


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("constant", [0, 1])
def test_the_refit_of_unilps_is_unifit_on_its_support(family, constant):
    x = np.column_stack([np.ones((len(X), constant)), X + 0.2, np.sin(np.arange(len(X)))])
    y = TABLE.r if family == "gaussian" else TABLE.a
    fit = mvb.unilps(x, y, family, tuning="bic")
    kept = fit.optbeta != 0
    assert 0 < kept.sum() < kept.size
    expected = mvb.unifit(x[:, kept], y, family)
    assert_allclose(fit.refit().beta[kept], expected.beta, atol=1e-7)
    assert_allclose(fit.refit().se[kept], expected.se, rtol=1e-6)
    assert not fit.refit().beta[~kept].any() and fit.refit().caveat


def test_the_refit_of_structfit_is_mvbfit_on_its_terms():
    fit = mvb.structfit(X, Y[:, :2], lambda_=[0.001], standardize=True)
    expected = mvb.mvbfit(X, Y[:, :2], intercept=True)
    assert_allclose(fit.refit().beta, expected.beta, atol=1e-7)
    assert_allclose(fit.refit().se, expected.se, rtol=1e-6)
    with pytest.raises(ValueError, match="refit=True"):
        mvb.structfit(X, Y, refit=False).refit()
