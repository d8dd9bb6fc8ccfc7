"""No covariates, wide and missing outcomes, and labels that follow their rows."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import mvb
from mvb._base.data.reading import read_data

rng = np.random.default_rng(0)
X = rng.normal(size=(60, 2))
Y = (rng.random((60, 30)) < 0.4).astype(float)
GAPS = rng.random(Y.shape) < 0.2
GAPS[:, 0] = False
GAPS[[3, 7]] = True
HOLED = np.where(GAPS, np.nan, Y)
ANSWERED = ~GAPS.all(axis=1)


def read(x, y, response="indicators", **options):
    return read_data(x, y, response=response, intercept=False, out_of_core=True, **options)


def gathered(data, field):
    return np.concatenate(data.rows.map(getattr, field))


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, lambda y: da.from_array(y, (25, 1))])
@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.stepfit, mvb.mvblps])
def test_no_covariates_is_the_constant_alone(method, form):
    fit = method(None, form(Y[:, :2]))
    expected = method("a + b ~ 1", {"a": Y[:, 0], "b": Y[:, 1]}).predict(None)
    assert expected.shape == (1, 2)
    np.testing.assert_allclose(fit.predict(None), expected, atol=1e-8)
    assert fit.predict(np.empty((4, 0))).shape == fit.predict(pd.DataFrame(X[:4])).shape == (4, 2)


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        sparse.coo_array,
        pd.DataFrame,
        pl.DataFrame,
        lambda y: y == 1,
        lambda y: y + 1,
        lambda y: np.where(y, "yes", "no"),
        lambda y: da.from_array(y, (25, 7)),
    ],
)
def test_wide_outcomes_need_not_vary(form):
    y = Y.copy()
    y[:, 4], y[:, 9] = 0, 1
    data = read(None, form(y))
    np.testing.assert_array_equal(gathered(data, "y"), y)
    np.testing.assert_array_equal(data.margins[:, 1], y.sum(axis=0))
    assert np.flatnonzero(data.constant).tolist() == [4, 9]


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        lambda y: np.ma.masked_array(np.nan_to_num(y).astype(int), np.isnan(y)),
        lambda y: np.where(np.isnan(y), None, np.where(y == 1, "yes", "no")).tolist(),
        lambda y: pd.DataFrame(y).astype("boolean"),
        lambda y: pd.DataFrame(y).astype("Int8"),
        lambda y: pd.DataFrame(y).astype("category"),
        lambda y: pl.DataFrame(y).fill_nan(None).cast(pl.Boolean),
    ],
)
@pytest.mark.parametrize(("response", "K"), [("indicators", 30), ("mvbernoulli", 4)])
def test_missing_outcomes_are_kept_and_marked(form, response, K):
    y, labels = form(HOLED[:, :K]), np.arange(60) // 2
    with pytest.raises(ValueError, match="marginalize"):
        read(X, y, response)
    with pytest.warns(UserWarning, match="dropped 2 of 60"):
        data = read(X, y, response, missing="marginalize", cluster=labels)
    code = (lambda m: m) if K == 30 else (lambda m: m @ 2 ** np.arange(K))
    np.testing.assert_array_equal(data.block.y, code(HOLED[ANSWERED, :K] == 1))
    np.testing.assert_array_equal(data.block.unknown, code(GAPS[ANSWERED, :K]))
    np.testing.assert_array_equal(data.block.units.clusters, labels[ANSWERED])
    np.testing.assert_array_equal(data.block.x, X[ANSWERED])
    np.testing.assert_array_equal(data.margins[:, 0], (HOLED[:, :K] == 0).sum(axis=0))


def test_chunks_give_unanswered_rows_no_weight():
    with pytest.warns(UserWarning, match="dropped 2"):
        data = read(None, da.from_array(HOLED, (25, 30)), missing="marginalize")
    np.testing.assert_array_equal(gathered(data, "weights"), ANSWERED)
    np.testing.assert_array_equal(gathered(data, "unknown"), GAPS)


def test_a_formula_drops_only_for_covariates_under_marginalize():
    frame = pd.DataFrame({"a": HOLED[:, 0], "b": HOLED[:, 1], "x": X[:, 0], "id": range(60)})
    frame.loc[0, "x"] = np.nan
    with pytest.warns(UserWarning, match="marginalize"):
        read("a + b ~ x", frame, "mvbernoulli")
    with pytest.warns(UserWarning, match=r"dropped 3 .* 2 because every outcome"):
        data = read("a + b ~ x", frame, "mvbernoulli", missing="marginalize", cluster="id")
    assert data.sampling.units == 57
    assert np.flatnonzero(~data.kept).tolist() == [0, 3, 7]
    np.testing.assert_array_equal(data.block.unknown, 2 * GAPS[data.kept, 1])


@pytest.mark.parametrize("response", ["indicators", "mvbernoulli"])
def test_a_pair_never_seen_together_is_named(response):
    y = pd.DataFrame(Y[:, :3], columns=list("abc"), copy=True)
    assert read(X, y, response, missing="marginalize").block.unknown is None
    y.loc[:19, "a"] = y.loc[20:, "c"] = np.nan
    with pytest.warns(UserWarning, match=r"\(a and c\)"):
        read(X, y, response, missing="marginalize")


def test_a_named_column_leaves_its_table():
    x = pd.DataFrame({"x": X[:, 0], "g": ["u", "v"] * 30})
    data = read(x, Y, extras={"group": "g"})
    assert data.covariates.names == ("x",)
    assert data.labels("group")[0] == ["u", "v"]
    with pytest.raises(ValueError, match="not a column"):
        read(x, Y, cluster="h")
