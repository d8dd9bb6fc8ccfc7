"""The default search and stepfit answer in variables, however those are coded."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit

import mvb
from mvb._base.data.reading import read_data
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import PseudoLikelihood
from mvb._model.distribution.terms import mask_of, terms_up_to
from problems import jobs
from tests.brute_force import Model, with_constant
from tests.mvb.methods.lasso.test_hierarchical import assert_solves_its_problem

pytestmark = pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")


def chain(rng, shift, count=3):
    y = np.zeros((len(shift), count), int)
    for k in range(count):
        y[:, k] = rng.logistic(size=len(y)) < shift - 1 + (1.2 * y[:, k - 1] if k else 0.5)
    return y


def survey(seed, rows=3000):
    """One region of six differs, age acts by a curve, and u acts in one group alone."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"region": rng.integers(6, size=rows), "age": rng.uniform(20, 80, rows)})
    table = table.assign(u=rng.normal(size=rows), group=rng.integers(2, size=rows))
    shift = (table.region == 0) - ((table.age - 50) / 25) ** 2 + 0.6 * table.u * table.group
    return table.join(pd.DataFrame(chain(rng, shift.to_numpy()), columns=list("abc")))


def coded(table, first):
    levels = {"region": np.roll(np.arange(6), first), "group": np.roll([0, 1], first)}
    factors = {name: pd.Categorical(table[name], order) for name, order in levels.items()}
    return table.assign(**factors, u=table.u * (1 + first) + 5 * first)


def selected(fit):
    """By variable and term, in the formula's order."""
    kept = (fit.refit() if hasattr(fit, "refit") else fit).beta != 0
    whole = [kept[variable.columns] for variable in fit.covariates.variables]
    assert all((own == own[0]).all() for own in whole)
    return np.array([own[0] for own in whole])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tuning", ["bgacv", "aic"])
def test_no_coding_changes_the_variables_or_the_risks(seed, tuning):
    tables = [coded(survey(seed), first) for first in (0, 3)]
    bases = "poly(age, 3)", "poly(age, 3, raw=TRUE)"
    fits = [
        mvb.mvblps(f"a + b + c ~ region + {basis} + u * group", table, tuning=tuning)
        for basis, table in zip(bases, tables, strict=True)
    ]
    kept = selected(fits[0])
    assert_array_equal(selected(fits[1]), kept)
    assert kept[:, 0].all() and (kept[2:4] >= kept[4]).all()
    assert_allclose(fits[0].predict(tables[0]), fits[1].predict(tables[1]), atol=0.005)
    design = fits[1].covariates.design(tables[1])
    assert_solves_its_problem(fits[1], Model(design, tables[1][list("abc")], 2))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_coding_changes_a_close_call(shared):
    """Under these weights several terms are near their charge, where the route decides."""
    table = pd.read_csv(shared / "nhanes.csv.gz").dropna().sample(frac=0.5, random_state=3)
    design = mvb.SurveyDesign(weights="weight", strata="stratum", cluster="psu")
    left, risks = " + ".join(table.columns[10:]), []
    for basis, race in (("poly({}, 3)", "White"), ("bs({}, df=3)", "Other")):
        curves = " + ".join(map(basis.format, ("age", "poverty")))
        right = f"{curves} + sex + relevel(factor(race), '{race}') + education + smoked + active"
        fit = mvb.mvblps(f"{left} ~ {right}", data=table, tuning="bgacv", design=design)
        risks.append(fit.refit().predict(table))
    assert_allclose(*risks, atol=1e-6)


@pytest.mark.parametrize("direction", ["backward", "forward"])
def test_stepfit_takes_a_factor_whole_and_with_its_intercept(direction):
    tables = [coded(survey(0, 1500), first).assign(u=survey(0, 1500).u) for first in (0, 3)]
    options = {"direction": direction, "tuning": "bic", "max_order": 1}
    fits = [mvb.stepfit("a + b ~ region + u * group", table, **options) for table in tables]
    assert_array_equal(*map(selected, fits))
    assert selected(fits[0])[:, 0].all()
    assert_allclose(fits[0].predict(tables[0])[:, 0], fits[1].predict(tables[1])[:, 0], atol=1e-7)


