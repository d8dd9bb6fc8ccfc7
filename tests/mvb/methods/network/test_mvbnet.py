"""mvbnet's estimates and selection, against sums written out here."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit

import mvb
from mvb import _core
from mvb._methods.network import covariance as sandwich
from problems.networks import Truth


def problem(seed=0, rows=1500, outcomes=6, covariates=2, edges=7, moderations=2):
    rng = np.random.default_rng(seed)
    truth = Truth.random(rng, outcomes, covariates, edges, moderations)
    return truth, *truth.draw(rng, rows, 15)


TRUTH, X, Y = problem()
FIT = mvb.mvbnet(X, Y)


def regressors(fit, x, y):
    """The derivative of each outcome's conditional log odds: rows by outcomes by coefficients."""
    design = np.column_stack([np.ones(len(y)), x])
    full = np.zeros((*y.shape, len(fit.terms), design.shape[1]))
    for t, term in enumerate(fit.terms):
        for k in term:
            full[:, k, t] = design * y[:, [m for m in term if m != k]].prod(axis=1)[:, None]
    return full.reshape(*y.shape, -1)[..., fit.estimate.estimated]


def brute_force(fit, x, y, weights):
    """The loss, each row's score, and the Hessian."""
    d = regressors(fit, x, y)
    p = expit(d @ fit.beta.T.ravel()[fit.estimate.estimated])
    loss = -weights @ np.log(np.where(y, p, 1 - p)).sum(axis=1)
    hessian = np.einsum("ika,ikb->ab", d * (weights[:, None] * p * (1 - p))[..., None], d)
    return loss, np.einsum("ik,ika->ia", y - p, d), hessian


@pytest.mark.parametrize("kernels", _core.instruction_sets())
@pytest.mark.parametrize("rows", [5, 301, 70_001])
def test_sums_equal_brute_force(kernels, rows):
    rng = np.random.default_rng(rows)
    x, y = rng.normal(size=(rows, 2)), rng.integers(2, size=(rows, 9), dtype=np.uint8)
    weights, beta, order = rng.random(rows), rng.normal(size=4), rng.permutation(9)
    fitted = [(2, 0), (2, 1), (0, 0), (0, 2)]
    listed = fitted + [(k, j) for k in (1, 3, 4, 5, 6) for j in range(3)]
    usual = _core.instruction_set()
    _core.select_instruction_set(kernels)
    try:
        core = _core.LocalNetworkRows(x, [1, -1], [2, 0.5], y, order.tolist(), weights)
        sums = core.sums([(2, listed, beta)])
        screen = core.screen([(2, fitted, beta)] * 9, [0, 2])
    finally:
        _core.select_instruction_set(usual)
    design, y = np.column_stack([np.ones(rows), (x - [1, -1]) * [2, 0.5]]), y[:, order]
    d = np.column_stack([design[:, j] * (y[:, k] if k != 2 else 1) for k, j in listed])
    odds = d[:, :4] @ beta
    residual, variance = weights * (expit(odds) - y[:, 2]), weights * expit(odds) * expit(-odds)
    value = weights @ (np.logaddexp(0, odds) - y[:, 2] * odds)
    hessian, diagonal = (d[:, :4].T * variance) @ d, variance @ d**2 * (np.arange(19) >= 4)
    assert_allclose(sums, np.r_[value, hessian.ravel(), residual @ d, diagonal], 1e-10, 1e-9)
    columns = np.column_stack([variance, residual, residual * design[:, 2]])
    assert_allclose(screen, np.tile(np.c_[y, np.ones(rows)].T @ columns, 9), 1e-10, 1e-9)


@pytest.mark.parametrize("design", ["frequency", "sampling", "clusters", "both"])
def test_estimates_are_unshrunk_and_their_covariance_is_the_sandwich(design):
    rng = np.random.default_rng(1)
    weights, x = rng.integers(1, 3, len(Y)) * 1.0, X * [100, 0.01] + [2000, -3]
    clusters = rng.integers(60, size=len(Y)) if design in ("clusters", "both") else None
    kind = "sampling" if design in ("sampling", "both") else "frequency"
    fit = mvb.mvbnet(x, Y, weights=weights, cluster=clusters, weight_type=kind)
    loss, scores, hessian = brute_force(fit, x, Y, weights)
    bread = np.linalg.inv(hessian)
    assert fit.beta[1:, 6:].any() and not fit.unbounded
    assert_allclose(weights @ scores / np.sqrt(hessian.diagonal()), 0, atol=1e-6)
    assert_allclose(fit.estimate.mean_loss, loss / weights.sum(), 1e-12)
    units = scores * weights[:, None] ** (0.5 if design == "frequency" else 1)
    units = units if clusters is None else np.eye(60)[clusters].T @ units
    factor = 1 if design == "frequency" else len(units) / (len(units) - 1)
    expected = factor * bread @ units.T @ units @ bread
    sd, kept = np.sqrt(expected.diagonal()), fit.estimate.estimated
    assert_allclose((fit.cov[np.ix_(kept, kept)] - expected) / np.outer(sd, sd), 0, atol=1e-6)
    assert ("allow for" in fit.summary()) == (design != "frequency")


