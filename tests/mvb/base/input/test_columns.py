"""Kinds of columns, kinds of frames, names, and weights that are not counts."""

import datetime
import decimal
import fractions

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
import oem
from mvb._base.input.matching import match_labels
from mvb._base.input.matrix import as_matrix
from mvb.estimators import MVBClassifier
from tests.mvb.base.input.table import D, N, X, Y, design

STAMPS = pd.Timestamp("1970-01-01") + pd.to_timedelta(D.age, "D")
LASSO = {"penalty": "lasso", "lambda_": [0.05]}


@pytest.mark.parametrize(
    "column",
    [
        D.age.map(decimal.Decimal),
        D.age.map(fractions.Fraction),
        D.age.astype(object),
        D.age.astype(pd.SparseDtype(int)),
        D.age.map(decimal.Decimal).astype(pd.ArrowDtype(pa.decimal128(5, 2))),
        STAMPS,
        STAMPS.astype("datetime64[s]"),
        STAMPS.dt.date,
        STAMPS.dt.to_period("D"),
        STAMPS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        STAMPS.dt.date.astype(pd.ArrowDtype(pa.date32())),
        pd.to_timedelta(D.age, "D"),
        pd.Series([datetime.timedelta(days) for days in D.age], dtype=object),
        pl.Series(STAMPS.dt.date.tolist()),
        pl.Series(D.age.to_numpy()).cast(pl.Decimal(10, 2)),
        pa.array(pd.to_timedelta(D.age, "D")),
        D.age.to_numpy().astype("datetime64[D]"),
        D.age.to_numpy().astype(">i4"),
        np.ma.masked_array(D.age),
        STAMPS.dt.date.tolist(),
    ],
    ids=lambda column: str(getattr(column, "dtype", type(column))),
)
def test_decimals_dates_and_durations_are_numbers(column):
    data = {"v": D.v, "t": column}
    assert_allclose(design("t", data), D[["age"]])
    assert_allclose(as_matrix(column), D[["age"]])
    assert_allclose(as_matrix(data), D[["v", "age"]])


@pytest.mark.parametrize(
    "column",
    [
        np.ma.masked_array(STAMPS, np.arange(N) == 4),
        np.ma.masked_array(D.s.to_numpy(str), np.arange(N) == 4),
        STAMPS.dt.date.where(D.index != 4),
        pa.array(D.age, mask=np.arange(N) == 4),
        [np.ma.masked if i == 4 else age for i, age in enumerate(D.age)],
    ],
)
def test_masks_and_nulls_are_missing(column):
    with pytest.warns(UserWarning, match="dropped 1 of"):
        mvb.unifit("v ~ t", {"v": D.v, "t": column})


def test_round_off_in_single_precision_is_no_variation():
    share = (D.z / 10).astype(np.float32)
    data = X.assign(total=(share * 3 + (3 - share * 3.3) + share * 0.3).astype(np.float32), v=D.v)
    assert data.total.nunique() > 1
    for fit in (oem.oem(data.iloc[:, :3], D.v, nlambda=5), oem.oem("v ~ .", data=data, nlambda=5)):
        assert not fit.beta[0][3].any()
    assert oem.oem((X + 1e4).astype(np.float32), D.v, nlambda=5).beta[0][1:, -1].all()


def test_masks_in_arrays_and_arguments():
    with pytest.raises(ValueError, match=r"missing value.*column 1"):
        mvb.unifit(list(np.ma.masked_greater(X.to_numpy(), 8)), D.v)
    with pytest.raises(ValueError, match="penalty_factor must be finite"):
        oem.oem(X, D.v, penalty_factor=np.ma.masked_array([1, 2], [0, 1]))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (D[["s"]], "'s' must hold real numeric"),
        (D[["g"]].astype("category"), "'g' is categorical"),
        (dd.from_pandas(D[["g"]].astype("category"), 2), "'g' is categorical"),
        (X * 1j, "real numeric"),
        (pl.DataFrame({"m": X.to_numpy().tolist()}), "'m' must hold"),
        (np.full((N, 2, 2), None), "matrix of rows by columns"),
        ({"x": D.x, "z": D.z[1:]}, "'z' has 199"),
        ({"m": X.to_numpy()}, "is a matrix"),
        (X.set_axis([1, "1"], axis=1), "more than one column named '1'"),
        (dd.from_pandas(X.set_axis([1, "1"], axis=1), 2), "more than one column"),
    ],
)
def test_what_is_not_a_design_is_named(x, message):
    with pytest.raises(ValueError, match=message):
        mvb.mvbfit(x, Y)


