"""Changes of the data that must not change the answer of any fitting function."""

import inspect
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvb
import oem
from problems import jobs
from tests.shared.contents import assert_holds, contents
from tests.shared.fits import FITS, plain

pytestmark = pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")

CLOSE = {"rtol": 1e-5, "atol": 1e-5}
# Each example costs whole fits, and one seed is no simpler than another.
FEW = settings(max_examples=settings().max_examples // 8, phases=[Phase.generate])
SEEDS = st.integers(0, 2**32 - 1)


@dataclass(frozen=True)
class Problem:
    x: pd.DataFrame
    y: pd.DataFrame | pd.Series
    folds: np.ndarray
    weights: np.ndarray | None

    def rows(self, rows):
        x, y = (part.iloc[rows].reset_index(drop=True) for part in (self.x, self.y))
        weights = None if self.weights is None else self.weights[rows]
        return Problem(x, y, self.folds[rows], weights)

    def fitted(self, fit, **options):
        if fit.function is mvb.unilps:  # which otherwise leaves the first column free
            options["penalty_factor"] = np.ones(self.x.shape[1])
        if fit.function is mvb.ssanova:
            options["nbasis"] = 7
        return fit.call(self.x, self.y, self.folds, self.weights, **options)


def problem_of(fit, seed, rows, columns):
    """Correlated, off-centre covariates and unbalanced outcomes, with whole-number weights."""
    rng = np.random.default_rng(seed)
    outcomes = 2 if fit.function is mvb.mvbme else 3
    x = rng.standard_normal((rows, columns)) + 0.5 * rng.standard_normal((rows, 1)) + 0.3
    if fit.binary_x:
        x = 1.0 * (x > 0)
    elif fit.function is mvb.libra.potts:
        x = x.round().clip(-1, 1)
    folds = rng.permutation(rows) % 4
    link = 0.4 * rng.standard_normal(len(jobs.terms_of(outcomes, 2))) + 0 * x[:, :1]
    link[:, :outcomes] += (
        (1 + fit.binary_x) * (x - x.mean(axis=0))[:, :outcomes] * [1, -0.8, 0.6][:outcomes]
    )
    link[:, :outcomes] += 0.7 * rng.standard_normal((4, outcomes))[folds]
    link[:, outcomes] += 0.8 - 0.5 * x[:, -1]
    labels = pd.DataFrame(jobs.draw(link, outcomes, 2, rng), columns=list("pqr")[:outcomes])
    numeric = pd.Series(3 + link[:, 0] + link[:, 1] + rng.standard_normal(rows))
    y = {"several": labels, "numeric": numeric}.get(fit.response, labels["p"])
    weights = rng.integers(4, size=rows)
    return Problem(pd.DataFrame(x, columns=list("abcd")[:columns]), y, folds, weights)


def problems(fit):
    return st.builds(problem_of, st.just(fit), SEEDS, st.integers(150, 260), st.integers(3, 4))


def reorderings(names):
    return st.permutations(list(names)).filter(lambda order: order != list(names))


def predicted(result, newx):
    """Predictions in an order of columns that does not depend on that of the data."""
    values = result.predict(newx)
    values = np.asarray(getattr(values, "fit", values))
    if isinstance(result, mvb.libra.PottsNetwork):
        pairs = zip(result.names, result.levels, strict=True)
        labels = [(name, level) for name, levels in pairs for level in levels]
    elif hasattr(result, "terms"):
        labels = result.outcomes.names
    elif hasattr(result, "names"):
        labels = result.names
    else:
        return values
    return values[:, sorted(range(len(labels)), key=labels.__getitem__)]


def assert_same_model(first, second, newx, other_newx=None):
    expected = predicted(first, newx)
    assert np.isfinite(expected).all()
    assert_allclose(
        predicted(second, newx if other_newx is None else other_newx), expected, **CLOSE
    )


def sorted_coefficients(result):
    """A multivariate fit's table, under labels that no order of columns or outcomes changes."""
    table = result.coef().rename(columns=lambda term: "".join(sorted(term.split(":"))))
    return table.sort_index().sort_index(axis=1)


def assert_same_coefficients(first, second):
    # The sign of a spline's basis function is arbitrary.
    if hasattr(first, "terms") and not isinstance(first, mvb.SmoothFit):
        tables = map(sorted_coefficients, (first, second))
        pd.testing.assert_frame_equal(*tables, rtol=1e-4, atol=1e-4)


def each(condition=lambda fit: True):
    chosen = {name: fit for name, fit in FITS.items() if condition(fit)}
    return pytest.mark.parametrize("fit", chosen.values(), ids=list(chosen))


@each()
@FEW
@given(data=st.data())
def test_row_order_is_immaterial_and_weights_are_repeats(fit, data):
    problem = data.draw(problems(fit))
    rng = np.random.default_rng(data.draw(SEEDS))
    repeats = np.repeat(np.arange(len(problem.x)), problem.weights)
    weighted = problem.fitted(fit)
    for other in (
        problem.rows(rng.permutation(len(problem.x))),
        replace(problem, weights=None).rows(rng.permutation(repeats)),
    ):
        result = other.fitted(fit)
        assert_allclose(fit.numbers(result), fit.numbers(weighted), **CLOSE)
        assert_same_model(weighted, result, problem.rows(repeats[:30]).x)
        for score in ("nobs", "loglik", "bic", "optscore"):
            if isinstance(getattr(weighted, score, None), float):
                assert getattr(result, score) == pytest.approx(getattr(weighted, score), rel=1e-6)


@each()
@FEW
@given(data=st.data())
def test_permuting_columns_permutes_the_answer(fit, data):
    problem = data.draw(problems(fit))
    permuted = replace(problem, x=problem.x[data.draw(reorderings(problem.x))])
    first, second = problem.fitted(fit), permuted.fitted(fit)
    assert_same_model(first, second, problem.x[:30], permuted.x[:30].to_numpy())
    assert_same_coefficients(first, second)


@each(lambda fit: fit.response == "several")
@FEW
@given(data=st.data())
def test_permuting_outcomes_permutes_the_answer(fit, data):
    problem = data.draw(problems(fit))
    permuted = replace(problem, y=problem.y[data.draw(reorderings(problem.y))])
    first, second = problem.fitted(fit), permuted.fitted(fit)
    assert second.outcomes.names == tuple(permuted.y)
    assert_same_model(first, second, problem.x[:30])
    assert_same_coefficients(first, second)


def has_option(fit, name):
    return fit.function is not None and name in inspect.signature(fit.function).parameters


def ignores_units(fit):
    """All but those that penalize the columns as given, or take only a few values."""
    return not fit.binary_x and fit.response != "none" and fit.function is not mvb.unilps


@each(ignores_units)
@FEW
@given(data=st.data())
def test_rescaling_a_column_changes_no_prediction(fit, data):
    problem = data.draw(problems(fit))
    column = data.draw(st.sampled_from(list(problem.x)))
    factor = data.draw(st.sampled_from([1e4, -1, 1e-5, -37.5, 1e8]))
    rescaled = replace(problem, x=problem.x.assign(**{column: problem.x[column] * factor}))
    options = {"standardize": True} if has_option(fit, "standardize") else {}
    if fit.function in (oem.oemfit, oem.cv_oemfit):
        options["standardized"] = False  # which says that the user has not done it
    first, second = problem.fitted(fit, **options), rescaled.fitted(fit, **options)
    assert_same_model(first, second, problem.x[:30], rescaled.x[:30])


@each()
@FEW
@given(data=st.data())
def test_a_pickle_holds_and_predicts_the_same(fit, data):
    problem = data.draw(problems(fit))
    result = problem.fitted(fit)
    restored = pickle.loads(pickle.dumps(result, data.draw(st.integers(2, 5))))
    assert_array_equal(predicted(restored, problem.x[:30]), predicted(result, problem.x[:30]))
    assert_holds(contents(restored), contents(result), 0)
    assert restored.summary() == result.summary()


@FEW
@given(data=st.data())
def test_a_fit_to_cross_products_has_the_same_symmetries(data):
    problem = data.draw(problems(FITS["oem"]))
    x, y = problem.x.to_numpy(), problem.y.to_numpy()
    order = data.draw(reorderings(range(x.shape[1])))
    units = np.array([1e3, 1, 1e-2, 7])[: x.shape[1]]

    def beta(x):
        xtx = x.T @ x / len(x)
        scale = np.sqrt(np.diag(xtx))
        return oem.oem_xtx(xtx, x.T @ y / len(x), nlambda=8, scale_factor=scale).beta[0]

    assert_allclose(beta(x[:, order]), beta(x)[order], **CLOSE)
    assert_allclose(beta(x * units) * units[:, None], beta(x), **CLOSE)


@FEW
@given(data=st.data())
def test_the_log_likelihood_has_the_same_symmetries(data):
    problem = data.draw(problems(FITS["mvbfit"]))
    x, y, weights = problem.x.to_numpy(), problem.y.to_numpy(), problem.weights
    beta = np.random.default_rng(data.draw(SEEDS)).standard_normal((x.shape[1], 7))
    columns, outcomes = data.draw(reorderings(range(x.shape[1]))), data.draw(reorderings(range(3)))
    terms = jobs.terms_of(3, 3)
    moved = [terms.index(tuple(sorted(outcomes[k] for k in term))) for term in terms]
    rows = np.repeat(np.arange(len(x)), weights)[::-1]
    other = x[rows][:, columns], y[rows][:, outcomes], beta[columns][:, moved]
    expected = mvb.loglike(x, y, beta, "mvbernoulli", weights=weights)
    assert mvb.loglike(*other, "mvbernoulli") == pytest.approx(expected, rel=1e-12)


@FEW
@given(data=st.data())
def test_resampling_methods_ignore_the_order_and_units_of_columns(data):
    problem = data.draw(problems(FITS["mvbnet"]))
    moved = problem.x[data.draw(reorderings(problem.x))].assign(a=problem.x["a"] * 1e4)

    def answers(x):
        stable = mvb.stability(mvb.mvblps, x, problem.y, replicates=4, rng=0, standardize=True)
        comparison = mvb.compare_groups(x, problem.y, problem.folds % 2, rng=0)
        return np.append(stable.edge_frequency, comparison.p_value)

    assert_allclose(answers(moved), answers(problem.x), **CLOSE)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_by_term_has_the_same_symmetries(seed):
    fit = plain(mvb.mvblps, "optbeta", "several", tuning="bgacv")
    problem = problem_of(fit, seed, 150, 4)
    first = problem.fitted(fit)
    for other in (
        replace(problem, x=problem.x[list("cbda")]),
        replace(problem, y=problem.y[list("rpq")]),
        replace(problem, weights=None).rows(np.repeat(np.arange(150), problem.weights)[::-1]),
    ):
        assert_same_coefficients(first, other.fitted(fit))