def test_a_large_fit_keeps_the_covariances_within_terms(monkeypatch):
    monkeypatch.setattr(sandwich, "MOST_WHOLE", 5)
    fit = pickle.loads(pickle.dumps(mvb.mvbnet(X + 3, Y)))
    monkeypatch.undo()
    whole = mvb.mvbnet(X + 3, Y)
    assert_allclose(fit.se, whole.se)
    assert_allclose(fit.edges([1, 2])["se"], whole.edges([1, 2])["se"])
    assert_allclose(sorted(fit.edges([0, 0])["se"]), sorted(whole.se[0, 6:]))
    assert_allclose(fit.wald_test(6).statistic, whole.wald_test(6).statistic)
    assert whole.wald_test(covariate="x0").pvalue < 1e-6
    for refused in (lambda: fit.cov, lambda: fit.wald_test(covariate=1)):
        with pytest.raises(ValueError, match="covariances between terms"):
            refused()


def test_estimates_approach_the_exact_likelihood():
    truth, _, y = problem(2, 20_000, 8, 0, 10)
    fit, exact = mvb.mvbnet(None, y), mvb.mvbfit(None, y)
    assert not truth.errors(fit).any()
    assert_allclose(fit.adjacency(), exact.adjacency() * (truth.edge[0] != 0), atol=0.04)


def test_thirty_outcomes_are_recovered_and_chance_is_not():
    truth, x, y = problem(3, 2000, 30, 4, 45, 10)
    assert truth.errors(mvb.mvbnet(x, y)).sum() <= 2
    shuffled = np.random.default_rng(0).permuted(y, axis=0)
    fit, loose = mvb.mvbnet(x, shuffled), mvb.mvbnet(x, shuffled, tuning="bic")
    assert len(fit.terms) == 30 < len(loose.terms) and fit.edges().empty
    assert_array_equal(mvb.mvbnet(x, shuffled, gamma=0).beta, loose.beta)
    for kind in fit._plots():
        fit.plot(kind)


def test_a_moderator_brings_its_edge_and_does_not_stand_in_for_slopes():
    truth = Truth(np.zeros((3, 4)), np.zeros((3, 4, 4)))
    truth.edge[1, [0, 1], [1, 0]] = truth.edge[0, [2, 3], [3, 2]] = 1
    truth.node[1, :2], truth.node[2, 2:] = -0.5, 0.5
    x, y = truth.draw(np.random.default_rng(0), 3000, 10)
    fit = mvb.mvbnet(x, y)
    assert fit.terms[4:] == ((0, 1), (2, 3))
    assert_array_equal(fit.beta[:, 4:] != 0, [[1, 1], [1, 0], [0, 0]])
    for barred in ([], [1], "x1"):
        assert mvb.mvbnet(x, y, moderators=barred).terms[4:] == ((2, 3),)


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_units_origins_and_order_are_immaterial(seed):
    rng = np.random.default_rng(seed)
    _, x, y = problem(seed, 250, 12, 2, 20, 5)
    y[:, :3] = 0
    y[:6, :2] = y[3:9, 2] = 1  # twins, and ties
    y[0, 1] = 0
    order, scale, shift = rng.permutation(12), np.array([-1e4, 1e-3]), np.array([5e6, 1])
    fit = mvb.mvbnet(x, y, tuning="bic")
    moved = mvb.mvbnet(x * scale + shift, y[:, order], tuning="bic")
    expected = fit.adjacency(x[0])[np.ix_(order, order)]
    assert_allclose(moved.adjacency(x[0] * scale + shift), expected, atol=1e-6)
    assert_allclose(moved.edges()["se"], fit.edges()["se"], 1e-6)


