"""One table of the forms that data may take, against every public function that takes data."""

import decimal
import inspect
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
import mvb.estimators
import oem
import oem.estimators
from tests.shared.fits import FITS, FOLDS, Fit, X


def read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


def frame(a, prefix="c"):
    return pd.DataFrame(a).add_prefix(prefix)


def each(one, several):
    return lambda a: one(a) if a.ndim == 1 else several(frame(a))


FORMS = {
    "list": np.ndarray.tolist,
    "int8": lambda a: a.astype(np.int8),
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=0)[::-2],
    "read-only": read_only,
    "masked": np.ma.masked_array,
    "pandas": lambda a: pd.DataFrame(a, np.arange(len(a))[::-1]).squeeze(axis=1),
    "nullable": lambda a: frame(a).astype("Int64").squeeze(axis=1),
    "polars": each(pl.Series, pl.from_pandas),
    "lazy polars": each(pl.Series, lambda d: pl.from_pandas(d).lazy()),
    "arrow": each(pa.array, pa.table),
    "dask": each(lambda a: dd.from_pandas(pd.Series(a), 2), lambda d: dd.from_pandas(d, 2)),
}

# These hold numbers, and so are forms of covariates, but not of labels.
NUMERIC_FORMS = {
    "decimal": lambda a: frame(a).map(decimal.Decimal),
    "dates": lambda a: frame(a.astype(int).astype("M8[D]").astype("M8[s]")),
    "durations": lambda a: frame(a).apply(pd.to_timedelta, unit="D"),
}


def estimator(kind, response, **options):
    def call(x, y, folds, weights):
        return kind(**options).fit(x, y, weights)

    return Fit(call, lambda model: model.coef_, response, function=kind)


def direct(function, response, call):
    return Fit(
        lambda x, y, folds, weights: call(x, y, weights), np.asarray, response, False, function
    )


CALLS = {
    **FITS,
    "MVBClassifier": estimator(mvb.estimators.MVBClassifier, "several", lambda_=0.01),
    "OEMRegressor": estimator(oem.estimators.OEMRegressor, "numeric", lambda_=0.01),
    "OEMClassifier": estimator(oem.estimators.OEMClassifier, "binary", lambda_=0.01),
    "stability": direct(
        mvb.stability,
        "several",
        lambda x, y, w: mvb.stability(mvb.stepfit, x, y, weights=w, replicates=2).frequency,
    ),
    "compare_groups": direct(
        mvb.compare_groups,
        "several",
        lambda x, y, w: mvb.compare_groups(x, y, FOLDS < 2, weights=w, replicates=19).statistic,
    ),
    "scan": direct(mvb.scan, "several", lambda x, y, w: mvb.scan(x, y, weights=w).z),
    "loglike": direct(
        mvb.loglike, "binary", lambda x, y, w: mvb.loglike(x, y, [1, 2, 3], "binomial", weights=w)
    ),
    "mvb_simu": direct(
        mvb.mvb_simu, "none", lambda x, y, w: mvb.mvb_simu(np.eye(3), x, rng=0).response
    ),
}
every_call = pytest.mark.parametrize("name", CALLS)
every_fit = pytest.mark.parametrize("name", FITS)


def test_no_public_function_is_left_out():
    modules = (mvb, oem, mvb.libra, mvb.estimators, oem.estimators)
    public = [getattr(module, name) for module in modules for name in module.__all__]
    takes_data = {
        item
        for item in public
        if inspect.isfunction(call := getattr(item, "fit", item))
        and {"x", "X", "formula", "xtx"} & set(inspect.signature(call).parameters)
    }
    assert takes_data - {call.function for call in CALLS.values()} == {oem.oem_xtx}


def predictions(result, x):
    found = result.predict(x) if hasattr(result, "predict") else 0
    return getattr(found, "fit", found)


@every_call
@pytest.mark.filterwarnings("error:.*index", "ignore:X has feature names")
def test_every_form_gives_the_same_fit_and_predictions(name):
    call = CALLS[name]
    x, y, weights = call.x.copy(), call.y.copy(), 1.0 + FOLDS % 2
    clean = call.run(x, y, weights)
    expected, predicted = call.numbers(clean), predictions(clean, x)
    assert np.isfinite(expected).all() and expected.any()
    assert_array_equal(x, call.x)
    assert_array_equal(y, call.y)
    for kind, form in (FORMS | ({} if name in ("ising", "potts") else NUMERIC_FORMS)).items():
        other = FORMS.get(kind, np.asarray)
        result = call.run(form(x), other(y), other(weights))
        assert_allclose(call.numbers(result), expected, atol=1e-6, err_msg=kind)
        assert_allclose(predictions(result, form(x)), predicted, atol=1e-6, err_msg=kind)


