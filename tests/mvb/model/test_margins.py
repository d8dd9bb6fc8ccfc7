"""Margins and effects against brute force through `predict`."""

import functools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from problems import jobs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
N = 900
D = pd.DataFrame(
    {"x": RNG.normal(size=N), "g": RNG.choice(list("pqr"), N), "site": np.arange(N) % 30}
)
D["t"], D["w"] = RNG.integers(2, size=N), RNG.integers(1, 4, N)
LINK = np.column_stack([D.x + RNG.normal(size=30)[D.site], 1.5 * (D.g == "q") - 1, D.t - 0.5])
D[["a", "b", "c"]] = jobs.draw(np.c_[LINK, 1 + D.x / 2, 0 * D.x, 0 * D.x - 1], 3, 2, RNG)
FORMULA = "a + b + c ~ x + I(x^2) + g + t"
METHODS = {
    "mvbfit": lambda: mvb.mvbfit(FORMULA, D, 3),
    "stepfit": lambda: mvb.stepfit(FORMULA, D, adjust=["x", "g", "t"]),
    "mvblps": lambda: mvb.mvblps(FORMULA, D),
    "structfit": lambda: mvb.structfit(FORMULA, D),
    "mvbnet": lambda: mvb.mvbnet(FORMULA, D, adjust=["x", "g", "t"]),
    "evidence": lambda: mvb.evidence(FORMULA, D),
    "ssanova": lambda: mvb.ssanova("a + b + c ~ x + g + t", D, lambda_=0.01),
    "ssanova of a frame": lambda: mvb.ssanova(D[["x", "g", "t"]], D[[*"abc"]], lambda_=0.01),
    "mvbme": lambda: mvb.mvbme(f"{FORMULA} + (1 + x | site)", D, random_terms=[0], moderators=[]),
}
fitted = functools.cache(lambda name: METHODS[name]())
every_method = pytest.mark.parametrize("name", METHODS)


def mean(fit, type="marginal", **settings):
    return np.average(fit.predict(D.assign(**settings), type), 0, D.w)


@every_method
def test_margins_and_their_contrasts_are_means_of_predict(name):
    fit = fitted(name)
    risks = np.transpose([mean(fit, g=level) for level in "qpr"])
    expected = {
        None: risks,
        "difference": risks[:, 1:] - risks[:, :1],
        "ratio": risks[:, 1:] / risks[:, :1],
    }
    for contrast, values in expected.items():
        table = fit.predictive_margins(D, {"g": list("qpr")}, "w", contrast)
        assert_allclose(table.estimate, values.ravel(), atol=1e-10)
        assert table.index[-1] == ("c", "r")
        assert ("se" in table) == (hasattr(fit, "se") or name == "evidence")


@every_method
def test_joint_events_are_sums_of_cells(name):
    cells = mean(fitted(name), "joint", t=1, x=0.5)
    events = {"both": ("a", "b"), "or": "a | !c", "two": "a + b + c >= 2", "any": "any"}
    table = fitted(name).predictive_margins(D, {"t": 1, "x": 0.5}, D.w, events=events)
    sets = [3, 7], [0, 1, 2, 3, 5, 7], [3, 5, 6, 7], range(1, 8)
    assert_allclose(table.estimate, [cells[list(own)].sum() for own in sets], atol=1e-10)


@every_method
def test_effects_by_variable_are_differences_of_predict(name):
    fit = fitted(name)
    table = fit.marginal_effects(D, weights="w", by="variable").effect.unstack()
    slope = (mean(fit, x=D.x + 1e-5) - mean(fit, x=D.x - 1e-5)) / 2e-5
    assert_allclose(table["x"], slope, atol=1e-6)
    assert_allclose(table["g[T.r]"], mean(fit, g="r") - mean(fit, g="p"), atol=1e-10)
    assert_allclose(table["t"], mean(fit, t=1) - mean(fit, t=0), atol=1e-10)


@pytest.mark.parametrize("name", ["mvbfit", "mvbnet", "mvbme"])
def test_errors_are_those_of_the_delta_method(name):
    fit, rows = fitted(name), D[:40]

    def ratio(model):
        return model.predict(rows.assign(t=1)).mean(0) / model.predict(rows.assign(t=0)).mean(0)

    def moved(flat):
        return replace(fit, estimate=replace(fit.estimate, beta=flat.reshape(fit.beta.T.shape).T))

    steps = 1e-6 * np.eye(fit.beta.size)[fit.estimate.estimated]
    models, covariance = (
        [moved(fit.beta.T.ravel() + step) for step in steps],
        fit.estimate.covariance,
    )
    if name == "mvbme":
        steps = 1e-6 * np.eye(4, fit.random_cov.size).reshape(4, *fit.random_cov.shape)
        models += [replace(fit, random_cov=fit.random_cov + step) for step in steps]
        assert_allclose(fit.joint_covariance[:-4, :-4], covariance, 1e-8, 1e-12)
        covariance = fit.joint_covariance
    slopes = np.array([ratio(model) - ratio(fit) for model in models]) / 1e-6
    table = fit.predictive_margins(rows, "t", contrast="ratio")
    assert_allclose(table.se, np.sqrt(np.diag(slopes.T @ covariance @ slopes)), 1e-4, 1e-7)
    assert_allclose(np.sqrt(table.lower * table.upper), table.estimate)