@pytest.mark.parametrize("tuning", ["aic", "bgacv"])
@pytest.mark.parametrize("direction", ["backward", "forward"])
def test_stepfit_takes_the_step_that_refitting_every_neighbour_would(direction, tuning):
    x, y, _, _ = jobs.simulation(5, 1, 700)
    x, y = x[:, :3], y[:, :3]
    fit = mvb.stepfit(x, y, direction=direction, tuning=tuning, intercept=True)
    model, support = Model(with_constant(x), y, 2), np.full((4, 6), direction == "backward")
    for step in fit.steps[:4]:
        scores = {}
        for at in map(tuple, np.argwhere(support == (direction == "backward"))):
            support[at] ^= True
            scores[at] = model.score(support, tuning)
            support[at] ^= True
        assert step == min(scores, key=scores.get)
        support[step] ^= True


@pytest.mark.parametrize("seed", range(4))
def test_a_small_search_ends_at_the_best_of_all_supports(seed):
    x, y = jobs.random_model(300, 2, 2, 2, seed, size=0.3)
    model, best = Model(with_constant(x), y, 2), np.inf
    for bits in itertools.product([False, True], repeat=7):
        support = np.reshape([True, True, *bits], (3, 3))
        if support[0, 2] or not support[:, 2].any():
            best = min(best, model.score(support, "aic"))
    assert mvb.mvblps(x, y).optscore == pytest.approx(best, abs=0.05 / 300)


def test_the_other_allele_selects_the_same_markers():
    rng = np.random.default_rng(0)
    x = rng.binomial(2, np.linspace(0.03, 0.5, 600), (800, 600))
    y = chain(rng, x[:, 300] - x[:, 500] + 0.5)
    one, other = (mvb.mvblps(g, y, tuning="bgacv") for g in (x, 2 - x))
    assert one.optbeta[[301, 501], :3].all()
    assert_allclose(one.optbeta[1:], -other.optbeta[1:], atol=1e-5)


@pytest.mark.parametrize("columns", [10, 300, 3000])
def test_noise_brings_less_than_a_slope_a_run(columns):
    slopes = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x, y = rng.normal(size=(500, columns)), chain(rng, np.zeros(500))
        slopes.append(np.count_nonzero(mvb.mvblps(x, y, tuning="bgacv", refit=False).optbeta[1:]))
    assert np.mean(slopes) < 1


def test_slopes_keep_their_size():
    x, y, _, order = jobs.simulation(2, 0)
    fit = mvb.mvblps(x, y, order, tuning="bgacv")
    assert_allclose(fit.optbeta[1:], fit.refit().beta[1:], rtol=0.07)


@pytest.mark.parametrize("method", [mvb.mvblps, mvb.mvbnet])
def test_two_columns_may_pay_only_together(method):
    rng = np.random.default_rng(0)
    age = rng.uniform(20, 80, 2000)
    y = rng.random((2000, 3)) < expit(1 - 1.5 * ((age[:, None] - 50) / 20) ** 2)
    fit = method(np.column_stack([age, age**2]), y, tuning="bic")
    assert fit.edges().empty and fit.coef().iloc[1:, :3].to_numpy().all()


@pytest.mark.parametrize("stray", [999, 1e5, 1e6, 1e8])
def test_a_stray_value_hides_no_slope_in_silence(stray):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 3))
    y = chain(rng, 0.7 * x[:, 0])
    clean, agreeing, opposed = mvb.mvblps(x, y, tuning="bgacv"), x.copy(), x.copy()
    agreeing[y.all(axis=1).argmax(), 0] = opposed[y.any(axis=1).argmin(), 0] = stray
    with warnings.catch_warnings(action="error"):
        if stray > 1e6:  # whether the solver then reaches its tolerance depends on rounding
            warnings.simplefilter("ignore", mvb.ConvergenceWarning)
        fit = mvb.mvblps(agreeing, y, tuning="bgacv")
    assert_allclose(fit.optbeta, clean.optbeta, atol=0.01)
    with pytest.warns(UserWarning, match="far values decide the slopes of 'x0'"):
        mvb.mvblps(opposed, y, tuning="bgacv")


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_a_sparse_x_gives_the_dense_fit(gaps):
    rng = np.random.default_rng(0)
    x = sparse.random_array((1500, 400), density=0.05, rng=rng, format="csr").ceil()
    y = np.where(rng.random((1500, 3)) < gaps, np.nan, chain(rng, 2.5 * x[:, [7]].toarray()[:, 0]))
    fits = [mvb.mvblps(m, y, tuning="bgacv", missing="marginalize") for m in (x, x.toarray())]
    assert fits[0].optbeta[8].any()
    assert_allclose(fits[0].optbeta, fits[1].optbeta, atol=1e-5)


