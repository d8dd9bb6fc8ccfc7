"""Formulas: what r_parity cannot ask of R, from Python's spellings to what a fit freezes."""

import copy
import datetime
import decimal
import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special, stats

import mvb
import oem
from tests.mvb.base.input.table import D, N, X, Y, design

x, z, age, g, p, q, s = (D[name] for name in ("x", "z", "age", "g", "p", "q", "s"))
SMALL = D.astype({"age": "int8", "g": "uint8"})
KNOTS, SCORES, WEIGHTS = np.array([3.0, 6.0]), {"u": 1, "v": 5, "w": 2}, np.array([0, 7.0, 1, 3])


def squared(values):
    return values * values


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("I(age^2)", age**2),
        ("I(g - 2)", g - 2),
        ("np.log(age)", np.log(age)),
        ("squared(age)", age**2),
        ("np.add(p, q)", 1 * p + q),
        ("I(p + q)", 1 * p + q),
        ("I(-p)", -1 * p),
        ("I(~p)", ~p),
        ("np.invert(p)", ~p),
        ("I(not p or q and x > 0)", ~p | (q & (x > 0))),
        ("I(x > 0 & p == TRUE)", (x > 0) & p),
        ("x > 0", x > 0),
        ("I(z > '4')", z > 4),
        ("I(s != ifelse(p, 'u', 'v'))", s != np.where(p, "u", "v")),
        ("I(factor(g) == 2)", g == 2),
        ("I(g %in% 2:3)", g > 1),
        ("I(s in ['u', 'w'])", s != "v"),
        ("I(x * (2 %in% c(1, 2)) * (1 < 2) * (TRUE & !FALSE))", x),
        ("{x + 1}", x + 1),
        ("2.5:x", 2.5 * x),
        ("I(age // 10 % 3)", age // 10 % 3),
        ("I(z * math.pi + 1L)", z * np.pi + 1),
        ("Q('x')", x),
        ("base::log(z, base = 10)", np.log10(z)),
        ("qlogis(plogis(x))", x),
        ("x.abs().clip(0, 1)", x.abs().clip(0, 1)),
        ("s.map({'u': 1, 'v': 5, 'w': 2})", s.map(SCORES)),
        ("s.map(SCORES)", s.map(SCORES)),
        ("WEIGHTS[g]", WEIGHTS[g]),
        ("x.apply(lambda v: v ** 2)", x**2),
        ("I(x if len(KNOTS) else z)", x),
        ("np.array([v * 2 for v in x])", 2 * x),
        ("np.column_stack([x, z])[:, 1]", z),
        ("I(np.c_[x, z])", X),
        ("I(sum([x, z]) * 0x10)", 16 * (x + z)),
        ("np.column_stack(np.modf(z))", np.transpose(np.modf(z))),
        ("I(s + '-' + g.astype(str) == 'u-1')", (s == "u") & (g == 1)),
        ("I(paste(s, g, 'a', sep = '') == 'u1a')", (s == "u") & (g == 1)),
        ("C(g, levels=range(3, 0, -1))", np.transpose([g == 2, g == 1])),
        ("I(cbind(x, z) %*% c(1, 2))", x + 2 * z),
        ("cbind(x, z)[, 2]", z),
        ("cbind(x, z, age)[, -1]", D[["z", "age"]]),
        ("I(cbind(x, z) * z)", X.mul(z, axis=0)),
        ("day.dt.month", D.day.dt.month),
        ("(day - as.Date('2020-01-01')).dt.days", 5 * age),
        ("(day + 1).dt.day", (D.day + pd.Timedelta(days=1)).dt.day),
        ("I(day > as.Date('2020-01-01') + 200)", age > 40),
        ("I(day - min(day))", 5 * (age - age.min())),
        ("as.Date(as.character(day))", 18262 + 5 * age),
        ("as.numeric(as.character(factor(age)))", age),
        ("as.logical(as.character(p))", p),
        ("as.logical(g - 1)", g > 1),
        ("cut(z, seq(0, 9, 3), labels = FALSE)", np.ceil(z / 3)),
        ("cut(g, seq(1, 3, length.out = 3), include.lowest = TRUE)", g > 2),
        ("cut(z, c(0, 5, 9), c('low', 'high'))", z > 5),
        ("factor(g, labels = c('few', 'few', 'many'))", g > 2),
        ("factor(g, contr.sum)", np.array([[1, 0], [0, 1], [-1, -1]])[g - 1]),
        ("factor(g, labels = 'L')", np.transpose([g == 2, g == 3])),
        ("I(as.Date(c('2020-06-01'))[0] < day)", 5 * age > 152),
        ("pd.cut(z, [0, 5, 9], right=False, labels=['a', 'b'])", z >= 5),
        ("C(g, base = 3)", np.transpose([g == 1, g == 2])),
        ("I((x - mean(x)) / sd(x))", stats.zscore(x, ddof=1)),
        ("I(x - x.median() - np.mean(z))", x - x.median() - z.mean()),
        ("I(x / max(range(x, z)))", x / z.max()),
        ("I(z > quantile(z, 0.25))", z > z.quantile(0.25)),
        ("scale(z, 1, 2)", (z - 1) / 2),
        ("pd.qcut(z, 4, labels=False)", pd.qcut(z, 4, labels=False)),
        ("pd.cut(z, 2)", pd.cut(z, 2, labels=False)),
        ("cut(z, 2)", pd.cut(z, 2, labels=False)),
    ],
)
def test_an_expression_has_its_value_in_the_fit_and_in_a_few_new_rows(right, expected):
    fit = mvb.unifit(f"v ~ {right}", SMALL)
    expected = np.reshape(np.asarray(expected, dtype=float), (N, -1))
    assert_allclose(fit.beta, mvb.unifit(np.c_[np.ones(N), expected], D.v).beta, 1e-7, 1e-9)
    for opened in (fit, pickle.loads(pickle.dumps(fit))):
        assert_allclose(opened.covariates.read(D[5:7]), expected[5:7], atol=1e-12)


