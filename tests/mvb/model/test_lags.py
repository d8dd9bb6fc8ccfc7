"""lag(v, by=, time=), and the cross-lagged network."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from mvb._base.formula.model_frame import model_frame

pytestmark = pytest.mark.filterwarnings("ignore:dropped")

A, B = (f"lag({name}, by=id, time=wave)" for name in "ab")
FORMULA = f"a + b ~ {A} + {B}"


def visits(count=300):
    """a follows its own past, and b follows a's. The rows are shuffled, and a tenth are absent."""
    rng, y = np.random.default_rng(0), np.zeros((count, 4, 2), int)
    for t in range(4):
        y[:, t] = rng.logistic(size=(count, 2)) < (y[:, t - 1, :1] - 0.5) * [2, -1.5] * (t > 0)
    index = pd.MultiIndex.from_product([range(count), range(1, 5)], names=["id", "wave"])
    table = pd.DataFrame(y.reshape(-1, 2), index, list("ab"))
    table = table.sample(frac=0.9, random_state=0)
    before = table.rename(lambda wave: wave + 1, level="wave").add_suffix("0")
    return table.join(before).reset_index()


TABLE = visits()
KNOWN = TABLE.a0.notna().to_numpy()
START = pd.Timestamp("2020-01-31") + pd.to_timedelta(TABLE.id, "D")


def lagged(text, **columns):
    frame = model_frame(f"b ~ {text}", TABLE.assign(**columns), {})
    return pd.Series(frame.x[:, 0], np.flatnonzero(frame.kept)).reindex(TABLE.index)


@pytest.mark.parametrize(
    "wave",
    [
        TABLE.wave,
        2008 + 2 * TABLE.wave,
        TABLE.wave / 10,
        START + pd.to_timedelta(7 * TABLE.wave, "D"),
        START + pd.to_timedelta(30 * TABLE.wave + TABLE.index % 7, "D"),
        TABLE.wave.map(lambda month: f"2021-{month:02}-01"),
        pd.Categorical.from_codes(TABLE.wave - 1, ["pre", "mid", "post", "late"]),
    ],
    ids=["waves", "years", "tenths", "weeks", "about monthly", "text dates", "categories"],
)
def test_a_lag_is_the_same_persons_value_one_step_earlier(wave):
    assert_array_equal(lagged(A, wave=wave), TABLE.a0)


