"""Fits of format 1, which held formulaic's own record of a formula.

Their expressions keep Python's meaning, under which their coefficients were estimated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from .coding import Coding, Part, Term
from .contrasts import with_contrasts
from .foreign import as_values
from .scope import surroundings
from .values import Kind, Values

_FUNCTIONS = {**TRANSFORMS, "factor": TRANSFORMS["C"], "sqrt": np.sqrt}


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


def coding_of(spec: Any) -> Coding:
    """The same columns from a plain record."""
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
    former = tuple(sorted(nearby - set(_FUNCTIONS)))
    return Coding(tuple(terms), inputs, state=dict(spec.transform_state), former=former)


def evaluate(
    source: str, columns: Mapping[str, Values], state: dict[str, Any], rows: int
) -> Values:
    if source[0] == "`" and source[1:-1] in columns:
        return columns[source[1:-1]]
    scope = {**surroundings(), **_FUNCTIONS} | {k: v.series() for k, v in columns.items()}
    try:
        values = as_values(stateful_eval(source, scope, None, state, None), rows)
    except Exception as error:
        raise ValueError(f"cannot evaluate {source} on newx: {error}") from error
    if not isinstance(values, Values):
        raise ValueError(f"newx lacks the column {source}")
    return values