@pytest.mark.parametrize(
    "right",
    [
        "s*x + I(z**2) + {x*z}",
        "0 + s + s:x",
        "s / x",
        "(x + z + age)**2",
        "C(s, contr.sum) + C(g, Treatment(2)):x",
        "C(s, contr.helmert) + C(g, contr.poly)",
        "C(s, levels=['w', 'u', 'v']) + C(g, contr.diff)",
        "C(g, {'first': [1, 0, -1], 'second': [0, 1, 0]})",
        "center(x) + standardize(z) + scale(age, ddof=0)",
        "poly(x, 3) + poly(z, 2, raw=True)",
        "bs(x, df=5) + bs(z, knots=KNOTS, degree=2)",
        "bs(z, df=5, include_intercept=True, extrapolation='clip')",
        "cr(z, df=3, constraints='center') + cc(x, df=3, constraints='center')",
        "0 + hashed(age, 3)",
        "I((x > 0) & (z < 5)) + p + np.exp(x)",
    ],
)
def test_formulaics_spellings_give_its_columns_under_its_names(right):
    theirs = formulaic.model_matrix(right, D, context={"KNOTS": KNOTS})
    theirs = theirs.drop(columns="Intercept", errors="ignore")
    covariates = pickle.loads(pickle.dumps(mvb.unifit(f"v ~ {right}", D))).covariates
    assert covariates.names == tuple(theirs.columns)
    assert_allclose(covariates.read(D[:9]), theirs.to_numpy(float)[:9], atol=1e-10)