def test_a_saturated_model_gives_the_binomial_error():
    table, observed = (
        mvb.mvbfit("a + b ~ g", D).predictive_margins(D, "g").loc["b"],
        D.groupby("g").b,
    )
    assert_allclose(table.se, np.sqrt(observed.var(ddof=0) / observed.size()), 1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"cluster": np.arange(N) // 3}, {"missing": "marginalize"}]
)
def test_evidence_is_as_sure_of_risks_as_the_likelihood(options):
    rows = D.assign(a=D.a.where(np.arange(N) % 3 > 0)) if "missing" in options else D
    rows = rows.loc[rows.index // 3] if "cluster" in options else rows
    fits = [
        f("a + b + c ~ x + g", rows, moderators=[], **options) for f in (mvb.mvbfit, mvb.evidence)
    ]
    for job in (
        lambda fit: fit.predictive_margins(D, "g", events=["a", "b & c"]),
        lambda fit: fit.predictive_margins(D, "g", contrast="ratio"),
        lambda fit: fit.marginal_effects(D, by="variable"),
    ):
        exact, drawn = map(job, fits)
        assert_allclose(drawn.se, exact.se, 0.2)
        for end in ("lower", "upper"):
            assert (abs(drawn[end] - exact[end]) < 0.7 * exact.se).all()


def test_a_mixed_fit_is_summarized_as_it_predicts():
    fit = fitted("mvbme")
    for options in ({}, {"groups": "site"}):
        p = fit.predict(D[:5], "joint", **options).reshape(5, 2, 4).sum(axis=1)
        ratios = fit.odds_ratios(D[:5], **options)["a:b"]
        assert_allclose(ratios, p[:, 0] * p[:, 3] / (p[:, 1] * p[:, 2]))
        margins = fit.predictive_margins(D, {"t": 1}, **options).estimate
        assert_allclose(margins, fit.predict(D.assign(t=1), **options).mean(axis=0))
    plain = mvb.mvbme("a + b ~ x + (1 + x | site)", D, random_terms=[0])
    assert_allclose(
        *(plain.marginal_effects(D, by=by)[["effect", "se"]] for by in ("col", "var")), 1e-6
    )


def test_slopes_of_a_large_mixed_fit_by_few_points_a_row(monkeypatch):
    exact = fitted("mvbme").marginal_effects(D, by="variable")[["effect", "se"]]
    monkeypatch.setattr("mvb._methods.mixed.model._MOST_EXACT_POINTS", 0)
    found = fitted("mvbme").marginal_effects(D, by="variable")[["effect", "se"]]
    assert not found.equals(exact)
    assert_allclose(found, exact, 2e-3)


def test_a_mixed_fit_without_its_random_design_warns():
    fit = mvb.mvbme("a + b ~ x", D, z="site", random_design=D[["t"]], random_terms=[0])
    for summary in (fit.marginal_effects, fit.odds_ratios):
        with pytest.warns(UserWarning, match="random effects are zero"):
            assert np.isfinite(summary(D)).all(axis=None)
        assert np.isfinite(summary(D, random_design=D[["t"]])).all(axis=None)


def test_sampling_above_twenty_outcomes_agrees_with_the_exact_sums():
    more = pd.DataFrame(np.random.default_rng(1).integers(2, size=(N, 19))).add_prefix("n")
    options = {"adjust": ["x", "t"], "gamma": 1, "moderators": []}
    small, large = (
        mvb.mvbnet(D[["x", "t"]], D[[*"abc"]].join(y), **options) for y in (more[[]], more)
    )
    for events in (None, ["a & b"]):
        for job in (
            lambda fit, e=events: fit.predictive_margins(D, "t", events=e)[["estimate", "se"]],
            lambda fit, e=events: fit.marginal_effects(D, events=e),
        ):
            exact = job(small)
            assert_allclose(job(large).loc[exact.index], exact, 0.1, 0.004)


def test_the_weights_of_the_fit_are_remembered():
    fit, rows = mvb.mvbfit("a + b ~ x", D, weights="w"), D.loc[D.index.repeat(D.w)]
    fit = pickle.loads(pickle.dumps(fit))
    assert_allclose(
        fit.marginal_effects(D), mvb.mvbfit("a + b ~ x", rows).marginal_effects(rows), 1e-6
    )
    with pytest.warns(UserWarning, match="the fit had weights"):
        fit.marginal_effects(D[["x"]])


def test_margins_of_a_variable_that_the_selection_dropped_warn():
    with pytest.warns(UserWarning, match="dropped all or part of 'g' on a, c.* adjust="):
        mvb.mvbnet(FORMULA, D).predictive_margins(D, "g")


def test_rows_that_are_no_effect_of_a_variable_warn():
    with pytest.warns(UserWarning, match="'g', 'x' are slopes in single columns"):
        fitted("mvbfit").marginal_effects(D)
    with pytest.warns(UserWarning, match="cuts 'w' into steps"):
        effects = mvb.mvbfit("a ~ I(w >= 2)", D).marginal_effects(D, by="variable")
    assert effects.effect.item() == 0
    root = mvb.mvbfit("a ~ I((w - 1)^1.5)", D).marginal_effects(D, by="variable")
    assert np.isfinite(root.to_numpy()).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": "x"}, "give the values"),
        ({"at": {"age": 1}}, "unknown covariate"),
        ({"at": {"t": 1}, "contrast": "ratio"}, "two or more values"),
        ({"events": ["a + b"]}, "true or false"),
        ({"events": ["a &"]}, "cannot read"),
        ({"events": ["a & d"]}, "unknown outcome"),
        ({"weights": "count"}, "not a column"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fitted("mvbfit").predictive_margins(D, **options)


def test_odds_ratios_and_their_forest_plot():
    fit = fitted("mvbfit")
    table = fit.coef_table(odds_ratios=True)
    assert_allclose(np.log(table[["lower", "upper"]]), fit.conf_int())
    ax = mvb.forest_plot(table.loc["a"])
    assert ax.get_xscale() == "log"
    assert_allclose(ax.lines[0].get_xdata(), np.exp(fit.beta[:, 0]))