LAZY = {
    "dask": lambda d: dd.from_pandas(d, 3).map_partitions(lambda part: part.sample(frac=1)),
    "polars": lambda d: pl.from_pandas(d.reset_index()).lazy().unique(),
}


@pytest.mark.parametrize("kind", LAZY)
@pytest.mark.parametrize(
    "name", [name for name in CALLS if name not in ("mvb_simu", "stability", "compare_groups")]
)
def test_parts_of_a_lazy_table_in_no_fixed_order_stay_paired(name, kind):
    call, weights = CALLS[name], 1.0 + FOLDS % 2
    parts = [frame(call.x), frame(call.y, "y"), frame(FOLDS, "fold"), frame(weights, "weight")]
    lazy = LAZY[kind](pd.concat(parts, axis=1))
    pick = lazy.select if kind == "polars" else lazy.__getitem__
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A column-vector y")
        found = call.call(*(pick(list(part.columns)) for part in parts))
    assert_allclose(call.numbers(found), call(call.x, call.y, weights), atol=1e-5)


@pytest.mark.parametrize("kind", [kind for kind in FORMS | NUMERIC_FORMS if kind != "pandas"])
def test_cross_products_take_every_form(kind):
    xtx, xty = np.array([[2.0, 1], [1, 3]]), np.array([3.0, -1])
    found = oem.oem_xtx((FORMS | NUMERIC_FORMS)[kind](xtx), FORMS.get(kind, list)(xty), nlambda=3)
    assert_allclose(found.beta[0], oem.oem_xtx(xtx, xty, nlambda=3).beta[0])


@every_fit
def test_new_rows_are_matched_by_name_in_every_form(name):
    x = frame(FITS[name].x)
    result = FITS[name].run(x)
    if hasattr(result, "predict"):
        row, expected = x.iloc[:1, ::-1], predictions(result, x[:1])
        lazy = pl.from_pandas(row).lazy(), dd.from_pandas(row, 1)
        for newx in (row.iloc[0], row.to_dict("list"), pa.table(row), *lazy):
            assert_allclose(predictions(result, newx), expected, err_msg=str(type(newx)))


@every_call
def test_masks_and_repeated_names_are_refused(name):
    call = CALLS[name]
    with pytest.raises(ValueError, match=r"missing|NaN"):
        call.run(np.ma.masked_array(call.x, call.x == 1))
    with pytest.raises(ValueError, match=r"more than one column|unique|uplicate"):
        call.run(frame(call.x).set_axis(["u", "v", "u"], axis=1))


@every_call
def test_rows_in_another_order_warn(name):
    if name != "mvb_simu":
        with pytest.warns(UserWarning, match="index"):
            CALLS[name].run(frame(CALLS[name].x), weights=pd.Series(np.ones(len(X)))[::-1])


@every_fit
def test_weights_that_are_not_counts_warn_unless_they_are_said_to_be_sampling_weights(name):
    fit, shares = FITS[name], np.full(len(X), 1 / len(X))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            fit.run(weights=shares)
        except ValueError as error:
            assert "degrees of freedom" in str(error)
    assert any("weights sum to 1 over 240 rows" in str(warning.message) for warning in seen)
    if "weight_type" in inspect.signature(fit.function).parameters:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "the weights sum")
            fit.call(fit.x, fit.y, FOLDS, shares, weight_type="sampling")


@every_fit
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_column_that_is_constant_up_to_round_off_is_constant(name):
    fit = FITS[name]
    if fit.binary_x or name == "potts":
        return
    ones, z = np.ones(len(X)), np.linspace(1, 9, len(X))

    def outcome(column):
        try:
            return fit(np.c_[fit.x, ones, column])
        except ValueError as error:
            return str(error)

    found, expected = outcome((z + 0.1) - z), outcome(0.1 * ones)
    if isinstance(expected, str):
        assert found == expected
    else:
        assert_allclose(found, expected, 1e-6, 1e-6)
