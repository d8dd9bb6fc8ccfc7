"""Networks of ratings, against sums over all cells, VGAM, and the binary model."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from scipy.stats import somersd

import mvb
from mvb._methods.network import rating_model
from mvb._model.plots.graph import Content
from problems.ratings import RatedNetwork

pytestmark = pytest.mark.filterwarnings("error")

LEVELS, ROWS, NAMES = (4, 2, 5, 3), 600, list("abcd")
WEIGHTS = np.zeros((4, 4))
WEIGHTS[[0, 0, 2], [1, 2, 3]] = 0.8, 0.45, -0.5
TRUTH = RatedNetwork.around_the_middle(LEVELS, WEIGHTS + WEIGHTS.T)
RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal([3, 0], [2, 1], (ROWS, 2)), columns=["u", "v"])
SCORES = TRUTH.draw(ROWS, RANDOM, np.outer(X.u - 3, [0.3, 0, 0, -0.3]), 30)
LOWEST = np.array([1, 0, -2, 0])
Y = pd.DataFrame(SCORES + LOWEST, columns=NAMES)
GROUP = np.arange(ROWS) % 2
FIT = mvb.mvbnet(X, Y, ordinal=True)


@functools.cache
def posterior():
    return mvb.evidence(X, Y, ordinal=True, sweeps=200)


def joint(fit, x):
    """Rows by cells, from the public thresholds and slopes."""
    cells, rows = TRUTH.cells(), []
    for i in range(len(x)):
        own = RatedNetwork(list(fit.thresholds.values()), fit.adjacency(x.iloc[[i]]))
        rows.append(own.log_weights(cells) + cells @ (x.iloc[i].to_numpy() @ fit.node_beta[1:]))
    return softmax(rows, axis=1)


def test_one_rating_is_the_adjacent_category_model_of_vgam():
    i = np.arange(120)
    x = np.column_stack([np.sin(i), i * 7 % 5])
    y = np.round(1.5 + x @ [1, -0.2] + 1.6 * np.cos(i * i)).clip(0, 3)
    fit = mvb.mvbnet(x, y, ordinal=True, adjust=[0, 1])
    # coef(vglm(ordered(y) ~ x1 + x2, acat(parallel = TRUE))), in VGAM 1.1.7
    expected = [0.332319260748, -0.007073960056, -0.266401196435, 0.819741618133, -0.086621134511]
    assert_allclose(np.r_[np.diff(fit.thresholds["y0"]), fit.beta[1:, 0]], expected, atol=1e-7)


def test_the_fit_maximizes_the_pseudo_likelihood_and_has_its_sandwich():
    fit = mvb.mvbnet(None, Y, ordinal=True, calibrate=False)
    a, b = np.array(fit.terms[4:]).T
    cuts = np.cumsum(np.array(LEVELS) - 1)

    def by_row(theta):
        *own, edges = np.split(theta, cuts)
        w = np.zeros((4, 4))
        w[a, b] = w[b, a] = edges
        logs = [np.r_[0, t] + np.outer(SCORES @ w[k], range(LEVELS[k])) for k, t in enumerate(own)]
        return sum(
            np.log(np.exp(t).sum(1)) - t[range(ROWS), y]
            for t, y in zip(logs, SCORES.T, strict=True)
        )

    found = np.concatenate([*(own[1:] for own in fit.thresholds.values()), fit.beta[0, 4:]])
    steps = 1e-4 * np.eye(found.size)

    def scores(theta):
        return np.array([by_row(theta + step) - by_row(theta - step) for step in steps]) / 2e-4

    assert_allclose(scores(found).mean(axis=1), 0, atol=1e-6)
    hessian = [scores(found + step).sum(axis=1) / 1e-4 for step in steps]
    errors = np.linalg.norm(np.linalg.solve(hessian, scores(found)), axis=1)
    assert_allclose(fit.se[0, 4:], errors[cuts[-1] :], rtol=5e-3)
    assert_allclose(fit.se[0, :4], errors[cuts - 1] / (np.array(LEVELS) - 1), rtol=5e-3)
    assert_allclose(fit.log_loss(None, Y), by_row(found).mean())


def test_it_selects_the_truth_and_standardizes_the_edges():
    assert FIT.terms[4:] == ((0, 1), (0, 2), (2, 3))
    assert np.argwhere(FIT.beta[1:]).tolist() == [[0, 0], [0, 3]]
    edges, sd = FIT.edges(), Y.std(ddof=0)
    assert_allclose(edges.standardized, edges.weight * edges.source.map(sd) * edges.target.map(sd))
    assert_allclose(FIT.strengths()["mean"][NAMES], Y.mean())
    assert FIT.levels["c"] == (-2, -1, 0, 1, 2) and "-2 to 2 in c" in str(FIT.summary())


@pytest.mark.parametrize(
    "run",
    [
        lambda y, **options: mvb.mvbnet(X, y, **options).se,
        lambda y, **options: mvb.evidence(X, y, sweeps=200, **options).beta,
        lambda y, **options: mvb.compare_groups(X, y, GROUP, replicates=19, **options).statistic,
    ],
)
def test_two_levels_give_the_binary_model(run):
    y = 1 + (Y.mean() < Y)
    assert_allclose(run(y, ordinal=True), run(y), atol=1e-12)


def test_two_levels_are_predicted_in_their_own_units():
    y = 1 + (Y.mean() < Y)
    assert_allclose(mvb.mvbnet(X, y, ordinal=True).predict(X), 1 + mvb.mvbnet(X, y).predict(X))


def moderated():
    flipped = RatedNetwork.around_the_middle(
        LEVELS, TRUTH.weights * [[-1], [1], [1], [1]] * [-1, 1, 1, 1]
    )
    rng = np.random.default_rng(1)
    scores = np.where(GROUP[:, None], *(truth.draw(ROWS, rng, 0, 20) for truth in (TRUTH, flipped)))
    return pd.DataFrame({"g": GROUP}), pd.DataFrame(scores, columns=NAMES)


@pytest.mark.parametrize(("method", "tolerance"), [(mvb.mvbnet, 1e-6), (mvb.evidence, 0.03)])
def test_reversing_a_scale_changes_only_signs(method, tolerance):
    (x, y), signs = moderated(), np.array([1, 1, -1, 1])
    fit, other = (method(x, own, ordinal=True) for own in (y, y * signs))
    assert_allclose(
        other.adjacency({"g": 1}), fit.adjacency({"g": 1}) * np.outer(signs, signs), atol=tolerance
    )
    assert_allclose(other.predict(x[:2]), fit.predict(x[:2]) * signs, atol=tolerance)
    assert_allclose(fit.adjacency({"g": 0})[0, 2], -0.45, atol=0.15)
    assert_allclose(fit.predict(x[:2]), y.groupby(GROUP).mean(), atol=0.15)


@pytest.mark.parametrize("fit", [lambda: FIT, posterior])
def test_predictions_are_sums_over_the_cells(fit):
    fit, x, cells = pickle.loads(pickle.dumps(fit())), X[:3], TRUTH.cells()
    table = joint(fit, x)
    assert_allclose(fit.predict(x, "joint"), table, atol=1e-12)
    assert_allclose(fit.predict(x), table @ cells + LOWEST)
    assert_allclose(fit.predict(x, "levels"), np.tensordot(table, np.eye(5)[cells], 1), atol=1e-12)
    assert (fit.predict(x, "class") == cells[table.argmax(axis=1)] + LOWEST).all()
    known = table * (cells[:, 2] == 3)
    assert_allclose(fit.predict(x, given={"c": 1}), known @ cells / known.sum(1)[:, None] + LOWEST)
    assert_allclose(
        fit.conditionals(x, Y[:3])[:, 0], fit.predict(x, given=Y[:3].assign(a=np.nan))[:, 0]
    )
    seen = table[(cells == SCORES[:3, None]).all(axis=2)]
    assert_allclose(fit.log_loss(x, Y[:3], conditional=False), -np.log(seen).mean())
    drawn = fit.simulate(x.iloc[[0] * 4000], rng=0)
    assert_allclose(np.cov(drawn.T), np.cov(cells.T, aweights=table[0], ddof=0), atol=0.08)


def test_chains_pass_between_a_low_mode_and_a_high_one(monkeypatch):
    truth = RatedNetwork.around_the_middle([5] * 6, 0.2 * (1 - np.eye(6)), 0.2)
    fit = mvb.mvbnet(None, truth.draw(2000, np.random.default_rng(0), 0.03, 30), ordinal=True)
    exact, mode = fit.predict(None), fit.predict(None, "class")
    monkeypatch.setattr("mvb._methods.network.pairwise._MOST_CELLS", 0)
    means, errors = fit.predict(None, return_error=True)
    assert 0 < errors.max() < 0.04 and (np.abs(means - exact) < 4 * errors).all()
    assert (fit.predict(None, "class") == mode).all()
    assert_allclose(fit.predictive_margins(np.empty((1, 0))).estimate, exact[0], atol=0.03)


def test_margins_have_the_errors_of_the_sample_means(monkeypatch):
    for fit in (mvb.mvbnet(None, Y, ordinal=True), mvb.evidence(None, Y, ordinal=True)):
        means = fit.predictive_margins(np.empty((1, 0)))
        assert_allclose(means.estimate, Y.mean(), atol=0.01)
        assert_allclose(means.se, Y.sem(), rtol=0.08)
        top = fit.predictive_margins(np.empty((1, 0)), events="c >= 2").iloc[0]
        assert_allclose([top.estimate, top.se], [(Y.c >= 2).mean(), (Y.c >= 2).sem()], rtol=0.08)
    fit = mvb.mvbnet(X, Y, ordinal=True, adjust="u")
    exact = fit.predictive_margins(X[:20], {"u": [1, 5]}, contrast="difference")
    low, high = (fit.predict(X[:20].assign(u=u)).mean(axis=0) for u in (1, 5))
    assert_allclose(exact.estimate, high - low)
    monkeypatch.setattr(rating_model, "_MOST_SUMMED", 0)
    drawn = fit.predictive_margins(X[:20], {"u": [1, 5]}, contrast="difference")
    assert_allclose(drawn[["estimate", "se"]], exact[["estimate", "se"]], atol=0.015)


def test_evidence_agrees_with_a_sampler_on_the_exact_likelihood():
    rng, truth = np.random.default_rng(2), RatedNetwork.around_the_middle([4] * 4, TRUTH.weights)
    y = truth.draw(400, rng, 0, 30)
    fit = mvb.evidence(None, y, ordinal=True, prior_share=0.9999, prior_scale=8)
    mean, sd = truth.exact_posterior(y, 2.0, rng)
    draws = fit.edge_draws()
    assert (np.abs(draws.mean() - mean) < 0.25 * sd).all()
    assert_allclose(draws.std(), sd, rtol=0.15)


def test_evidence_tells_how_well_each_rating_is_predicted():
    fit = posterior()
    r2 = 1 - np.square(Y - fit.conditionals(X, Y)).mean() / Y.var(ddof=0)
    assert_allclose(fit.predictability(X, Y).r2[NAMES], r2, atol=0.02)
    assert fit.edges().query("verdict == 'present'").shape[0] == 3


def test_counts_are_rows_and_copies_in_a_cluster_add_nothing():
    twice = np.repeat(np.arange(ROWS), 2)
    counted = mvb.mvbnet(X, Y, ordinal=True, weights=np.full(ROWS, 2))
    assert_allclose(counted.se, mvb.mvbnet(X.iloc[twice], Y.iloc[twice], ordinal=True).se)
    clustered = mvb.mvbnet(X.iloc[twice], Y.iloc[twice], ordinal=True, cluster=twice)
    assert_allclose(clustered.se, FIT.se, rtol=0.01)
    found = mvb.evidence(X.iloc[twice], Y.iloc[twice], ordinal=True, cluster=twice, sweeps=200)
    assert_allclose(found.edges().sd[:3], posterior().edges().sd[:3], rtol=0.2)


def test_missing_answers_are_summed_out():
    gaps = Y.assign(a=Y.a.where((Y.c <= 0) | (np.arange(ROWS) % 3 == 0)))
    for method in (mvb.mvbnet, mvb.evidence):
        fit = method(X, gaps, ordinal=True, missing="marginalize")
        assert abs(fit.predict(X)[:, 0].mean() - Y.a.mean()) < abs(gaps.a.mean() - Y.a.mean()) / 2
        assert_allclose(fit.adjacency(), FIT.adjacency(), atol=0.15)
    assert mvb.compare_groups(X, gaps, GROUP, ordinal=True, missing="marginalize").p_value > 0.05


def test_cross_validation_and_halves_find_the_edges():
    assert set(FIT.terms) <= set(mvb.mvbnet(X, Y, ordinal=True, tuning="cv").terms)
    for method in (mvb.mvbnet, lambda x, y, ordinal: mvb.mvbnet(x, y, ordinal=ordinal)):
        found = mvb.stability(method, X, Y, ordinal=["a", "c", "d"], replicates=6)
        assert ((found.edge_frequency > 0.5) == (TRUTH.weights != 0)).all()


def test_groups_have_their_own_thresholds():
    rng = np.random.default_rng(3)
    ends = [own + 0.8 * np.isin(range(own.size), (0, own.size - 1)) for own in TRUTH.thresholds]
    y = np.vstack(
        [truth.draw(3000, rng, 0, 15) for truth in (TRUTH, RatedNetwork(ends, TRUTH.weights))]
    )
    assert mvb.compare_groups(None, y, np.arange(6000) // 3000, ordinal=True).p_value > 0.05


@pytest.mark.parametrize("cut", [False, True])
def test_a_difference_has_the_interval_of_separate_fits(cut):
    y = moderated()[1][["a", "c"]]
    y = 1 * (y > 1) if cut else y
    found = mvb.compare_groups(None, y, GROUP, ordinal=True).edges().iloc[0]
    first, second = (mvb.mvbnet(None, y[g == GROUP], ordinal=True).edges().iloc[0] for g in (0, 1))
    assert_allclose(found.difference, second.weight - first.weight, rtol=0.02)
    assert_allclose(found.upper - found.lower, 3.92 * np.hypot(first.se, second.se), rtol=0.15)
    assert "lower_2" in mvb.compare_groups(None, y, np.arange(ROWS) % 3, ordinal=True).edges()


def test_a_level_that_nobody_chose_keeps_its_score():
    kept = Y.c != 0
    y = Y[kept].assign(a=pd.Categorical(Y.a[kept], range(6), ordered=True), e=3)
    for method in (mvb.mvbnet, mvb.evidence):
        with pytest.warns(UserWarning, match="never vary"):
            fit = method(X[kept], y, ordinal=True)
        chances = fit.predict(X[kept], "levels").sum(axis=0)
        assert fit.levels["c"] == FIT.levels["c"] and np.isfinite(fit.thresholds["a"]).all()
        assert chances[[0, 0, 2], [0, 5, 2]].max() < 1.5 and fit.constant == ("e",)
        assert_allclose(fit.adjacency()[:4, :4], FIT.adjacency(), atol=0.2)
    some = (Y.c != 2) | (GROUP == 0)
    assert mvb.compare_groups(None, Y[some], GROUP[some], ordinal=True).p_value > 0.05


def test_ordered_labels_are_scored_in_their_order():
    words = ["never", "seldom", "often", "always", "Don't know"]
    table = X.join(Y).assign(a=pd.Categorical.from_codes(SCORES[:, 0], words, ordered=True))
    fit = mvb.mvbnet("a + b + c + d ~ u + v", data=table, ordinal=True)
    assert_allclose(fit.beta, FIT.beta)
    assert_allclose(
        fit.predict(X, given={"a": "often"})[:, 1:], FIT.predict(X, given={"a": 3})[:, 1:]
    )
    assert set(fit.simulate(X, rng=0)[:, 0]) == set(words[:4])
    worded = fit.predictive_margins(X, events="a >= 'often' & b")
    assert_allclose(worded, FIT.predictive_margins(X, events="a >= 3 & b"))


def from_spss(y, labels):
    """As pandas.read_spss gives it: categories in alphabetical order, and the labels apart."""
    frame = y.astype(float).map(lambda number: labels.get(number, number))
    frame = frame.astype("category")
    frame.attrs["variable_value_labels"] = dict.fromkeys(y, labels)
    return frame


@pytest.mark.parametrize("labelled", [[1, 2, 3, 4, 5, 9], [1, 5]])
def test_labels_from_spss_are_scored_in_the_order_of_their_numbers(labelled):
    words = {1: "never", 2: "seldom", 3: "at times", 4: "often", 5: "always", 9: "Refused"}
    y, labels = Y[["a", "c"]] + [0, 3], {float(k): words[k] for k in labelled}
    y = y.assign(c=y.c.replace(2, 1))
    plain, frame = mvb.mvbnet(None, y, ordinal=True), from_spss(y, labels)
    for job in ((None, frame), ("a + c ~ 1", frame)):
        fit = mvb.mvbnet(*job, ordinal=True)
        assert fit.levels["c"] == tuple(labels.get(k, k) for k in range(1, 6))
        assert_allclose(fit.beta, plain.beta)
        assert_allclose(fit.log_loss(None, frame), plain.log_loss(None, y))
    with pytest.raises(ValueError, match=r"'Refused' among its levels|9 beyond a gap"):
        mvb.mvbnet(None, from_spss(y.mask(X.u.gt(6), 9, axis=0), labels), ordinal=True)


def test_a_graph_draws_edges_by_their_standardized_sizes():
    edges, content = FIT.edges(), Content.of(FIT, None)
    assert edges.weight.abs().idxmax() != edges.standardized.abs().idxmax()
    drawn = pd.DataFrame(content.strengths(), NAMES, NAMES).stack()
    drawn = drawn[zip(edges.source, edges.target, strict=True)].to_numpy()
    assert (drawn.argsort() == edges.standardized.abs().argsort()).all()


def test_a_check_passes_the_truth_and_finds_a_curve_and_a_pair():
    found = FIT.check(X, Y)
    assert found.p_value > 0.05 and found.counts.sum().round(9).tolist() == [1, 1]
    assert_allclose(found.counts.observed, found.counts.expected, atol=0.04)
    assert_allclose(found.outcomes.observed, Y.mean())
    expected = FIT.predict(X)[:, 0]
    assert_allclose(found.outcomes.slope["a"], np.polyfit(expected, Y.a, 1)[0])
    assert_allclose(found.outcomes.auc["a"], (1 + somersd(Y.a, expected.round(9)).statistic) / 2)
    curved = TRUTH.draw(ROWS, np.random.default_rng(4), np.outer(X.v**2, [0, 0, 0, 0.5]), 20)
    worst = mvb.mvbnet(X, curved, ordinal=True).check(X, curved)
    assert worst.tests.loc[0, ["term", "covariate"]].tolist() == ["y3", "v"]
    assert worst.p_value < 0.001 and "%" not in worst._seen(worst.tests.iloc[0])
    lacking = mvb.mvbnet(None, Y, ordinal=True, gamma=1000).check(None, Y).tests
    assert set(lacking.query("kind == 'pair'").term[:3]) >= {"a:c", "c:d"}


def changed(values):
    return lambda: mvb.mvbnet(X, Y.assign(a=values), ordinal=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (changed(Y.a.map(dict(enumerate("vwxyz")))), "no order"),
        (changed(Y.a / 2), "fractions"),
        (changed(Y.a.mask(X.v > 2, 99)), "99 beyond a gap"),
        (changed(Y.a.mask(X.v > 2, 9)), "9 beyond a gap"),
        (changed(Y.a.mask(X.v > 2, -9)), "-9 beyond a gap"),
        (changed(Y.a.mask(X.v > 2, 99).astype("category").cat.as_ordered()), "99 beyond a gap"),
        (changed(pd.Categorical(np.where(X.v > 2, "Refused", "low"), ordered=True)), "no rating"),
        (changed(np.arange(ROWS) % 21), "at most 20"),
        (changed(Y.a.mask(X.v > 2)), "marginalize"),
        (lambda: mvb.mvbnet(X, Y, ordinal=["a", "d"]), "'c'.*more than two values.*ordinal="),
        (lambda: mvb.mvbnet(X, Y, ordinal=[True]), "1 flags for 4"),
        (lambda: mvb.mvblps(X, Y), "ordinal=True: in mvbnet"),
        (lambda: mvb.mvblps(X, Y, ordinal=True), "does not support ordinal="),
        (lambda: mvb.stability("stepfit", X, Y, ordinal=True), "does not support ordinal="),
        (lambda: FIT.predict(X, given={"a": 0}), "rated 1 to 4; got 0"),
        (lambda: FIT.predictive_margins(X, events="any"), "must name its levels"),
        (
            lambda: posterior().predictive_margins(X, {"u": [0, 1]}, contrast="ratio"),
            "no true zero",
        ),
        (lambda: FIT.odds_ratios(X), "no single odds ratio"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