def test_empty_cells_rare_and_constant_outcomes_stay_finite():
    rng = np.random.default_rng(0)
    a, x = rng.random(600) < 0.3, np.c_[rng.normal(size=600), np.arange(600) < 12, np.ones(600)]
    y = {"a": a, "apart": ~a & (rng.random(600) < 0.5), "twin": rng.random(600) < 0.2}
    y |= {"other twin": y["twin"], "split": x[:, 1] > 0, "once": np.arange(600) == 99}
    y = pd.DataFrame(y | {"never": a & ~a, "always": a | ~a})
    with pytest.warns() as caught:
        fit = mvb.mvbnet(x, y)
    assert [w.category for w in caught] == [UserWarning, mvb.SeparationWarning]
    assert "isolated nodes: never, always" in str(caught[0].message)
    assert fit.unbounded == ("split", "a:apart", "twin:other twin") and fit.converged
    assert fit.constant == ("never", "always") and "Never vary" in fit.summary()
    assert np.abs(fit.beta).max() < 25 and np.isfinite(fit.se).all()
    assert fit.adjacency()[0, 1] < -3 and fit.edges()["se"].between(0.5, 2).all()
    assert_allclose(fit.predict(x).mean(axis=0), y.mean(), atol=0.005)
    with pytest.warns():
        assert mvb.mvbnet(x, y, tuning="cv", nfolds=3).validation.loss.max() < 0.3


def test_one_outcome_is_a_logistic_regression():
    k = int(np.abs(TRUTH.node[1]).argmax())
    fit, plain = mvb.mvbnet(X[:, :1], Y[:, k]), mvb.mvbfit(X[:, :1], Y[:, k], intercept=True)
    assert_allclose(fit.node_beta, plain.beta, 1e-6)


@pytest.mark.parametrize("spread", [1, 2, 3])
def test_a_long_tailed_covariate_is_neither_shrunk_nor_taken_for_separation(spread):
    rng = np.random.default_rng(spread)
    x = rng.lognormal(8, spread, 2000)
    y = rng.logistic(size=2000) < x / 6000 - 1
    assert_allclose(mvb.mvbnet(x, y).beta, mvb.mvbfit(x, y, intercept=True).beta, 1e-6)


def test_formulas_sparse_outcomes_chunks_and_threads_agree(capsys):
    frame = pd.DataFrame(np.c_[X, Y], columns=[*"uvabcdef"]).assign(site=np.arange(len(Y)) % 50)
    chunks = da.from_array(X, (700, 2)), da.from_array(Y, (400, 6))
    formula = "a + b + c + d + e + f ~ u + v"
    for other in mvb.mvbnet(formula, frame), mvb.mvbnet(X, sparse.csc_array(Y), output=1):
        assert_allclose([other.beta, other.se], [FIT.beta, FIT.se], atol=1e-9)
    assert "coefficients" in capsys.readouterr().out
    chunked = mvb.mvbnet(*chunks, cluster=frame["site"].to_numpy())
    assert_allclose(chunked.se, mvb.mvbnet(formula, data=frame, cluster="site").se, atol=1e-9)
    _, x, y = problem(0, 4000, 30, 1, 30, 3)
    with mvb.num_threads(1):
        alone = mvb.mvbnet(x, y)
    with mvb.num_threads(3):
        assert_array_equal(mvb.mvbnet(x, y).beta, alone.beta)


def test_cross_validation_scores_held_out_conditionals():
    folds = np.arange(len(Y)) % 3
    fit = mvb.mvbnet(X, Y, tuning="cv", foldid=folds)
    assert TRUTH.errors(fit)[:2].sum() <= 1
    losses = []
    for out in folds == np.arange(3)[:, None]:
        p = mvb.mvbnet(X[~out], Y[~out]).conditionals(X[out], Y[out])
        losses.append(-np.log(np.where(Y[out], p, 1 - p)).mean())
    assert_allclose(fit.validation.loss[2:4].mean(), np.mean(losses), atol=1e-3)
    fit.plot("score")


def test_copies_of_a_row_in_one_cluster_are_no_more_evidence():
    _, x, y = problem(4, 400, 15, 1, 8, 1)
    copies = np.repeat(np.arange(400), 6)
    once, naive = mvb.mvbnet(x, y), mvb.mvbnet(x[copies], y[copies])
    clustered = mvb.mvbnet(x[copies], y[copies], cluster=copies)
    assert 15 < len(clustered.terms) < len(naive.terms) - 5
    assert set(clustered.terms) <= set(once.terms)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, Y), {"tuning": "aic"}, "'ebic', 'bic', 'cv'"),
        ((X, Y), {"gamma": -1}, "gamma"),
        ((X, Y), {"foldid": Y[:, 0]}, "goes with tuning='cv'"),
        ((X, Y), {"moderators": ["age"]}, "age"),
        ((X, Y), {"imputations": 1}, "imputations"),
        ((X, Y), {"imputations": 5}, "even"),
        ((X, 0 * Y), {}, "no network to fit"),
        (
            ("a + b ~ u - 1", {"a": Y[:, 0], "b": Y[:, 1], "u": X[:, 0]}),
            {},
            "always has intercepts",
        ),
    ],
)
def test_bad_arguments_are_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        mvb.mvbnet(*arguments, **options)


