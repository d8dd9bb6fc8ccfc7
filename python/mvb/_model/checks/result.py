"""The result of a fit's check."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.covariates import INTERCEPT
from mvb._base.options.arguments import whole
from mvb._base.output.result import Plottable
from mvb._base.output.summary import Summary, Table, cell, count_text
from mvb._base.resampling.sampling import Sampling
from mvb._base.types import Axes, Frame

from .battery import LEVEL

_ADVICE = {
    "level": "Too common or too rare: {}. These rows differ from the fit's, or the fit has no "
    "intercept. Fit again on such rows, with one.",
    "node": "Wrong shape, or left out: {}. Give a number a curve, as ns(x, 4) in a formula or "
    "ssanova does, and keep a variable in with adjust=.",
    "edge": "An association changes with {}. Allow that in moderators=, or tune less strictly.",
    "pair": "Pairs are left out: {}. Tune less strictly, or use evidence, which keeps weak ones.",
    "triple": "Triples are left out: {}. Try max_order=3, in mvbfit or mvblps.",
    "count": "The number of yeses is not as the model has it. A factor common to the outcomes does "
    "that, and so do rows that were chosen by their total. Add what the rows may share, keep "
    "weak pairs with evidence, or try max_order=3.",
}
_OF_RATINGS = {
    "triple": "An edge depends on a third outcome, which a network of ratings cannot hold: {}.",
    "count": "The total score is not as the model has it. A factor common to the outcomes does "
    "that, and so do people who give one answer throughout. Edges and predictions given the other "
    "outcomes suffer least, and the risks of many high or low ratings together most.",
}


def _frame(columns: dict[str, Any]) -> Frame:
    import pandas as pd

    return pd.DataFrame(columns)


@dataclass(kw_only=True, eq=False, repr=False)
class ModelCheck(Plottable):
    """Whether a model fits some rows. `plot()` draws one figure, and returns its panels.

    Attributes
    ----------
    p_value : float
        The least adjusted one.
    tests : table
        A row for each way to fail, the worst first. `sign` says whether a pair, a triple or an
        outcome is more common than the model has it, or less.
    outcomes : table
        Each outcome's `observed` and `expected` share, its calibration `slope` with `slope_se`, its
        `auc`, and Tjur's R², `tjur`. What a constant outcome or prediction leaves undefined is NaN.
    counts : table
        The `observed` and `expected` share of rows with each number of yeses.
    conditional : bool
        Whether `outcomes` is of predictions given the other outcomes of a row.
    rated : bool
        Whether there are ratings. Their shares are then means, `auc` is their concordance with
        the predictions, and the yeses are the total of the scores.
    nobs, incomplete
        The rows that were checked, and those left out for a missing outcome.
    """

    nobs: float
    incomplete: int
    conditional: bool
    sampling: Sampling | None
    _tests: dict[str, Any]
    _outcomes: dict[str, Any]
    _counts: dict[str, Any]
    _tenths: dict[str, Any]  # of each outcome's predictions
    _curves: list[dict[str, Any]]  # of outcomes along covariates, the worst first
    rated: bool = False

    @property
    def _total(self) -> str:
        return "total score" if self.rated else "number of yeses"

    @property
    def p_value(self) -> float:
        return float(self._tests["p_adjusted"].min(initial=1))

    @property
    def tests(self) -> Frame:
        return _frame(self._tests)

    @property
    def outcomes(self) -> Frame:
        return _frame(self._outcomes).set_index("outcome")

    @property
    def counts(self) -> Frame:
        return _frame(self._counts).rename_axis("yeses")

    def _seen(self, test: Any) -> str:
        """What the rows show, where the model is furthest from them."""
        curves = {(curve["term"], curve["covariate"]): curve for curve in self._curves}
        table, label = curves.get((test.term, test.covariate)), "at {}"
        if test.kind == "count":
            table = self._counts | {"value": range(len(self.counts)), "rows": 1}
            label = "with a total of {}" if self.rated else "with {} yeses"
        if table is None:
            return {1: "more often than expected", -1: "less often than expected"}.get(
                test.sign, ""
            )
        observed, expected = table["observed"], table["expected"]
        gaps = np.arcsin(np.sqrt(observed.clip(0, 1))) - np.arcsin(np.sqrt(expected.clip(0, 1)))
        are_means = self.rated and test.kind != "count"
        at = np.argmax((observed - expected if are_means else gaps) ** 2 * table["rows"])
        place, form = label.format(cell(table["value"][at])), ".3g" if are_means else ".1%"
        return f"{observed[at]:{form}} {place} against {expected[at]:{form}} expected"

    def _advice(self, failed: Frame) -> Iterator[str]:
        found: dict[str, list[str]] = {}
        for test in failed.itertuples():
            way, name = test.kind, test.term
            if test.covariate not in ("", INTERCEPT):
                way = "node" if test.term in self._outcomes["outcome"] else "edge"
                name = test.covariate
            found.setdefault("level" if way == "shape" else way, []).append(name)
        for way, names in found.items():
            yield (_ADVICE | _OF_RATINGS if self.rated else _ADVICE)[way].format(
                listing(dict.fromkeys(names), 4)
            )

    def summary(self, top: int = 12) -> Summary:
        """The `top` worst failures with what to try, and each outcome's calibration."""
        tests, top = self.tests, whole(top, "top")
        failed = tests[tests["p_adjusted"] < LEVEL]
        worst = [
            [
                test.kind,
                test.term,
                test.covariate,
                float(f"{test.p_adjusted:.2g}"),
                self._seen(test),
            ]
            for test in failed.head(top).itertuples()
        ]
        verdict = f"{len(failed) or 'None'} of {len(tests):,} tests fail{'s' * (len(failed) < 2)}"
        outcomes = self.outcomes.sort_values("auc") if len(self.outcomes) > 20 else self.outcomes
        given = "the other outcomes and any covariates" if self.conditional else "the covariates"
        return Summary.of(
            f"Check of the model on {count_text(self.nobs)} rows",
            f"{verdict} at {LEVEL:.0%}, allowing for their number (p = {self.p_value:.2g}).",
            Table(["kind", "term", "covariate", "adjusted p", "seen"], worst) if worst else None,
            f"tests has the {len(failed) - top:,} others." if len(failed) > top else None,
            *self._advice(failed),
            Table.of(outcomes.head(20).round(3)),
            f"These are the 20 of {len(outcomes):,} outcomes that are predicted worst."
            if len(outcomes) > 20
            else None,
            f"Predictions are from {given}. A slope below 1 means that they are too extreme.",
            f"{self.incomplete:,} rows lack an outcome, and are left out."
            if self.incomplete
            else None,
            f"The tests allow for {self.sampling.design}." if self.sampling else None,
        )

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from .plots import plot_check

        return {"check": plot_check}