def test_the_pseudo_likelihood_sums_each_outcome_given_the_others():
    rng, terms = np.random.default_rng(0), terms_up_to(4, 3)
    x, y = rng.normal(size=(50, 1)), rng.integers(2, size=(50, 4))
    rows = read_data(x, y, response="mvbernoulli", intercept=True).rows
    family = PseudoLikelihood(4, tuple(map(mask_of, terms)))
    loss = rows.loss(Scaling(np.zeros(1), np.ones(1), True), family)
    model, beta = Model(with_constant(x), y, 3), rng.normal(size=loss.size) / 2

    def by_definition(flat):
        joint, each = model.joint(flat.reshape(model.shape, order="F")), np.arange(50)
        own = joint[each, model.cells]
        return sum(np.log1p(joint[each, model.cells ^ 1 << k] / own).mean() for k in range(4))

    every, steps = list(range(loss.size)), 1e-5 * np.eye(loss.size)
    value, gradient, hessian, _ = loss.evaluate(beta, every, every)
    assert value == pytest.approx(by_definition(beta))
    slopes = [by_definition(beta + step) - by_definition(beta - step) for step in steps]
    assert_allclose(gradient, np.divide(slopes, 2e-5), atol=1e-8)
    changes = [loss.evaluate(beta + step, every)[1] - gradient for step in steps]
    assert_allclose(hessian, np.divide(changes, 1e-5), atol=1e-4)


def test_a_graph_of_many_outcomes_is_found_from_its_pseudo_likelihood():
    x, y, beta = jobs.twelve_outcomes()
    assert jobs.selection_errors(mvb.mvblps(x, y, tuning="bgacv").optbeta, beta) == (0, 0)


def test_nhanes_is_calibrated_and_keeps_race_under_its_design(shared):
    table = pd.read_csv(shared / "nhanes.csv.gz").dropna()
    outcomes = table.columns[10:]
    # A line in age miscalibrates cholesterol in every model, the full one too.
    formula = f"{' + '.join(outcomes)} ~ ns(age, 3) + {' + '.join(table.columns[4:10])}"
    design = mvb.SurveyDesign(weights="weight", strata="stratum", cluster="psu")
    fit = mvb.mvblps(formula, table, tuning="bgacv", design=design)
    assert fit.coef().filter(like="race", axis=0)["highbp"].all()
    risks = fit.predict(table)
    for k, outcome in enumerate(outcomes):
        link = with_constant(np.log(risks[:, k] / (1 - risks[:, k])))
        calibration = Model(link, table[[outcome]], 1, table["weight"]).fit()[1, 0]
        assert 0.93 < calibration < 1.07, outcome


@pytest.mark.parametrize(
    ("options", "unread"),
    [
        ({"nlambda": 3, "patience": 2}, "nlambda, patience have no effect with search='hier"),
        ({"nfolds": -7}, "nfolds has no effect with tuning='aic'"),
        ({"gamma": 1}, "gamma has no effect"),
        ({"averaging": "scalar"}, "averaging has no effect"),
        ({"tuning": "gacv", "replicates": 5}, "replicates has no effect"),
        ({"lambda_": [0.1], "nlambda": 3}, "nlambda has no effect with lambda_"),
        ({"search": "path", "max_evaluations": 3}, "max_evaluations has no effect"),
    ],
)
def test_an_option_that_the_search_does_not_read_warns(options, unread):
    with pytest.warns(UserWarning, match=unread):
        mvb.mvblps(*jobs.simulation(1, 0)[:2], **options)
