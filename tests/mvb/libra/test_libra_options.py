"""The less usual arguments of the Bregman methods, and their refusals."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mvb import libra

RANDOM = np.random.RandomState(2)
X = RANDOM.standard_normal((120, 4))
Y = X @ [2, 0, -1, 0] + RANDOM.standard_normal(120)
CLASSES = np.array(["p", "q", "r"])[np.digitize(Y, [-1, 1])]
CHAIN = RANDOM.multivariate_normal(
    np.zeros(4), 0.5 ** np.abs(np.subtract.outer(*[range(4)] * 2)), 600
)
PATH = {"kappa": 3, "nt": 12, "trate": 10}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: libra.lb(X[:, :0], Y, 3), "no columns"),
        (lambda: libra.lb(X, Y, 3, group=True), "needs index"),
        (lambda: libra.lb(X, Y, 3, group=True, index=[1, 2]), "4 columns but index has 2"),
        (lambda: libra.lb(X, ["p"] * 120, 3, family="multinomial"), "only one value"),
        (lambda: libra.cv_lb(X, Y > 0, 3, family="binomial", foldid=Y > 0, nt=2), "one fold holds"),
        (lambda: libra.ising(X[:, :1] > 0, 3), "at least two variables"),
        (lambda: libra.ising(X > 0, 3, responses=(1, 2)), "responses must be"),
        (lambda: libra.potts(np.sign(X) * [1, 1, 0, 1], 3), "'X2' have only one level"),
        (lambda: libra.ggm(kappa=3), "either the data X or"),
        (lambda: libra.ggm(X, 3, nobs=120), "nobs with S"),
        (lambda: libra.ggm(S=np.eye(2), **PATH).ebic(), "nobs="),
        (lambda: libra.ggm(X, **PATH).graph(1.0, edges=2), "not both"),
        (lambda: libra.cv_iss(X, Y, K=121), "only 120 rows"),
        (lambda: libra.cv_iss(X, Y, foldid=np.zeros(120)), "at least two folds"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_multinomial_predictions_agree_with_the_coefficients():
    fit = libra.lb(X, CLASSES, family="multinomial", **PATH)
    t = fit.t[7]
    table = fit.coef(t)
    link = table.iloc[0].to_numpy() + X @ table.iloc[1:].to_numpy()
    predicted = {kind: fit.predict(X, t, kind).fit[..., 0] for kind in ("link", "fit", "class")}
    assert_allclose(predicted["link"], link)
    assert_allclose(predicted["fit"], np.exp(link) / np.exp(link).sum(axis=1, keepdims=True))
    assert_array_equal(predicted["class"], table.columns[link.argmax(axis=1)])


def test_ebic_is_its_definition():
    fit = libra.lb(X, Y, **PATH)
    squares = np.mean((fit.predict(X).fit - Y[:, None]) ** 2, axis=0)
    charge = np.count_nonzero(fit.path, axis=0) * (np.log(120) + 2 * 0.7 * np.log(4))
    assert_allclose(fit.ebic(0.7), 120 * np.log(squares) + charge)


def test_a_graph_may_be_asked_for_by_its_edges():
    fit = libra.ggm(CHAIN, 3, nt=60, trate=30)
    for edges in (3, 0.5):
        assert {frozenset(edge) for edge in fit.graph(edges=edges).edges} == {
            frozenset((f"X{j}", f"X{j + 1}")) for j in range(3)
        }


def test_a_fold_without_weight_is_passed_over():
    folds, weights = np.arange(120) % 4, np.arange(120) % 4 > 0
    weighted = libra.cv_iss(X, Y, foldid=folds, weights=weights, plot_it=False)
    dropped = libra.cv_iss(X[weights], Y[weights], foldid=folds[weights], plot_it=False)
    assert_allclose(weighted.cv_error, dropped.cv_error)
    assert_allclose(weighted.cv_sd, dropped.cv_sd)


def test_cross_validation_draws_itself_and_answers_at_its_best_time():
    fit = libra.cv_lb(X, Y, **PATH)
    assert plt.gca().get_ylabel() == "mean squared error"
    assert fit.t_min == fit.t[fit.cv_error.argmin()] >= fit.t_1se
    assert_allclose(fit.coef(), fit.fit.coef(fit.t_min))


def test_a_path_is_drawn_against_its_norm_or_within_limits():
    fit = libra.lb(X, Y, **PATH)
    norm = np.abs(fit.path).sum(axis=0)
    line = max(fit.plot(xtype="norm").lines, key=lambda line: len(line.get_xdata()))
    assert_allclose(line.get_xdata(), norm / norm.max())
    assert fit.plot(xlim=(0, fit.t[5])).get_xlim() == (0, fit.t[5])


def test_a_large_graph_is_drawn_with_neighbours_close_or_where_it_is_told():
    precision = np.eye(17) - 0.4 * (np.eye(17, k=1) + np.eye(17, k=-1))
    fit = libra.ggm(S=np.linalg.inv(precision), kappa=3, nt=20, trate=5, nobs=500)

    def places(**options):
        texts = {text.get_text(): text for text in fit.plot(edges=16, **options).texts}
        return np.array([texts[name].get_position() for name in fit.names])

    drawn = places()
    apart = np.linalg.norm(drawn[:, None] - drawn, axis=2)
    assert np.diag(apart, 1).max() < np.diag(apart, 4).min()
    assert_allclose(places(pos=X[:17, :2]), X[:17, :2])
