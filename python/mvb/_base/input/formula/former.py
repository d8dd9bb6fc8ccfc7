"""Fits of format 1, which held formulaic's own record of a formula."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .coding import Coding, Part, Term
from .contrasts import with_contrasts
from .former_values import FUNCTIONS
from .values import Kind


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
    former = tuple(sorted(nearby - set(FUNCTIONS)))
    return Coding(tuple(terms), inputs, state=dict(spec.transform_state), former=former)