RANKED = D.assign(a=pd.Categorical(np.where(D.a, "high", "low"), ["low", "high"], ordered=True))
FRAMES = {
    "arrow": pa.table,
    "arrow with an index": lambda d: pa.table(d.set_axis(np.arange(N) ** 2)),
    "arrow batch": pa.record_batch,
    "arrow in pandas": lambda d: pa.table(d).to_pandas(types_mapper=pd.ArrowDtype),
    "dask": lambda d: dd.from_pandas(d, 3),
    "lazy polars": lambda d: (
        pl.from_pandas(d)
        .lazy()
        .with_columns(pl.col("^a$").cast(str).cast(pl.Enum(["low", "high"])))
    ),
}


@pytest.mark.parametrize("form", FRAMES.values(), ids=list(FRAMES))
def test_category_order_decides_the_event_in_every_frame(form):
    fit = mvb.mvbfit(form(X), form(RANKED[["a", "b"]]))
    assert_allclose(fit.beta, mvb.mvbfit(X, Y).beta, atol=1e-7)
    assert (fit.outcomes.names, fit.outcomes.levels[0]) == (("a", "b"), ("low", "high"))
    columns = ["a", "b", "x", "s", "day", "p"]
    fit, clean = (mvb.mvbfit("a + b ~ .", data=d) for d in (form(RANKED[columns]), D[columns]))
    assert_allclose(fit.predict(form(RANKED)), clean.predict(D), atol=1e-7)


def test_category_order_decides_the_events_of_the_classifier():
    ranked = RANKED.assign(b=pd.Categorical(np.where(D.b, "high", "low"), ["low", "high"]))
    found, expected = (MVBClassifier(lambda_=0.01).fit(X, d[["a", "b"]]) for d in (ranked, D))
    assert_allclose(found.predict_proba(X), expected.predict_proba(X), atol=1e-6)


def test_a_repeated_name_is_an_error_where_it_is_used():
    data = pd.concat([D, D.z.rename("x")], axis=1)
    for right in ("x", "."):
        with pytest.raises(ValueError, match="more than one column named 'x'"):
            mvb.unifit(f"v ~ {right}", data)
    assert_array_equal(design("z", data), D[["z"]])


def test_new_rows_are_matched_by_name():
    fit, flipped = mvb.mvbfit(X, Y), D[["v", "z", "x"]][:1]
    for row in (
        flipped.iloc[0],
        flipped.iloc[0].to_dict(),
        flipped.to_dict("list"),
        flipped.to_dict("records"),
        flipped.to_records(),
        flipped.to_records()[0],
        list(flipped.itertuples()),
        pd.Series(X.to_numpy()[0]),
    ):
        assert_allclose(fit.predict(row), fit.predict(X[:1]))
    with pytest.raises(ValueError, match="lacks the columns 'x'"):
        fit.predict(flipped.iloc[0][:2])
    single = mvb.mvbfit(D.x, Y)
    assert_allclose(single.predict(flipped.iloc[0]), single.predict(D.x[:1]))
    with pytest.warns(UserWarning, match="named 'z', and is taken for the column 'x'"):
        single.predict(D.z)


def test_arguments_for_each_column_are_matched_by_name():
    x = D[["x", "z", "age"]]

    def beta(x=x, **options):
        return oem.oem(x, D.v, lambda_=[0.1], **{"penalty": "lasso"} | options).beta[0]

    named = pd.Series({"age": 1.0, "z": 9.0, "x": 1.0})
    for factors in (
        named,
        named.to_frame(),
        {"z": 9},
        pl.DataFrame({"z": [9.0]}).with_columns(x=1),
    ):
        assert_array_equal(beta(penalty_factor=factors), beta(penalty_factor=[1, 9, 1]))
    assert_array_equal(beta(x.to_numpy(), penalty_factor=named), beta(penalty_factor=[1, 9, 1]))
    grouped = {"penalty": "grp.lasso", "group_weights": {"near": 4, "far": 1}}
    assert_array_equal(
        beta(groups={"age": "far", "x": "near", "z": "far"}, **grouped),
        beta(penalty="grp.lasso", groups=[2, 1, 1], group_weights=[1, 4]),
    )
    with pytest.raises(ValueError, match="names 'Z'"):
        beta(penalty_factor={"Z": 1})
    with pytest.raises(ValueError, match="groups lacks a value for 'age'"):
        beta(groups={"x": 1, "z": 1}, **grouped)

    by_term = mvb.unilps("v ~ s + x", D, penalty_factor={"s": 0}, nlambda=4)
    by_place = mvb.unilps("v ~ s + x", D, penalty_factor=[0, 0, 0, 1], nlambda=4)
    assert_array_equal(by_term.beta, by_place.beta)
    path = {"kappa": 3, "nt": 5, "group": True}
    assert_array_equal(
        mvb.libra.lb(x, D.v, index={"z": 1, "x": 2, "age": 1}, **path).path,
        mvb.libra.lb(x, D.v, index=[2, 1, 1], **path).path,
    )


