"""The rows over which a fit's predictions are averaged, and the same rows with a variable set."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.caching import cached_property
from mvb._base.input.frames import Table, native
from mvb._base.input.lagged_rows import with_lags
from mvb._base.input.matrix import as_matrix, position_of, row_weights
from mvb._base.rows.grouping import equal_rows
from mvb._base.types import Floats
from mvb._model.distribution.events import Events
from mvb._model.distribution.model import LogLinearModel
from mvb._model.distribution.risks import Risks
from mvb._model.inference.uncertainty import Uncertainty

from .new_rows import cut_to, usable_rows, weights_in

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit


_Z = 1.96


def wilson_reach(variance: Floats, se: Floats, z: float) -> Floats:
    """The end of the interval for no events, among as many rows as an error is worth."""
    return z**2 / (variance / se**2 + z**2)


@dataclass(frozen=True)
class Population:
    fit: "MultivariateFit"
    newx: Any
    weights: Any
    events: Events
    options: Mapping[str, Any]  # what else the fit needs to know of the rows

    @classmethod
    def of(
        cls, fit: "MultivariateFit", newx: Any, weights: Any, events: Any, **options: Any
    ) -> "Population":
        newx = with_lags(fit.covariates, native(newx))
        if isinstance(key := options.get("groups"), str) and Table.holds(newx):
            table = Table(newx, "newx")
            options["groups"] = table.columns([key])[key] if key in table else key
        weights = weights_in(newx, weights, fit.covariates.weights)
        kept = usable_rows(fit.covariates, newx, weights)
        newx, weights = cut_to(kept, newx, "newx"), cut_to(kept, weights, "weights")
        options = {name: cut_to(kept, values, name) for name, values in options.items()}
        return cls(fit, newx, weights, Events.of(events, fit.outcomes), options)

    @cached_property
    def model(self) -> LogLinearModel:
        return self.fit._model

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self.fit._risk_uncertainty()

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """What can be set: the variables of a formula, or else the columns."""
        spec = self.fit.covariates.spec
        return tuple(spec.inputs) if spec else self.fit.covariates.names

    def variable(self, key: Any) -> str:
        return self.variables[position_of(key, self.variables, "covariate")]

    @cached_property
    def columns(self) -> dict[str, Any]:
        if Table.holds(self.newx) and self.fit.covariates.named:
            table = Table(self.newx, "newx")
            return table.columns([*self.variables, *self.model.further_variables(table)])
        x = as_matrix(self.fit.covariates.read(self.newx))
        return dict(zip(self.variables, x.T, strict=True))

    def inputs(self, settings: Mapping[str, Any] | None = None) -> Floats:
        """What the fit makes of the rows, with some variables set to a value or to a column."""
        newx = self.newx
        if settings:
            rows = len(self.observed)
            newx = self.columns | {k: v if np.ndim(v) else [v] * rows for k, v in settings.items()}
            if not self.fit.covariates.named:
                newx = np.column_stack(list(newx.values()))
        return self.model.inputs(newx, **self.options)

    @cached_property
    def observed(self) -> Floats:
        return self.inputs()

    @cached_property
    def share(self) -> Floats:
        weights = row_weights(self.weights, len(self.observed), "newx")
        return weights / weights.sum()

    def compared(self, settings: Mapping[str, Any]) -> Risks:
        """The risks under some settings, for their difference from others.

        Near 0 or 1 the delta method's error vanishes, however few the rows. So a risk that rests on
        less than half an event gets the error that Wilson's interval gives no events.
        """
        risks = self.risks(self.inputs(settings))
        errors = self.uncertainty.intervals(risks.mean, risks.jacobian, None)
        if not errors or self.events.are_ratings:
            return risks
        se, variance = errors["se"], risks.mean * (1 - risks.mean)
        few = (2 * variance**2 < se**2) & (variance > 0)
        factor = np.ones(se.size)
        factor[few] = np.maximum(wilson_reach(variance[few], se[few], _Z) / _Z / se[few], 1)
        return Risks(risks.mean, risks.jacobian * factor[:, None])

    def risks(self, inputs: Floats, *, slope: bool = False) -> Risks:
        """Rows that get random numbers are not merged, and so keep them from call to call."""
        inputs, share = inputs[self.share > 0], self.share[self.share > 0]
        model = self.model.for_slopes(len(inputs)) if slope else self.model
        if model is self.model and not model.is_sampled and (found := equal_rows(inputs)):
            inputs, share = inputs[found[0]], np.bincount(found[1], share).astype(float)
        return model.risks(inputs, share, self.events, self.uncertainty.parameters)