@pytest.mark.parametrize(
    "name", ["m^2", "it's", "a ~ b", "a`b", "Intercept", "1", ".", "x.1", "é", "log", "in", "NA"]
)
def test_a_column_may_have_any_name(name):
    data, quoted = pd.DataFrame({"v": D.v, name: z}), "`{}`".format(name.replace("`", "\\`"))
    assert mvb.unifit("v ~ .", data).covariates.names == (name,)
    assert_allclose(design(f"log({quoted}) + {quoted}", data), np.c_[np.log(z), z])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("v", "has the form"),
        ("v ~ x +", "ends too soon"),
        ("v ~ x z", "unexpected 'z' after 'v ~ x'"),
        ("v ~ log(x", "ends too soon"),
        ("v ~ x[0", "never closed"),
        ("v ~ x$", "ends too soon"),
        ("v ~ {x, z}", "one expression"),
        ("v ~ I(1 < z < 3)", "do not chain"),
        ("v ~ x + 2", "not a term"),
        ("v ~ x^z", "whole number"),
        ("v ~ log(.)", "dot"),
        ("v ~ absent", "'absent' is not a column"),
        ("none ~ absent", "none of the variables"),
        ("v ~ absent(x)", "function 'absent'"),
        ("v ~ pi", "not a column"),
        ("v ~ KNOTS", "200 rows but KNOTS has 2"),
        ("v ~ np.arange(200)", "uses no column"),
        ("v ~ I(x * KNOTS)", "operand has 2"),
        ("v ~ ifelse(p, KNOTS, 1)", "operand has 2"),
        ("v ~ log(s)", "needs numbers"),
        ("v ~ log(g - 1)", r"infinite value in column 'log\(g - 1\)'"),
        ("v ~ scale(log(g - 1))", "infinite value"),
        ("v ~ scale((z + 0.1) - z)", "constant"),
        ("v ~ log(-z)", "no rows are left"),
        ("v ~ poly(log(-z), 2)", "no finite value"),
        ("v ~ poly(g, 3)", "distinct values"),
        ("v ~ poly(cbind(x, z), 2)", "one column"),
        ("v ~ bs(z, knots = 20)", "must lie between"),
        ("v ~ ns(0 * z)", "more than one value"),
        ("v ~ cut(z, c(1, 1, 9))", "distinct"),
        ("v ~ cut(z, 3, c('a', 'b'))", "2 labels for 3 levels"),
        ("v ~ relevel(s, 'none')", "ref must"),
        ("v ~ relevel(ordered(s), 'u')", "keeps its order"),
        ("v ~ C(s, Treatment('none'))", "contrasts"),
        ("v ~ C(s, base = 4)", "from 1 to 3"),
        ("v ~ factor(cbind(x, z))", "matrix cannot"),
        ("v ~ I(factor(s) > 'u')", "without an order"),
        ("v ~ I(ordered(s) > 'x')", "not one of the ordered"),
        ("v ~ I(s > 1)", "as.numeric"),
        ("v ~ I(x > 'u')", "cannot be compared"),
        ("v ~ I(s:g)", "interaction"),
        ("v ~ c(x, z)", "cbind"),
        ("v ~ x[, 1]", "only a matrix"),
        ("v ~ x:offset(z)", "term of its own"),
        ("v ~ offset(cbind(x, z))", "one column"),
        ("v ~ x + (1 | g)", "mvbme"),
        ("v ~ x | g", "mvbme"),
        ("cbind(v, z) ~ x", "one response"),
        ("cbind(v, v) ~ x", "more than one column named 'v'"),
    ],
)
def test_an_error_names_its_cause_in_plain_text(formula, message):
    with pytest.raises(ValueError, match=message) as caught:
        mvb.unifit(formula, D)
    assert "\x1b" not in str(caught.value)


@pytest.mark.parametrize(
    ("right", "lost"),
    [
        ("scale(log(x))", x < 0),
        ("poly(sqrt(x), 2)", x < 0),
        ("I(log(x) - mean(log(x)))", x < 0),
        ("np.where(log(x) > 0, 1, 0)", x < 0),
        ("C(np.sign(log(x)))", x < 0),
        ("pd.cut(z, [2, 5, 9])", z <= 2),
        ("factor(s, exclude = 'u')", s == "u"),
        ("ifelse(p, NA, x)", p),
        ("lag(x)", np.arange(N) == 0),
    ],
)
def test_what_a_transform_leaves_undefined_drops_its_rows(right, lost):
    with pytest.warns(UserWarning, match=f"dropped {lost.sum()} of {N}"):
        fit = mvb.unifit(f"v ~ {right}", D)
    assert fit.nobs == N - lost.sum() and np.isfinite(fit.beta).all()
    with pytest.raises(ValueError, match=f"undefined in newx, first at row {lost.argmax()}"):
        fit.predict(D)


@pytest.mark.parametrize("right", ["x.fillna(0)", "is.na(x)", "factor(x > 0, exclude = NULL)"])
def test_a_formula_may_handle_missing_values_itself(right):
    data = D.assign(x=x.where(p))
    fit = mvb.unifit(f"v ~ {right}", data)
    assert fit.nobs == N
    assert_allclose(fit.predict(data).mean(), D.v.mean())


def test_a_fit_remembers_the_range_of_dates_and_of_numbers_that_it_cuts():
    data = D.assign(day=D.day.dt.date, x=x.where(p))
    fit = mvb.mvbfit("a + b ~ day + cut(z, 2) + factor(g) + x.fillna(0)", data=data)
    grids = {name: fit.profile.values_of(fit.covariates, name) for name in ("day", "z", "g", "x")}
    assert grids.pop("g").tolist() == [1, 2, 3]
    for name, grid in grids.items():
        column = D.assign(x=data.x)[name]
        assert (len(grid), grid[0], grid[-1]) == (101, column.min(), column.max())
        assert np.isfinite(fit.profile.rows(fit.covariates, None, (name, grid))).all()


