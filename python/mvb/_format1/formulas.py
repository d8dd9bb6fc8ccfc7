"""Formulas of format 1, which held formulaic's own record of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.formula.coding import Coding, Part, Term
from mvb._base.formula.contrasts import with_contrasts
from mvb._base.formula.evaluation import Evaluator
from mvb._base.formula.foreign import as_values
from mvb._base.formula.scope import surroundings
from mvb._base.formula.values import Kind, Values
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import Table


def _functions() -> dict[str, Callable[..., Any]]:
    from formulaic.transforms import TRANSFORMS

    return {**TRANSFORMS, "factor": TRANSFORMS["C"], "sqrt": np.sqrt}


@dataclass(frozen=True, eq=False)
class FormerCoding(Coding):
    """Its expressions keep Python's meaning, under which their coefficients were estimated."""

    former: tuple[str, ...] = ()  # the names that newx or else the caller supplies

    def _inputs(self, table: Table) -> dict[str, Kind | None]:
        return self.inputs | {name: None for name in self.former if name in table}

    def _value(self, source: str, evaluator: Evaluator) -> Values:
        from formulaic.utils.stateful_transforms import stateful_eval

        columns = evaluator.columns
        if source[0] == "`" and source[1:-1] in columns:
            return columns[source[1:-1]]
        scope = {**surroundings(), **_functions()} | {k: v.series() for k, v in columns.items()}
        try:
            found = stateful_eval(source, scope, None, evaluator.state, None)
            values = as_values(found, evaluator.rows)
        except Exception as error:
            raise ValueError(f"cannot evaluate {source} on newx: {error}") from error
        if not isinstance(values, Values):
            raise ValueError(f"newx lacks the column {source}")
        return values


def _variables(scoped: Any, source: str) -> tuple[str, ...]:
    factor = scoped.factor.factor
    names = {str(v) for v in scoped.factor.variables or () if v.source == source}
    if factor.eval_method.value == "lookup":
        return tuple(names)
    return tuple(sorted({n if f"`{n}`" in factor.expr else n.split(".")[0] for n in names}))


def _part(scoped: Any, encoders: Mapping[str, Any]) -> Part:
    factor = scoped.factor.factor
    source = f"`{factor.expr}`" if factor.eval_method.value == "lookup" else factor.expr
    part = Part(factor.expr, source, _variables(scoped, "data"), ())
    state = encoders.get(factor.expr, (None, {}))[1]
    if "categories" not in state:
        return replace(part, skipped=int(scoped.reduced))
    levels = tuple(v.item() if isinstance(v, np.generic) else v for v in state["categories"])
    return with_contrasts(
        replace(part, levels=levels), state["contrasts"].contrasts, scoped.reduced
    )


def _coding_of(spec: Any) -> Coding:
    """The same columns from our own record."""
    terms, inputs, nearby = [], dict[str, Kind | None](), set[str]()
    for term, pieces, columns in spec.structure:
        label = tuple(f.expr for f in term.factors if f.eval_method.value != "literal")
        # Formulaic may code a term in several pieces. The first is given all the names.
        for k, piece in enumerate(piece for piece in pieces if piece.factors):
            parts = tuple(_part(scoped, spec.encoder_state) for scoped in piece.factors)
            terms.append(
                Term(label, parts, tuple(map(str, columns)) * (k == 0), float(piece.scale))
            )
            inputs |= {name: None for part in parts for name in part.inputs}
            nearby.update(*(_variables(scoped, "context") for scoped in piece.factors))
    former = tuple(sorted(nearby - set(_functions())))
    return FormerCoding(tuple(terms), inputs, state=dict(spec.transform_state), former=former)


def upgrade_covariates(covariates: Covariates) -> None:
    if covariates.spec is not None:
        vars(covariates)["spec"] = _coding_of(covariates.spec)


def upgrade_coding(coding: Coding) -> None:
    """Format 2 stored a formula of format 1 as a `Coding` with one more field."""
    if vars(coding).get("former") is not None:
        object.__setattr__(coding, "__class__", FormerCoding)
