"""Margins on a survey's own frame, at the boundary, and of many outcomes."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binomtest

import mvb
from mvb._methods.network import pairwise
from mvb._model.distribution import by_row, model, risks

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::mvb.SeparationWarning")
RNG, N = np.random.default_rng(0), 600
D = pd.DataFrame({"x": RNG.normal(size=N), "t": np.arange(N) % 2, "visits": RNG.poisson(1.5, N)})
D = D.assign(w=RNG.integers(1, 4, N), older=D.x > 0, site=np.arange(N) // 20)
D[["a", "b"]] = 1 * (RNG.logistic(size=(N, 2)) < np.c_[D.x + D.t, np.sqrt(D.visits)] - 1)


def chain(count, shift=0):
    y = np.zeros((N, count + 1), int)
    for k in range(count):
        y[:, k + 1] = np.random.default_rng(k).logistic(size=N) < 2 * y[:, k] + D.t - 1.5 + shift
    return pd.DataFrame(y[:, 1:]).add_prefix("y")


def test_margins_stay_in_the_domain():
    fit = mvb.mvbfit("a + b ~ x + t", D, domain="older", weights="w")
    right = fit.predictive_margins(D[D.older], "t")
    for rows in (D, dict(D.items()), pl.DataFrame(D.to_dict("list"))):
        assert_allclose(fit.predictive_margins(rows, "t"), right)
    assert_allclose(fit.marginal_effects(D, weights=D.w), fit.marginal_effects(D[D.older]))
    others = fit.predictive_margins(D[~D.older]).estimate
    assert_allclose(others, np.average(fit.predict(D[~D.older]), 0, D.w[~D.older]))
    masked = mvb.mvbfit(D[["x"]], D[["a", "b"]], domain=D.older)
    with pytest.warns(UserWarning, match="as many rows as the whole sample"):
        masked.predictive_margins(D[["x"]].to_numpy())
    masked.predictive_margins(D[D.older])
    masked.predictive_margins(D, weights=1 * D.older)
    mvb.mvbfit("a ~ x", D, domain=D.w > 0).predictive_margins(D)


def test_rows_that_a_formula_drops_are_left_out():
    gaps = D.assign(x=D.x.where(D.index % 9 > 0), w=D.w.where(D.index % 50 > 0))
    whole = gaps.dropna()
    mixed = mvb.mvbme("a + b ~ x + t + (1 | site)", whole, weights="w", random_terms=[0])
    posterior = mvb.evidence("a + b ~ x + t", whole, weights="w")
    for job in (
        lambda rows: mixed.predictive_margins(rows, "t", groups="site"),
        lambda rows: posterior.marginal_effects(rows, by="variable"),
        lambda rows: posterior.predictability(rows, rows),
    ):
        with pytest.warns(UserWarning, match=f"{N - len(whole)} rows .* x, the weights"):
            assert_allclose(job(gaps), job(whole))


@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.mvbnet, mvb.evidence])
@pytest.mark.parametrize(("size", "differs"), [(5, False), (100, True)])
def test_a_level_with_no_events_is_as_uncertain_as_its_size(method, size, differs):
    rows = D.assign(g=np.where(D.index < size, "small", "large"))
    rows["a"] = 1 * (rows.index % 5 == 0) * (rows.g == "large")
    options = {"adjust": ["g"]} if method is mvb.mvbnet else {}
    fit = method("a + b ~ g", rows, moderators=[], **options)
    found = fit.predictive_margins(rows, "g", contrast="difference").loc["a"].iloc[0]
    assert (found.upper < 0) == differs
    if method is mvb.mvbfit:
        risk = fit.predictive_margins(rows, "g").loc["a", "small"]
        assert_allclose(
            [risk.lower, risk.upper], binomtest(0, size).proportion_ci(method="wilson"), 1e-4
        )


def test_a_root_at_zero_has_the_effect_of_one_more():
    for formula in ("b ~ sqrt(visits)", "b ~ log(visits + 0.01)"):
        fit = mvb.mvbfit(formula, D)
        with pytest.warns(UserWarning, match="'visits'.* one unit more"):
            effect = fit.marginal_effects(D, by="variable").effect.item()
        assert effect == pytest.approx(
            (fit.predict(D.assign(visits=D.visits + 1)) - fit.predict(D)).mean()
        )
    doses = D.assign(visits=D.visits * 0.3)
    with pytest.warns(UserWarning, match="its effect is NaN"):
        assert (
            mvb.mvbfit("b ~ sqrt(visits)", doses)
            .marginal_effects(doses, by="variable")
            .effect.isna()
            .all()
        )
    mvb.mvbfit("b ~ log(visits + 1) + x + I(x^2)", D).marginal_effects(D, by="variable")


def test_many_outcomes_need_no_table_of_cells(monkeypatch):
    x, y = D[["x", "t"]], chain(11)
    events = ["y0 & !y5", "any", "y1 + y2 + y9 >= 2", ("y3", "y4"), "y0 | y7", "y2 & !y2"]
    dense = mvb.mvbfit(x[["t"]], y, intercept=True, moderators=[])
    fits = mvb.mvbnet(x, y, adjust=["t"]), mvb.mvblps(x, y, lambda_=[0.02], refit=False), dense

    def answers():
        for fit in fits:
            for own in (None, events):
                yield fit.predictive_margins(x[:9], {"t": [0, 1]}, events=own)
            yield from (fit.odds_ratios(x[:3]), fit.predict(x[:3], given={2: 1, 5: 0}))

    count = " + ".join(y) + " > 4"
    both = fits[0].predictive_margins(x[:9], events=[count, "y0"])
    with monkeypatch.context() as patch:
        patch.setattr(risks._core, "Prediction", None)
        found = list(answers())
    for module in (model, by_row):
        monkeypatch.setattr(module, "MOST_IN_A_TABLE", 20)
    for ours, summed in zip(found, answers(), strict=True):
        assert_allclose(ours, summed, 1e-9, 1e-12)
    assert_allclose(both, fits[0].predictive_margins(x[:9], events=[count, "y0"]), 1e-9)


def test_rare_events_above_twenty_outcomes(monkeypatch):
    x, y = D[["t"]], chain(21, -1.5)
    fit, members = mvb.mvbnet(x, y, adjust=["t"]), y.columns[::3]
    found = fit.predictive_margins(x[:2], "t", events=[" & ".join(members)])
    given = [dict.fromkeys(members[:i], 1) for i in range(len(members))]
    chances = [fit.predict([[0], [1]], given=own)[:, 3 * i] for i, own in enumerate(given)]
    assert_allclose(found.estimate, np.prod(chances, axis=0))
    assert found.estimate.iloc[0] < 1e-6 and (found.lower < found.estimate / 1.5).all()
    monkeypatch.setattr(pairwise, "_DRAWS", 2**10)
    with pytest.warns(UserWarning, match="too rare or too common for 1,024 draws"):
        never = fit.predictive_margins(x[:2], events=[" + ".join(y) + " > 19"])
    assert never.isna().all(axis=None)


def test_the_axis_of_a_forest_plot_is_that_of_the_slopes():
    rows = D.assign(year=2000 + 5 * D.x, g=(D.index < 20) & (D.a == 0))
    with pytest.warns(mvb.SeparationWarning):
        fit = mvb.mvbfit("a + b ~ year + t + g", rows, moderators=[])
    for ratios, scale in ((True, np.log), (False, np.asarray)):
        table = fit.coef_table(odds_ratios=ratios)
        low, high = scale(mvb.forest_plot(table).get_xlim())
        assert -6 < low < 0 < scale(table.upper["a", "t"]) < high < 6