def test_a_spline_warns_when_it_extrapolates():
    with pytest.warns(UserWarning, match="extrapolates for 1 values"):
        design("bs(z, df = 4)", new={"z": [5, 10]})


def test_what_is_wrong_with_the_data_is_named():
    for data, options, message in [
        (D[:0], {}, "no rows"),
        (X.to_numpy(), {}, "data frame or a dict"),
        (D, {"weights": "w"}, "'w' is not a column"),
        (D, {"weights": [1, 2]}, "200 rows but weights has 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            mvb.unifit("v ~ x", data, **options)


def test_the_left_side():
    def names(left, data=D):
        return mvb.mvbfit(f"{left} ~ z", data=data).outcomes.names

    assert names("(x > 0) + (!p)") == ("x > 0", "!p")
    assert names("cbind(high = a, b)") == ("high", "b")
    assert names(". - q", D[["a", "z", "q", "b"]]) == ("a", "b")
    assert names("m", {"m": Y.to_numpy(), "z": z}) == ("m[0]", "m[1]")
    assert_allclose(mvb.unifit("v + z ~ x", D).beta, mvb.unifit("I(v + z) ~ x", D).beta)
    with pytest.raises(ValueError, match="joined by"):
        names("a * b")
    with pytest.raises(ValueError, match="no outcome"):
        names(".", D[["z"]])
    with pytest.warns(UserWarning, match="on the right of the formula too"):
        assert mvb.unifit("v ~ v + x", D).covariates.names == ("x",)
    with pytest.warns(UserWarning, match="only one level"):
        assert mvb.unifit("v ~ s + x", D[s == "u"]).covariates.names == ("x",)


def test_a_fit_freezes_the_callers_constants_and_functions():
    k, knots = 2.0, KNOTS.copy()

    def cut(values):
        return values * k * WEIGHTS[1]

    fit = mvb.unifit("v ~ I(x * k) + ns(z, knots = knots) + cut(age)", D)
    before, stored = fit.predict(D), pickle.dumps(fit)
    assert_array_equal(pickle.loads(stored).predict(D), before)  # finds the local function here
    k, knots[0] = 5.0, 2.0
    assert_array_equal(fit.predict(D.assign(k=9)), before)
    assert_array_equal(copy.deepcopy(fit).predict(D), before)
    assert b"formulaic" not in stored


def test_a_fit_freezes_what_it_read_from_the_callers_objects():
    class Settings:
        k = 2.0

    fit = mvb.unifit("v ~ I(x * Settings.k) + I(z > np.random.uniform(2, 8))", D)
    before, Settings.k = fit.predict(D), 5.0
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(D), before)


def test_a_function_that_a_pickle_lost_is_named():
    def fitted():
        twice = lambda values: 2 * values  # noqa: E731, F841
        return pickle.dumps(mvb.unifit("v ~ twice(x) + I(z * math.e)", D))

    with pytest.raises(ValueError, match="function 'twice'"):
        pickle.loads(fitted()).predict(D)
    assert math.e


def test_variables_of_the_caller_are_columns_that_new_rows_supply():
    extra, frame = z.to_numpy(), D  # noqa: F841
    expected = mvb.unifit("v ~ x + z", D).predict(D[:3])
    fit = mvb.unifit("v ~ x + extra", D)
    assert_allclose(fit.predict(D[:3].assign(extra=z[:3])), expected)
    with pytest.raises(ValueError, match="lacks the columns 'extra'"):
        fit.predict(D)
    assert_allclose(mvb.unifit("frame$v ~ frame.x + frame['z']").predict(D[:3]), expected)


def test_a_transform_that_cannot_be_frozen_says_so():
    fit = mvb.unifit("v ~ stats.zscore(x) + z.rank()", D)
    with pytest.warns(UserWarning, match=r"zscore\(x\), z.rank\(\) gives each row"):
        fit.predict(D[:5])


def test_new_rows_of_another_kind_are_converted():
    data = D.assign(c=g.astype("category"), t=g.astype(str))
    fit = mvb.unifit("v ~ c:x + t:z + p + I(age^2) + day", data)
    expected, first = fit.predict(data), data.iloc[0]
    for changes in [
        {"c": g * 1.0, "t": g, "p": p * 1, "age": age.astype(str)},
        {"c": g.astype(str), "p": p.astype(str), "day": D.day.astype(str)},
        {"c": pd.Categorical(g, [3, 2, 1, 0]), "age": age.map(decimal.Decimal)},
        {"day": D.day.dt.date, "age": age.astype("category")},
    ]:
        assert_allclose(fit.predict(data.assign(**changes)), expected)
    for row in (first, first.to_dict(), [first.to_dict()], next(data.itertuples())):
        assert_allclose(fit.predict(row), expected[:1])
    assert_allclose(fit.predict({**first, "x": [first.x] * 2}), expected[[0, 0]])


@pytest.mark.parametrize(
    ("right", "changes", "message"),
    [
        ("x", {"x": s}, "'x' holds labels, such as"),
        ("x", {"x": D.day}, "'x' holds dates"),
        ("day", {"day": 2020}, "'day' holds numbers"),
        ("day - 1 + as.numeric(span)", {"span": "soon"}, "'span' holds labels"),
        ("p", {"p": g}, "'p' holds numbers"),
        ("I(s == 'u')", {"s": g}, "never saw in 's'"),
        ("s", {"s": "new"}, "never saw in 's': 'new'"),
        ("factor(g)", {"g": 7}, r"factor\(g\).*never saw: 7"),
        ("log(z)", {"z": z.where(p)}, "missing value in column 'z'"),
        ("log(z)", {"z": 0}, "infinite"),
        ("x", {"x": X.to_numpy()}, "is a matrix"),
        ("x + z", {"x": [1.0, 2.0]}, "'x' has 2 rows but 'z' has 200"),
        ("x", {"x": []}, "no rows"),
    ],
)
def test_new_rows_that_cannot_be_converted_are_named(right, changes, message):
    data = D.assign(span=[datetime.timedelta(days) for days in g])
    with pytest.raises(ValueError, match=message):
        mvb.unifit(f"v ~ {right}", data).predict({**data, **changes})


def test_a_matrix_is_one_variable():
    expected = mvb.unifit("v ~ x + z", D).predict(D)
    for matrix in (X, X.to_numpy().tolist(), sparse.csr_array(X)):
        fit = mvb.unifit("v ~ m", {"v": D[["v"]], "m": matrix})
        assert fit.covariates.names == ("m[0]", "m[1]")
        assert_allclose(fit.predict({"m": X[["z", "x"]] if matrix is X else X}), expected)
    assert_allclose(fit.predict({"m": X.to_numpy()[0]}), expected[:1])
    with pytest.raises(ValueError, match="3 columns"):
        fit.predict({"m": np.ones((2, 3))})
    with pytest.warns(UserWarning, match=f"dropped {(z > 8).sum()} of"):
        mvb.unifit("v ~ m", {"v": D.v, "m": np.ma.masked_greater(X.to_numpy(), 8)})


def test_threads_predict_at_once_and_leave_the_warning_filters_alone():
    fit, filters = mvb.unifit("v ~ s + cr(z, df=3, constraints='center')", D), warnings.filters[:]

    def predicted(i):
        try:
            return fit.predict(D[i : i + 1].assign(**{"s": "new"} if i % 2 else {}))[0]
        except ValueError:
            return np.nan

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(predicted, range(40)))
    assert_allclose(found, np.where(np.arange(40) % 2, np.nan, fit.predict(D[:40])))
    assert warnings.filters == filters


