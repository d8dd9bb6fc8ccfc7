"""What the graph, edge and score plots draw."""

import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from mvb._base.input.labels import Outcomes
from mvb._base.output.drawing import NEGATIVE, NEUTRAL, POSITIVE
from mvb._model.distribution.terms import terms_up_to
from tests.shared.fits import FITS, X, Y

FRAME = pd.DataFrame(X + 1, columns=["age", "dose", "weight"])
LASSO = mvb.mvblps(FRAME, Y, search="path", nlambda=8, standardize=True)


def chain(outcomes, order=2):
    """Edges k:k+1 of alternating sign, of which the first has a slope. The last node is alone."""
    terms = terms_up_to(outcomes, order)
    beta = np.zeros((4, len(terms)))
    beta[1:, :outcomes] = 0.1
    for k in range(max(outcomes - 2, 1)):
        beta[0, terms.index((k, k + 1))] = (-1) ** k * (2 - k / outcomes)
    beta[1, terms.index((0, 1))], beta[0, -1] = -0.5, order - 2
    names = tuple(f"illicit lilies {k}" for k in range(outcomes))
    return replace(LASSO, terms=terms, outcomes=Outcomes(names, ((0, 1),) * outcomes), optbeta=beta)


def words(ax):
    return [text.get_text() for text in ax.texts]


def test_edges_show_sign_strength_and_moderation():
    fit = chain(5)
    weakest, middle, moderated = fit.plot("graph", at={"age": 0}).lines[:3]
    assert [line.get_color() for line in (weakest, middle, moderated)] == [
        POSITIVE,
        NEGATIVE,
        POSITIVE,
    ]
    assert weakest.get_linewidth() < middle.get_linewidth() < moderated.get_linewidth()
    assert [line.is_dashed() for line in (weakest, middle, moderated)] == [False, False, True]
    assert fit.plot("graph", at={"age": 4.001}).lines[0].get_color() == NEUTRAL
    ax = fit.plot("graph", at={"age": 10})
    assert ax.lines[2].get_color() == NEGATIVE
    assert {
        "illicit lilies 0 × illicit lilies 1  −3.00",
        "Width: log odds ratio at age = 10",
    } <= set(words(ax))


@pytest.mark.parametrize(("outcomes", "order", "dpi"), [(3, 3, 72), (7, 3, 100), (18, 2, 130)])
def test_text_stays_inside_boxes_that_do_not_meet(outcomes, order, dpi):
    ax = chain(outcomes, order).plot("graph")
    ax.figure.set_dpi(dpi)
    boxes = [patch.get_window_extent() for patch in ax.patches]
    assert len(boxes) >= outcomes
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for text in ax.texts:
        own = text.get_window_extent()
        for outer in [ax.figure.bbox, *(box for box in boxes if box.overlaps(own))]:
            assert outer.x0 + 2 < own.x0 and own.x1 < outer.x1 - 2, text
            assert outer.y0 < own.y0 and own.y1 < outer.y1, text


def test_a_large_network_has_dots_where_they_are_asked_for():
    fit = chain(40)
    assert len(fit.plot("graph").collections[0].get_offsets()) == 40
    pos = {name: (k, k % 2) for k, name in enumerate(fit.outcomes.names)}
    dots = fit.plot("graph", pos=pos, ax=plt.subplots()[1]).collections[0].get_offsets()
    assert_allclose(dots / dots[1], list(pos.values()))
    with pytest.raises(ValueError, match="two coordinates for each of the 40"):
        fit.plot("graph", pos={"a": (0, 0)})


def test_the_edge_plot_draws_the_curve_and_its_band():
    fit = mvb.mvbfit(FRAME, Y, intercept=True)
    ax, curve = fit.plot("edge", covariate="dose"), fit.edge_curve(2, "dose")
    assert_allclose(ax.lines[-1].get_ydata(), curve["estimate"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == curve["upper"].max()
    assert len(fit.plot("edge", edge=(0, 1)).figure.axes) == 3
    assert len(fit.plot("edge", ax=plt.subplots()[1]).figure.axes) == 1
    with pytest.raises(ValueError, match="name it with covariate="):
        fit.plot("edge", values=[1, 2])
    assert words(mvb.mvbfit(FRAME, Y).plot("edge")) == ["its intercept is not in the model"]


def test_the_edge_plot_marks_levels_and_separation():
    table = {"a": Y[:, 0], "b": Y[:, 1] * (1 - Y[:, 0]), "g": list("pqr") * 80}
    with pytest.warns(mvb.SeparationWarning):
        ax = mvb.mvbfit("a + b ~ g", data=table).plot("edge")
    assert [label.get_text() for label in ax.get_xticklabels()] == list("pqr")
    assert words(ax) == ["separation: no finite estimate"]


def test_the_score_legend_names_only_what_is_drawn():
    def legend(fit):
        ax = fit.plot("score")
        assert all(
            np.isfinite(line.get_xydata()).all() for line in ax.get_legend_handles_labels()[0]
        )
        return [text.get_text() for text in ax.get_legend().texts]

    assert legend(LASSO) == legend(FITS["structfit"].run()) == ["chosen"]
    assert legend(mvb.mvblps(FRAME, Y, lambda_=[0.0], standardize=True)) == ["chosen"]
    per_term = replace(LASSO, optlambda=np.array([0.1, 0.2, np.inf]))
    assert legend(per_term) == ["best common penalty", "chosen, with a penalty per term"]


@pytest.mark.parametrize("kind", LASSO._plots())
def test_every_plot_takes_the_graphical_arguments_of_r(kind):
    ax = LASSO.plot(kind, xlim=(0, 0.2), ylim=(-3, 3), xlab="across", ylab="up", main="Title")
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 0.2), (-3, 3))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("across", "up")
    assert "Title" in (ax.get_title(), ax.figure.get_suptitle())


def test_the_edge_plot_runs_along_dates():
    table = {"a": Y[:, 0], "b": Y[:, 1], "day": pd.date_range("2020-01-01", periods=240)}
    ax = mvb.mvbfit("a + b ~ day", data=table).plot("edge")
    assert len(ax.lines[-1].get_xdata()) == 101 and len(ax.get_xticks()) < 15
