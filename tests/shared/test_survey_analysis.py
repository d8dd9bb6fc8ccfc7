"""Strata, domains, confounders and factors, in every method that takes them."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvb
from mvb._base.data.reading import read_data
from mvb._base.resampling.dealing import Folds, Halves
from problems import jobs
from problems.jobs import SHARED
from tests.brute_force import Model

RNG = np.random.default_rng(0)
N, SITE = 3200, np.arange(3200) % 80
D = pd.DataFrame({"stratum": SITE // 2, "psu": SITE % 2, "weight": RNG.lognormal(8, 0.6, N)})
D["age"], D["noise"] = RNG.normal(size=(2, N))
D["sex"], D["race"] = RNG.choice(["f", "m"], N), RNG.choice(list("pqrs"), N, p=[0.2, 0.4, 0.3, 0.1])
LINK = np.column_stack([D.age - 1, D.age + (D.race == "r") - 1, 0.8 * (D.sex == "m") - 1])
D[["a", "b", "c"]] = jobs.draw(
    np.c_[LINK, 0 * D.age, 0.2 + 1.8 * (D.race == "p"), 1 + 0 * D.age], 3, 2, RNG
)
X, Y = D[["age", "noise"]].to_numpy(), D[[*"abc"]].to_numpy()
NAMED = {"strata": "stratum", "cluster": "psu", "weights": "weight", "weight_type": "sampling"}
DESIGN = {key: D[name].to_numpy() if name in D else name for key, name in NAMED.items()}
FORMULA = "a + b + c ~ age + noise + sex + race"


def test_the_whole_analysis():
    data = D.assign(c=D.c.where(D.index % 7 > 0))
    options = {"adjust": ["age", "sex"], "missing": "marginalize", "tuning": "bgacv"}
    fit = mvb.mvblps(FORMULA, data, **NAMED, **options)
    ratios = fit.refit().predictive_margins(data, {"sex": ["f", "m"]}, contrast="ratio")
    ax = mvb.forest_plot(ratios)
    assert fit.refit().sampling.design == "80 clusters in 40 strata and sampling weights"
    assert fit.edges().set_index(["source", "target"]).moderators.keys().tolist() == [
        ("b", "c"),
        ("a", "c"),
    ]
    assert ratios.lower["c", "m"] > 1.2 and ax.get_xlabel() == "risk ratio against f"


def test_the_sandwich_is_centred_within_strata():
    inside = (X[:, 1] > -0.5) & (SITE % 7 > 0)
    fit = mvb.mvbfit(X, Y, intercept=True, domain=inside, **DESIGN)
    weights = DESIGN["weights"] * inside
    model = Model(np.c_[np.ones(N), X], Y, 2, weights)
    scores = (model.residual(fit.beta)[:, :, None] * model.design[:, None]).reshape(N, -1)
    sums = np.eye(80)[SITE].T @ (scores * weights[:, None]) / weights.sum()
    influence = np.linalg.solve(model.hessian(fit.beta), (sums[::2] - sums[1::2]).T)
    assert_allclose(fit.cov, influence @ influence.T, 1e-6, 1e-10)
    assert fit.sampling.freedom == 68 - 40


@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.mvbnet, mvb.stepfit])
@pytest.mark.parametrize("cluster", [None, SITE % 2])
def test_chunks_and_formulas_give_the_same_errors(method, cluster):
    design = DESIGN | {"cluster": cluster, "domain": X[:, 1] > -0.5}
    own = {} if method is mvb.mvbnet else {"intercept": True}
    expected = method("a + b + c ~ age + noise", D, **design).se
    for x in (X, da.from_array(X, (700, 2))):
        assert_allclose(method(x, Y, **design, **own).se, expected, 1e-5)


def test_lists_of_columns_are_their_combinations():
    nested = mvb.mvbfit("a + b ~ age", D, cluster=["stratum", "psu"])
    assert_allclose(nested.se, mvb.mvbfit("a + b ~ age", D, cluster=SITE).se)
    halves = D.assign(u=D.stratum // 2, v=D.stratum % 2)
    crossed = mvb.mvbfit("a + b ~ age", halves, **NAMED | {"strata": halves[["u", "v"]]})
    assert_allclose(crossed.se, mvb.mvbfit("a + b ~ age", D, **NAMED).se)


def test_counts_in_strata_are_their_repeated_rows():
    d = D.assign(count=1 + SITE % 3, old=D.age > 0)
    options = {"strata": "stratum", "domain": "old"}
    with pytest.warns(UserWarning, match="beside strata"):
        counted = mvb.mvbfit("a + b ~ age", d, weights="count", **options)
    assert_allclose(
        counted.cov,
        mvb.mvbfit("a + b ~ age", d.loc[d.index.repeat(d["count"])], **options).cov,
        1e-6,
    )


def test_rows_that_a_formula_drops_stay_in_the_design():
    known = SITE % 7 > 0
    with pytest.warns(UserWarning, match="dropped"):
        dropped = mvb.mvbfit("a + b ~ age", D.assign(age=D.age.where(known)), **NAMED)
    assert_allclose(dropped.cov, mvb.mvbfit("a + b ~ age", D, domain=known, **NAMED).cov)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cluster": SITE % 2 * (SITE > 1)}, "strata 0 have only one"),
        ({"domain": "race"}, "True or False"),
        ({"domain": SITE < 0}, "holds no row"),
        ({"lonely": "never"}, "lonely must be one of"),
    ],
)
def test_designs_that_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        mvb.mvbfit("a + b ~ age", D, **NAMED | options)


def test_folds_and_halves_split_every_stratum():
    data = read_data(X, Y, response="indicators", intercept=True, **DESIGN)
    folds = Folds.deal(data.rows, 5, None, 0).rows.block.folds
    assert (folds == folds[SITE]).all() and (folds[:80:2] != folds[1:80:2]).all()
    taken = Halves.of(data.block, False).draw(3, False)[:80] > 0
    assert (taken[::2] != taken[1::2]).all()
    found = mvb.stability("mvblps", FORMULA, D, replicates=4, adjust="age", tuning="bic", **NAMED)
    assert found.edge_frequency[1, 2] == 1
    assert found.coefficients().query("covariate == 'age' and term in ('a', 'b', 'c')").empty


@pytest.mark.parametrize("tuning", ["bic", "bgacv"])
@pytest.mark.parametrize("method", [mvb.mvblps, mvb.stepfit])
def test_copies_within_a_cluster_are_no_evidence(method, tuning):
    rng, rows = np.random.default_rng(1), np.repeat(np.arange(200), 15)
    x, y = rng.normal(size=(200, 4))[rows], rng.integers(2, size=(200, 3))[rows]
    sizes = [
        np.count_nonzero(method(x, y, tuning=tuning, cluster=c).coef()[-4:]) for c in (None, rows)
    ]
    assert sizes[0] > 5 and sizes[1] == 0


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((mvb.mvblps, {"search": search}) for search in ("hierarchical", "nm", "path")),
        *((mvb.stepfit, {"direction": way}) for way in ("backward", "forward")),
        (mvb.structfit, {}),
        (mvb.structfit, {"lambda_": [0.05], "moderators": "age", "standardize": True}),
    ],
)
def test_adjusted_covariates_are_free_on_every_node(method, options):
    tuning = {} if method is mvb.structfit else {"tuning": "bic"}
    fit = method(FORMULA, D, adjust=["noise", "race"], **tuning, **options)
    kept = fit.coef().index.str.match("noise|race")
    assert fit.coef().iloc[kept, :3].to_numpy().all()
    gradient = fit.covariates.design(D).T @ (fit.predict(D) - Y) / N
    assert np.abs(gradient[kept]).max() < 1e-6


def test_moderators_of_a_mixed_model_and_of_the_structure_penalty():
    for fit in (
        mvb.mvbme(f"{FORMULA} + (1 | stratum)", D, random_terms=[0], moderators="race"),
        mvb.structfit(FORMULA, D, 2, [1e-7], moderators="race", tol=1e-9),
    ):
        assert_allclose(fit.coef(), mvb.mvbfit(FORMULA, D, moderators="race").beta, atol=0.02)
        assert not fit.coef().iloc[1:4, 3:].to_numpy().any()


@pytest.mark.parametrize(
    "options", [{}, NAMED, {"tuning": "cv"}, {"adjust": "race", "missing": "marginalize"}]
)
@pytest.mark.parametrize("right", ["age + sex + race", "age * race + sex * race"])
def test_the_reference_level_changes_no_prediction_of_a_network(right, options):
    d = D.assign(c=D.c.where(D.index % 9 > 0)) if "missing" in options else D
    fits = [
        mvb.mvbnet(
            f"a + b + c ~ {right}", d.assign(race=pd.Categorical(d.race, list(order))), **options
        )
        for order in ("pqrs", "srqp")
    ]
    assert_allclose(fits[0].predict(D), fits[1].predict(D), atol=1e-7)
    tables = [fit.predictive_margins(D, {"race": ["p", "r"]}) for fit in fits]
    assert_allclose(*tables, atol=1e-6)


def test_a_network_takes_a_factor_or_a_spline_whole():
    fit = mvb.mvbnet("a + b + c ~ ns(age, 3) + race + noise", D)
    table = fit.coef() != 0
    assert table.filter(like="race", axis=0).sum().to_dict() == {
        "a": 0,
        "b": 3,
        "c": 0,
        "a:c": 3,
        "b:c": 0,
    }
    assert table.filter(like="age", axis=0).sum().tolist() == [3, 3, 0, 0, 0]


def test_wald_tests_of_a_factor_and_of_any_hypothesis():
    fit = mvb.mvbfit(FORMULA, D, **NAMED)
    flat, at = fit.beta.T.ravel(), [11, 12, 13]
    statistic = flat[at] @ np.linalg.solve(fit.cov[np.ix_(at, at)], flat[at])
    for test in (fit.wald_test("b", "race"), fit.wald_test(hypothesis=np.eye(flat.size)[at])):
        assert_allclose(
            [test.statistic, test.pvalue], [statistic, stats.f.sf(statistic * 38 / 120, 3, 38)]
        )
    test = fit.wald_test(hypothesis={("a", "age"): 1, ("b", "age"): -1}, value=0.1)
    variance = fit.cov[1, 1] + fit.cov[8, 8] - 2 * fit.cov[1, 8]
    assert_allclose(test.statistic, (flat[1] - flat[8] - 0.1) ** 2 / variance)
    for bad, cause in (([1, 2], "a column for each"), ({"age": 1}, r"as \(term, column\)")):
        with pytest.raises(ValueError, match=cause):
            fit.wald_test(hypothesis=bad)


@pytest.mark.parametrize("options", [{}, NAMED | {"domain": D.noise > -1}])
def test_groups_are_compared_with_missing_outcomes(options):
    data = D.assign(c=D.c.where((D.noise < 0.3) | (D.b == 0)))
    options = options | {"missing": "marginalize", "moderators": [], "replicates": 199}
    test = mvb.compare_groups("a + b + c ~ age + sex", data, D.race == "p", **options)
    top = test.edges().iloc[0]
    assert test.p_value < 0.02 and (top.source, top.target) == ("a", "c")
    assert_allclose([top.weight_False, top.weight_True], [0.2, 2], atol=0.45)
    assert (
        mvb.compare_groups("a + b + c ~ age + sex", data, D.index % 3 == 0, **options).p_value
        > 0.05
    )


@pytest.mark.skipif(not (SHARED / "nhanes.csv.gz").exists(), reason="needs the NHANES table")
@pytest.mark.filterwarnings("ignore:dropped 1060")
def test_the_whole_analysis_of_nhanes():
    survey = pd.read_csv(SHARED / "nhanes.csv.gz")
    covariates, conditions = list(survey.columns[3:10]), list(survey.columns[10:])
    formula = f"{' + '.join(conditions)} ~ {' + '.join(covariates)}"
    fit = mvb.mvbnet(formula, survey, adjust=["age", "sex", "race"], missing="marginalize", **NAMED)
    adults = survey.dropna(subset=covariates)
    ratios = fit.predictive_margins(adults, {"race": ["White", "Black"]}, contrast="ratio")
    ax = mvb.forest_plot(ratios)
    assert (fit.sampling.units, fit.sampling.freedom) == (62, 33)
    assert ratios.lower["diabetes", "Black"] > 1.3 and ratios.lower["highbp", "Black"] > 1.3
    assert len(ax.get_yticks()) == 8