def test_a_thousand_terms_need_no_deep_recursion():
    data = {f"x{j}": np.full(3, 1.0 * j) for j in range(1200)}
    frame = pd.DataFrame({**data, "v": [1, 2, 4], "g": [1.0, 1.0, 2.0]})
    fit = oem.oem(f"v ~ {' + '.join(data)} + C(g)", data=frame, lambda_=[1.0])
    assert fit.covariates.names[-1] == "C(g)[T.2.0]"
    assert_array_equal(fit.covariates.read(frame[2:])[0], [*range(1200), 1])


@pytest.mark.parametrize(
    "method",
    [
        mvb.unifit,
        lambda formula, data: mvb.unilps(formula, data, nlambda=5),
        lambda formula, data: oem.oem(formula, data=data, nlambda=5),
        lambda formula, data: oem.oemfit(formula, data, nlambda=5),
    ],
)
def test_a_gaussian_offset_comes_off_the_response_and_back_in_predictions(method):
    fit, plain = method("v ~ x + offset(z) + offset(g)", D), method("I(v - z - g) ~ x", D)
    assert_allclose(fit.predict(D).T, plain.predict(D).T + (z + g).to_numpy())


def test_offsets_in_held_out_predictions_and_nested_tests():
    options = {"data": D, "nlambda": 4, "keep": True, "nfolds": 3}
    fit, plain = oem.cv_oem("v ~ x + offset(z)", **options), oem.cv_oem("v - z ~ x", **options)
    assert_allclose(fit.fit_preval[0], plain.fit_preval[0] + z.to_numpy()[:, None])
    assert mvb.unifit("v ~ x + z", D).lrt(mvb.unifit("v ~ x + offset(z)", D)).df == 1