def test_stopping_short_is_reported():
    with pytest.warns(mvb.ConvergenceWarning, match="max_iter"):
        fit = mvb.mvbnet(X, Y, max_iter=1)
    assert not fit.converged and "did not converge" in fit.summary()


def test_birds_are_predicted_better_than_apart(shared):
    birds = pd.read_csv(shared / "birds.csv")
    x, y, out = birds.iloc[:, :3], birds.iloc[:, 3:], np.arange(266) % 4 == 0
    with pytest.warns():
        fit = mvb.mvbnet(x[~out], y[~out])
        common = [name for name in y if 5 <= y[name][~out].sum() <= 194]
        apart = [mvb.mvbfit(x[~out], y[name][~out], intercept=True) for name in common]
    ours = pd.DataFrame(fit.conditionals(x[out], y[out]), columns=y.columns)[common].to_numpy()
    theirs = np.hstack([one.predict(x[out]) for one in apart])
    losses = [-np.log(np.where(y[common][out], p, 1 - p)).mean() for p in (ours, theirs)]
    assert losses[0] < losses[1]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (mvb.mvbnet, {"nfolds": -7}, "nfolds has no effect with tuning='ebic'"),
        (mvb.mvbnet, {"tuning": "bic", "gamma": 1}, "gamma has no effect with tuning='bic'"),
        (mvb.mvbnet, {"rng": 1}, "rng has no effect with tuning='ebic'"),
        (mvb.mvbnet, {"tuning": "cv", "nfolds": 3, "foldid": np.arange(200) % 2}, "with foldid"),
        (mvb.mvbnet, {"imputations": 4}, "imputations has no effect with missing=None"),
        (mvb.evidence, {"imputations": 4}, "imputations has no effect"),
        (mvb.evidence, {"moderation_share": 0.1}, "moderation_share has no effect with no mod"),
        (mvb.compare_groups, {"group": np.arange(200) % 2, "imputations": 4}, "imputations has no"),
    ],
)
def test_options_that_are_not_read_are_named(method, options, message):
    with pytest.warns(UserWarning, match=message):
        method(None, np.random.default_rng(0).integers(2, size=(200, 3)), **options)


@pytest.mark.filterwarnings("error")
def test_a_stray_value_neither_hides_a_slope_nor_overrules_it_in_silence():
    random = np.random.default_rng(0)
    x = random.normal(size=(1000, 2))
    y = random.logistic(size=(1000, 2)) < x[:, :1]
    x[0, 0], y[0] = 1e7, True
    assert_allclose(mvb.mvbnet(x, y).beta, mvb.mvbnet(x[1:], y[1:]).beta, atol=1e-6)
    y[0] = False
    with pytest.warns(UserWarning, match="far values decide the slopes of 'x0'"):
        mvb.mvbnet(x, y)


@pytest.mark.filterwarnings("error")
def test_a_large_finite_slope_is_not_taken_for_an_unbounded_one():
    random = np.random.default_rng(1)
    x = random.normal(size=(150, 1))
    y = random.logistic(size=150) < 14 * x[:, 0]
    expected = mvb.unifit(np.c_[np.ones(150), x], y, "binomial").beta
    assert_allclose(mvb.mvbnet(x, y).beta, expected.reshape(2, 1), rtol=1e-6)
    assert expected.max() > 10


def test_an_interaction_is_in_only_with_the_variables_that_it_contains():
    random = np.random.default_rng(2)
    table = pd.DataFrame({"u": random.normal(size=3000), "g": random.choice(list("pqr"), 3000)})
    product = (table.u * (table.g == "r")).to_numpy()
    table["a"] = random.logistic(size=3000) < 1.5 * product
    table["b"] = random.logistic(size=3000) < 0
    table["c"] = random.logistic(size=3000) < (table.b - 0.5) * 3 * product
    fits = [
        mvb.mvbnet("a + b + c ~ u * g", data=table.assign(g=pd.Categorical(table.g, list(order))))
        for order in ("pqr", "rpq")
    ]
    assert fits[0].coef()[["a", "b:c"]].all(axis=None)
    assert_allclose(fits[0].predict(table), fits[1].predict(table), atol=1e-6)