def test_tables_of_coefficients_and_products_are_matched_by_name():
    xtx, xty = X.T @ X / N, X.T @ D.v / N
    expected = oem.oem_xtx(xtx, xty, **LASSO).beta[0]
    assert_allclose(oem.oem_xtx(xtx[::-1], xty[::-1], **LASSO).beta[0], expected)
    fit = mvb.mvbfit(X, Y, intercept=True)
    x, y = X[["z", "x"]], Y[["b", "a"]]
    assert_allclose(mvb.loglike(x, y, fit.coef(), "mvbernoulli"), -fit.loglik / N)
    assert_array_equal(mvb.mvb_simu(fit.coef()[1:], x).beta, fit.beta[:0:-1])
    start = mvb.stepfit(X, Y, intercept=True, tuning="bic")
    assert (start.beta == 0).any()
    assert mvb.stepfit(x, y, start=start, tuning="bic").steps == []


def test_labels_match_across_types_but_never_loosely():
    day = datetime.date(2020, 3, 1)
    spellings = [pd.Timestamp(day), np.datetime64(day, "ns"), "2020-03-01", pd.Period(day, "D")]
    assert match_labels(spellings, [0, day]).tolist() == [1] * 4
    labels = ["1", "1.0", decimal.Decimal(1), b"u", "TRUE", np.float32(0.1), "3", "v"]
    assert match_labels(labels, [0.1, 1, "u"]).tolist() == [1, 1, 1, 2, 1, 0, -1, -1]
    assert match_labels(["1", 1, 2.0], ["01", "001", "2"]).tolist() == [-1, -1, 2]
    assert match_labels(["02"], ["2"]).tolist() == [-1]


def test_mvbme_matches_groups_across_types_and_counts_new_ones():
    fit = mvb.mvbme("a ~ x", data=D, z="g")
    expected = fit.predict(D, groups="g")
    for groups in (D.g.astype(str), D.g * 1.0, pa.array(D.g), D.g.astype(str).astype("category")):
        assert_array_equal(fit.predict(D, groups=groups), expected)
    assert_array_equal(fit.predict(pa.table(D), groups="g"), expected)
    dated = mvb.mvbme("a ~ x", data=D, z=D.g.to_numpy().astype("M8[D]").astype("M8[ns]"))
    assert_allclose(dated.predict(D, groups=D.g.to_numpy().astype("M8[D]")), expected)
    with pytest.warns(
        UserWarning, match=rf"2 of the labels.* {(D.g > 1).sum()} rows.*: [45], [45]"
    ):
        fit.predict(D, groups=D.g + 2)


def test_rows_in_another_order_warn_wherever_they_meet():
    moved, fit = D.sample(frac=1, random_state=0), mvb.mvbfit(X, Y)
    for call in (
        lambda: mvb.mvbfit(X, {"a": D.a, "b": moved.b}),
        lambda: mvb.unifit("v ~ x", D, weights=moved.g),
        lambda: mvb.unifit("v ~ x", {"v": D.v, "x": moved.x}),
        lambda: mvb.mvbme(X, D.a, moved.g),
        lambda: oem.cv_oem(X, D.v, foldid=moved.g, nlambda=3),
        lambda: fit.predict({"x": D.x, "z": moved.z}),
        lambda: fit.predict(X, given=moved[["a"]]),
        lambda: fit.predict(X, given={"a": moved.a}),
    ):
        with pytest.warns(UserWarning, match=r"index of .* in another order"):
            call()


@pytest.mark.filterwarnings("ignore:the weights sum")
@pytest.mark.parametrize(
    "numbers",
    [
        lambda w: oem.oem(X, D.a, "binomial", weights=w, **LASSO).beta[0],
        lambda w: oem.big_oem(X[["x"]], D.v, weights=w, nlambda=4).beta[0],
        lambda w: mvb.mvblps(X, Y, lambda_=[0.02], standardize=True, weights=w).beta,
        lambda w: mvb.libra.iss(X, D.v, weights=w).path,
    ],
)
def test_no_fit_jumps_where_the_weights_sum_to_one(numbers):
    share = D.z / D.z.sum()
    assert_allclose(numbers(share * (1 - 1e-12)), numbers(share * (1 + 1e-12)), 1e-5, 1e-7)