@pytest.mark.parametrize("offset", ["z / 2", "z - 12"])
def test_a_binomial_offset_is_in_the_likelihood(offset):
    formula, shift = f"a ~ x + offset({offset})", D.eval(offset).to_numpy()
    fit, columns = mvb.unifit(formula, D, "binomial"), np.c_[np.ones(N), x]
    mean = special.expit(columns @ fit.beta[:, 0] + shift)
    assert_allclose(fit.predict(D), mean)
    assert_allclose(columns.T @ (D.a - mean), 0, atol=1e-6)
    assert_allclose(fit.cov, np.linalg.inv(columns.T * mean * (1 - mean) @ columns), 1e-6)
    assert_allclose(fit.loglik, stats.bernoulli.logpmf(D.a, mean).sum())
    lasso = mvb.unilps(formula, D, "binomial", lambda_=[0.02])
    assert_allclose(columns.T @ (D.a - lasso.predict(D)) / N, [0, 0.02], atol=1e-6)
    assert mvb.unilps(formula, D, "binomial", nlambda=5).beta[1, 0] == 0


def test_an_offset_is_refused_elsewhere():
    for method in (mvb.mvbfit, mvb.patternsearch, mvb.libra.lb, mvb.mvbnet):
        with pytest.raises(ValueError, match=r"offset.*unifit"):
            method("a ~ p + offset(z)", data=D)
    with pytest.raises(ValueError, match="offset"):
        oem.oem("a ~ p + offset(z)", family="binomial", data=D)


@pytest.mark.parametrize("method", [mvb.unifit, mvb.unilps])
def test_successes_and_failures_are_their_trials(method):
    trials = D.assign(o=0.1 * g, n=1)
    table = trials.groupby(["s", "o", "p"], as_index=False)[["a", "n"]].sum()
    fit = method("cbind(a, n - a) ~ s + p + offset(o)", table, "binomial")
    expected = method("a ~ s + p + offset(o)", trials, "binomial")
    assert_allclose(fit.coef(), expected.coef(), atol=1e-6)
    assert fit.nobs == N


def test_what_are_not_counts_of_trials():
    for left, message in [
        ("a, -b", "-b is negative"),
        ("a, b, p", "3 col"),
        ("0*a, 0*b", "no succ"),
    ]:
        with pytest.raises(ValueError, match=message):
            mvb.unifit(f"cbind({left}) ~ x", D, "binomial")
    with pytest.warns(UserWarning, match="not whole"):
        mvb.unifit("cbind(z, 10 - z) ~ x", D, "binomial")


@pytest.mark.parametrize(
    ("bar", "options"),
    [
        ("(1 | s)", {"z": "s"}),
        ("(x | s)", {"z": "s", "random_design": "x"}),
        ("(0 + log(z) | s:g)", {"z": s + ":" + g.astype(str), "random_design": np.log(z)}),
    ],
)
def test_mvbme_reads_a_bar(bar, options):
    own = "0 +" in bar
    fit = mvb.mvbme(f"a ~ x + {bar}", data=D)
    expected = mvb.mvbme("a ~ x", data=D, random_intercept=not own, **options)
    assert_allclose(fit.loglik, expected.loglik)
    given = {"random_design": np.log(z)} if own else {}
    assert_allclose(
        fit.predict(D, groups=options["z"]),
        expected.predict(D, groups=options["z"], **given),
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("right", "options", "message"),
    [
        ("x", {}, "z is needed"),
        ("x | g", {}, "in parentheses"),
        ("(1 | g) + (1 | s)", {}, "one bar"),
        ("(1 | g / s)", {}, "one grouping"),
        ("(x || g)", {}, "correlated"),
        ("(1 | g)", {"z": "s"}, "place of z"),
        ("x + (1 | g)", {"random_design": "x"}, "replaces random_design"),
    ],
)
def test_bars_that_mvbme_cannot_fit(right, options, message):
    with pytest.raises(ValueError, match=message):
        mvb.mvbme(f"a ~ {right}", data=D, **options)