def test_further_steps_several_keys_and_row_order():
    assert_array_equal(
        lagged("lag(a, by=[site, n], time=wave)", site=TABLE.id // 9, n=TABLE.id % 9), TABLE.a0
    )
    assert_array_equal(lagged("lag(a, by=id)"), TABLE.groupby("id").a.shift())
    two = TABLE.wave.where(lagged("lag(wave, 2, by=id, time=wave)").notna()) - 2
    assert_array_equal(lagged("lag(wave, by=id, time=wave, step=2)"), two)
    assert two.count() > 400
    assert_array_equal(lagged(f"np.tanh({A})"), np.tanh(TABLE.a0))
    unknown = TABLE.id.where(TABLE.id > 9)
    assert_array_equal(lagged(A, id=unknown), TABLE.a0.where(TABLE.id > 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lag(a, time=wave)", "same time in the same group"),
        ("lag(a, by='id', time='wave')", "without quotes"),
        ("lag(a, by=id, time=paste0('w', wave))", "order is not known"),
        ("lag(a, 0.5, by=id)", "whole number"),
    ],
)
def test_refusals_name_their_cause(text, message):
    with pytest.raises(ValueError, match=message):
        lagged(text)


def test_uneven_times_warn():
    with pytest.warns(UserWarning, match="uneven"):
        lagged(A, wave=TABLE.wave * (1 + TABLE.id % 20))


@pytest.mark.parametrize(
    "call",
    [
        lambda: mvb.mvbfit("a + b ~ lag(a)", TABLE, cluster="id"),
        lambda: mvb.mvbfit("a + b ~ a.shift()", TABLE, design=mvb.SurveyDesign(cluster="id")),
        lambda: mvb.mvbfit("a + b ~ lag(a)", TABLE, cluster=["id", "wave"]),
        lambda: mvb.mvbme("b ~ lag(a) + (1 | id)", TABLE),
    ],
)
def test_a_bare_lag_of_grouped_rows_warns(call):
    with pytest.warns(UserWarning, match="lags across"):
        call()


def test_a_lagged_outcome_beside_its_random_intercept_warns():
    with pytest.warns(UserWarning, match="lags of a stand beside random intercepts"):
        mvb.mvbme(f"a + b ~ {A} + (1 | id)", TABLE, max_order=1)


@pytest.mark.filterwarnings("ignore:.*rows of newx")
def test_new_rows_take_their_own_lags():
    fit, plain = mvb.mvbfit(FORMULA, TABLE), mvb.mvbfit("a + b ~ a0 + b0", TABLE)
    fit, new = pickle.loads(pickle.dumps(fit)), TABLE.assign(id=TABLE.id + 1000)
    with pytest.warns(UserWarning, match="no earlier row"):
        found = fit.predict(new)
    assert np.isnan(found[~KNOWN]).all()
    assert_allclose(found[KNOWN], plain.predict(TABLE[KNOWN]))
    assert_allclose(fit.predict({A: [1], B: [0]}), plain.predict({"a0": [1], "b0": [0]}))
    assert fit.log_loss(new, new[["a", "b"]]) == pytest.approx(-fit.loglik / fit.nobs)
    assert_allclose(fit.predictive_margins(new, A), plain.predictive_margins(TABLE, "a0"))
    assert_allclose(fit.adjacency({A: 1}), plain.adjacency({"a0": 1}))
    assert fit.check(new).p_value == pytest.approx(plain.check(TABLE).p_value)
    # Two waves apart is not one step, though these rows have no closer pair.
    with pytest.raises(ValueError, match="no earlier value"):
        fit.predict(new[new.wave % 2 == 1])


def test_lagged_edges_are_the_nodes_coefficients():
    fit = mvb.mvbfit(FORMULA, TABLE, cluster="id", moderators=[])
    edges, table = fit.lagged_edges(), fit.coef_table()
    assert list(edges.source + edges.target)[:2] == ["aa", "ab"]
    own = table.loc[list(zip(edges.target, edges.covariate, strict=True))]
    assert_allclose(edges[["weight", "se", "p_value"]], own[["estimate", "se", "p_value"]])
    with pytest.raises(ValueError, match="no covariate is a lagged outcome"):
        mvb.mvbfit("a + b ~ lag(wave, by=id) + lag(a, -1, by=id)", TABLE).lagged_edges()


def test_a_recoded_outcome_is_still_the_source():
    table = TABLE.assign(a=TABLE.a * 3, b=TABLE.b.map({0: "no", 1: "yes"}))
    edges = mvb.mvbfit(f"I(a > 1) + b ~ I({A} > 1) + {B}", table).lagged_edges()
    assert_allclose(edges.weight, mvb.mvbfit(FORMULA, TABLE).lagged_edges().weight)
    assert set(edges.source) == {"I(a > 1)", "b"}


@pytest.mark.parametrize(
    ("method", "options"),
    [(mvb.mvblps, {"tuning": "bic"}), (mvb.mvbnet, {}), (mvb.evidence, {"rng": 0})],
)
def test_a_selection_finds_and_draws_the_two_arrows(method, options):
    from matplotlib.patches import Polygon

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = method(FORMULA, TABLE, moderators=[], **options)
        assert_array_equal(np.isnan(fit.predict(TABLE)).all(axis=1), ~KNOWN)
        assert np.isfinite(fit.log_loss(TABLE, TABLE[["a", "b"]]))
    edges = fit.lagged_edges().query("abs(weight) > 0.4")
    assert list(edges.source + edges.target) == ["aa", "ab"]
    assert_allclose(edges.weight, [2, -1.5], atol=0.35)
    for kind in ("graph", "lagged"):
        ax = fit.plot(kind)
        assert sum(type(patch) is Polygon for patch in ax.patches) == 2
        assert not [text for text in ax.texts if "lag(" in text.get_text()]


@pytest.mark.filterwarnings("ignore:.*rows of newx")
@pytest.mark.parametrize("ordered", [False, True])
def test_ratings_have_lagged_edges_in_their_own_steps(ordered):
    table = TABLE.assign(a=1 + TABLE.a + (TABLE.index % 2))
    before = table.set_index(["id", "wave"]).a.rename(lambda wave: wave + 1, level="wave")
    table = table.join(before.rename("a1"), on=["id", "wave"])
    plain = mvb.mvbnet("a + b ~ a1 + b0", table, ordinal=True, moderators=[])
    formula = FORMULA.replace("lag(a", "lag(as.numeric(a)") if ordered else FORMULA
    if ordered:
        table["a"] = pd.Categorical.from_codes(table.a - 1, ["low", "mid", "high"], ordered=True)
    fit = mvb.mvbnet(formula, table, ordinal=True, moderators=[])
    edges = fit.lagged_edges().sort_values("target")
    assert list(edges.source + edges.target) == ["aa", "ab"]
    assert_allclose(edges.weight, plain.node_beta[1], rtol=1e-6)
    assert_array_equal(np.isnan(fit.predict(table)).all(axis=1), ~KNOWN)
