"""MVBClassifier, beyond the conventions that it shares with the other estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.ensemble import StackingClassifier
from sklearn.inspection import partial_dependence
from sklearn.metrics import get_scorer, roc_auc_score
from sklearn.model_selection import cross_val_predict

import mvb
from mvb.estimators import MVBClassifier
from problems import jobs
from tests.brute_force import Model, with_constant

X, Y = jobs.random_model(300, 4, 3, 2, size=1)


def ridge_gradient(fit, x, y, weights=None):
    """Of the penalized loss, in the coefficients of standardized columns."""
    n = len(x) if weights is None else weights.sum()
    mean = np.average(x, 0, weights)
    sd = np.sqrt(np.average((x - mean) ** 2, 0, weights) * n / (n - 1))
    beta = np.vstack([fit.optbeta[0] + mean @ fit.optbeta[1:], fit.optbeta[1:] * sd[:, None]])
    ridge = fit.optlambda * beta
    ridge[0, : y.shape[1]] = 0
    return Model(with_constant((x - mean) / sd), y, 2, weights).gradient(beta) + ridge


@pytest.mark.parametrize("features", [4, 150, 1100])
def test_the_default_is_a_ridge_on_the_slopes_with_constant_edges(features):
    noise = np.random.default_rng(1).standard_normal((120, features - 4))
    x, y = np.c_[X[:120], noise + X[:120, :1]], Y[:120]
    fit = MVBClassifier().fit(x, y).fit_
    assert (fit.tuning, fit.alpha) == ("CV", 0) and fit.optscore == fit.score.min()
    assert fit.optbeta[:, :3].all() and fit.optbeta[0].all() and not fit.optbeta[1:, 3:].any()
    gradient = ridge_gradient(fit, x, y)
    assert np.abs(gradient[:, :3]).max() < 2e-6 and np.abs(gradient[0]).max() < 2e-6


def test_many_labels_share_the_penalty_of_independent_ones():
    x = X[:80, :2]
    y = np.c_[Y[:80], np.random.default_rng(2).random((80, 10)) < 0.4]
    joint, apart = MVBClassifier().fit(x, y).fit_, MVBClassifier(1).fit(x, y).fit_
    assert_array_equal(joint.optlambda[:13], apart.optlambda)
    assert np.abs(ridge_gradient(joint, x, y)[0]).max() < 2e-6


@pytest.mark.parametrize(
    "arguments",
    [{"lambda_": 0.02}, {"search": "nm"}, {"tuning": "BIC", "nlambda": 6}, {"nlambda": 6}],
)
def test_the_arguments_of_the_lasso_ask_for_the_lasso(arguments):
    fit = MVBClassifier(**arguments).fit(X, Y).fit_
    lasso = mvb.mvblps(X, Y, **{"search": "path", "nlambda": 50, "standardize": True} | arguments)
    assert fit.optscore == pytest.approx(lasso.optscore)
    assert_allclose(fit.refit().beta, lasso.refit().beta, atol=1e-6)
    assert fit.optbeta[1:, 3:].any()


def test_alpha_and_moderators_are_passed_on():
    frame = pd.DataFrame(X, columns=[*"abcd"])
    model = MVBClassifier(alpha=0.5, moderators=["b"], nlambda=5).fit(frame, Y)
    assert (model.fit_.alpha, model.fit_.tuning) == (0.5, "CV")
    assert model.coef_[3:].any(axis=0).tolist() == [False, True, False, False]
    assert MVBClassifier(moderators="all", standardize=False).fit(X, Y).coef_.all()


def test_tied_scores_go_to_the_least_shrunken_fit():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 1))
    y = rng.logistic(size=400) < 2 * x[:, 0] - 1.5
    model = MVBClassifier(tuning="aic").fit(x, y)
    assert_allclose(model.fit_.optbeta, model.fit_.refit().beta, rtol=1e-2)
    assert model.score(x, y) > 0.8


def test_row_order_is_immaterial_and_weights_are_repeats():
    weights = np.arange(300) % 3
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(300), weights))
    assert_array_equal(
        MVBClassifier().fit(X, Y, weights).coef_, MVBClassifier().fit(X[rows], Y[rows]).coef_
    )
    fit = MVBClassifier().fit(X, Y, weights + 0.5).fit_
    assert np.abs(ridge_gradient(fit, X, Y, (weights + 0.5) / 1.5)[:, :3]).max() < 2e-6


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_sparse_input_gives_the_dense_fit(form):
    x = X * (X > 0)
    model, dense = MVBClassifier().fit(form(x), form(Y)), MVBClassifier().fit(x, Y)
    assert_allclose(model.predict_proba(form(x)), dense.predict_proba(x), atol=1e-12)
    assert model.joint_log_loss(form(x), form(Y)) == pytest.approx(dense.joint_log_loss(x, Y))


@pytest.mark.parametrize("labels", [2, 3])
def test_scorers_see_a_probability_for_each_label(labels):
    y = Y[:, :labels]
    model = MVBClassifier().fit(X, y)
    assert get_scorer("roc_auc")(model, X, y) == roc_auc_score(y, model.predict_proba(X))
    assert cross_val_predict(model, X, y, cv=2, method="predict_proba").shape == y.shape


def test_the_joint_loss_matches_labels_by_name():
    y = pd.DataFrame(Y, columns=[*"pqr"])
    model = MVBClassifier().fit(X, y)
    assert model.joint_log_loss(X, y[[*"rpq"]]) == model.joint_log_loss(X, Y)
    for wrong in (y[["p", "q"]], y[:1], y.mask(y.cumsum() == 5)):
        with pytest.raises(ValueError, match="every label of every row"):
            model.joint_log_loss(X, wrong)


def test_more_than_twenty_labels_go_to_the_network():
    y = np.c_[Y, np.random.default_rng(3).random((300, 19)) < 0.4]
    model = MVBClassifier().fit(X, y)
    assert isinstance(model.fit_, mvb.NetworkFit) and model.coef_[:3].any()
    assert model.predict(X).shape == model.predict_proba(X).shape == (300, 22)
    assert_allclose(
        MVBClassifier(tuning="ebic").fit(X, y).predict_proba(X),
        mvb.mvbnet(X, y).predict(X),
        atol=1e-6,
    )
    with pytest.raises(ValueError, match="leave out lambda_ and max_order"):
        MVBClassifier(3, 0.1).fit(X, y)
    with pytest.raises(ValueError, match=r"table of 2\^22"):
        model.joint_log_loss(X, y)


WORDS, TOPICS = jobs.corpus(700, 600, 4, 15)


def label_loss(model, x, y):
    return -np.log(np.abs(1 - y - model.predict_proba(x))).mean()


def test_words_get_a_penalty_that_does_not_magnify_the_rare_ones():
    old, new = slice(400), slice(400, None)
    model = MVBClassifier().fit(WORDS[old], TOPICS[old])
    standardized = MVBClassifier(alpha=0, search="path").fit(WORDS[old], TOPICS[old])
    losses = [label_loss(each, WORDS[new], TOPICS[new]) for each in (model, standardized)]
    assert model.fit_.alpha == 0.9 and losses[0] < 0.9 * losses[1]
    fit, x = model.fit_, WORDS[old].toarray()
    assert np.isfinite(fit.score).all() and fit.converged
    used = x.any(axis=0)
    sd = x[:, used].std(axis=0, ddof=1)
    assert_allclose(fit.penalty_factor[1:, 0][used], x[:, used].mean(axis=0) ** -0.5)
    # The conditions of the elastic net, on the nodes' slopes.
    design = with_constant((x[:, used] - x[:, used].mean(axis=0)) / sd)
    slopes = fit.optbeta[1:][used] * sd[:, None]
    beta = np.vstack([fit.optbeta[0] + x.mean(axis=0) @ fit.optbeta[1:], slopes])
    gradient, slopes = Model(design, TOPICS[old], 2).gradient(beta)[1:, :4], slopes[:, :4]
    factor = fit.penalty_factor[1:, :4][used]
    level, gradient = (
        0.9 * fit.optlambda[0] * factor,
        gradient + 0.1 * fit.optlambda[0] * factor**2 * slopes,
    )
    excess = np.where(slopes, np.abs(gradient + level * np.sign(slopes)), np.abs(gradient) - level)
    assert excess.max() < 2e-6


def test_the_form_and_the_order_of_words_do_not_matter():
    x, y = WORDS[:200], TOPICS[:200]
    model, rows = MVBClassifier().fit(x, y), np.random.default_rng(0).permutation(200)
    frame = pd.DataFrame(x.toarray()[rows]).add_prefix("w")
    named = MVBClassifier().fit(frame, y[rows])
    assert_array_equal(named.coef_, model.coef_)
    assert named.fit_.coef().index[1] == "w0"


def test_many_labels_on_sparse_rows_make_no_dense_copy(monkeypatch):
    x, y = jobs.corpus(400, 300, 23, 10)
    y[:, 22] = 0
    for kind in (sparse.csr_array, sparse.csc_array):

        def small_only(self, *args, real=kind.toarray, **options):
            assert min(self.shape) < 20
            return real(self, *args, **options)

        monkeypatch.setattr(kind, "toarray", small_only)
    with pytest.warns(UserWarning, match="never vary"):
        model = MVBClassifier().fit(x, y)
    shares, fit = model.predict_proba(x), model.fit_
    assert_allclose(shares.mean(axis=0), y.mean(axis=0), atol=0.003)
    assert model.predict(x).shape == y.shape and 0 < shares[:, 22].max() < 0.01
    assert np.bincount(fit.groups).max() <= 12 and "groups" in fit.summary()
    assert all(fit.groups[a] == fit.groups[b] for a, b in fit.terms[23:])
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(x), shares)


def test_dependent_labels_share_a_group():
    rng = np.random.default_rng(0)
    first = rng.random((300, 13)) < 0.4
    y = np.hstack([first, first ^ (rng.random(first.shape) < 0.1)])
    fit = MVBClassifier().fit(X, y).fit_
    assert_array_equal(fit.groups[:13], fit.groups[13:])
    assert (fit.adjacency()[range(13), range(13, 26)] > 3).all()


def test_partial_dependence_has_both_of_two_labels():
    model = MVBClassifier().fit(X, Y[:, :2])
    found = partial_dependence(model, X, [0], grid_resolution=3)
    at = np.c_[np.full(300, found["grid_values"][0][0]), X[:, 1:]]
    assert_allclose(found["average"][:, 0], model.predict_proba(at).mean(axis=0))
    assert model.classes_.tolist() == [[0, 1], [0, 1]] and model.classes_.shape == (2, 2)


def test_stored_zeros_and_duplicates_are_no_entries():
    x = WORDS[:150].tocoo()
    padded = np.r_[x.data / 2, x.data / 2, 0 * x.data.repeat(9)]
    places = np.tile(x.row, 11), np.r_[x.col, x.col, np.arange(9 * x.nnz) % x.shape[1]]
    stored = sparse.coo_array((padded, places), x.shape)
    one, other = (MVBClassifier().fit(form, TOPICS[:150]) for form in (x, stored))
    assert_array_equal(one.coef_, other.coef_)


@pytest.mark.parametrize("frequency", [0.04, 0.3])
def test_the_allele_that_is_counted_changes_no_risk(frequency):
    rng = np.random.default_rng(0)
    x = rng.binomial(2, np.linspace(0.01, frequency, 30), (300, 30))
    y = rng.logistic(size=(300, 2)) < 2 * x[:, -2:] - 1
    one, other = (MVBClassifier().fit(g, y).predict_proba(g) for g in (x, 2 - x))
    assert_allclose(one, other, atol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_a_heavy_row_lies_in_one_fold(binary):
    noise = np.random.default_rng(0).standard_normal((150, 30))
    x, weights = 1.0 * (noise > 0) if binary else noise, np.where(Y[:150, 0], 10.0, 1)
    whole, scaled = (MVBClassifier().fit(x, Y[:150], w) for w in (weights, weights / 7))
    assert_allclose(whole.coef_, scaled.coef_, atol=1e-6)
    assert np.abs(whole.coef_).max() < 0.2


@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 1.5, 800)])
def test_rows_that_recur_by_chance_are_separate_cases(weights):
    kinds = np.arange(800) % 40
    x, y = np.eye(40)[kinds], np.c_[kinds % 2, kinds % 3 == 0]
    assert MVBClassifier().fit(x, y, weights).score(x, y) == 1


def test_labels_may_be_of_any_type():
    y = pd.DataFrame(Y.astype(int), columns=[*"abc"])
    expected = MVBClassifier().fit(X, y)
    mixed = y.assign(a=np.array(["no", "yes"])[y.a], b=y.b > 0)
    for form in y.astype(bool).astype("category"), y.astype("category"), y.astype(object), mixed:
        model = MVBClassifier().fit(X, form)
        assert_array_equal(model.coef_, expected.coef_)
        assert model.score(X, form) == expected.score(X, y)


def test_stacking_two_labels_is_warned_of():
    def stack(**options):
        return StackingClassifier([("mvb", MVBClassifier())], MVBClassifier(), cv=2, **options)

    with pytest.warns(UserWarning, match="stacking .* drops the first"):
        assert stack().fit(X, Y[:, :2]).transform(X).shape == (300, 1)
    assert stack(stack_method="predict").fit(X, Y[:, :2]).transform(X).shape == (300, 2)


@pytest.mark.parametrize(
    ("arguments", "groups", "message"),
    [
        ({"lambda_": 0.02, "nlambda": 5}, None, "nlambda has no effect with lambda_"),
        ({"max_order": 1, "moderators": "all"}, None, "moderators has no effect with max_order=1"),
        ({"search": "hierarchical"}, np.arange(300) // 3, "groups has no effect with tuning='aic'"),
    ],
)
def test_arguments_that_are_not_read_are_named(arguments, groups, message):
    with pytest.warns(UserWarning, match=message) as caught:
        MVBClassifier(**arguments).fit(X, Y, groups=groups)
    assert len(caught) == 1
