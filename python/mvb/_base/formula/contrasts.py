"""The columns of each variable and term. Formulaic supplies the contrasts."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.input.doubts import warn_of_levels, warn_of_spellings, why_text
from mvb._base.options.arguments import finite
from mvb._base.types import Floats

from .coding import Part, Term
from .values import MOST_LEVELS, Values

_MOST_POLYNOMIALS = 1000
# A label for nearly every row draws a warning from the first number, and above the second an error.
_FEWEST_IDENTIFIERS, _MOST_IDENTIFIERS = 20, 200


def is_factor(values: Values) -> bool:
    """Whether the columns of a variable sum to the constant one."""
    plain = values.kind.labelled or (values.kind.name == "logical" and values.kind.columns is None)
    return bool(values.coding.get("spans_intercept", plain))


def level_count(name: str, values: Values, implicit: bool) -> int:
    """Of a factor, which is `implicit` if the formula does not say that it is one."""
    kind = values.used().kind
    count, rows = len(kind.levels), len(values)
    if count > MOST_LEVELS:
        raise ValueError(f"{name} has {count:,} levels, above the limit of {MOST_LEVELS:,}")
    if not implicit or kind.ordered:
        warn_of_spellings(name, kind.levels)
    if not implicit:
        return count
    if count >= _FEWEST_IDENTIFIERS and count > 0.9 * rows:
        reason = why_text(kind.levels)
        problem = f"{name} is a factor of {count:,} levels in {rows:,} rows, " + (
            f"because {reason}. Make it numeric"
            if reason
            else f"like an identifier. Leave it out, as by ~ . - {name}"
        )
        if count > _MOST_IDENTIFIERS:
            raise ValueError(problem)
        warn(problem)
    elif kind.ordered and count > 1:
        halved = ", so its coefficient is the difference of the two over √2" * (count == 2)
        warn(
            f"{name} is ordered, as labelled values from Stata and SPSS are. As in R, its {count} "
            f"levels get polynomial contrasts{halved}. Write C({name}) for differences from the "
            f"first level, or ordered({name}) to keep these"
        )
    else:
        warn_of_levels(name, kind.levels, kind.name == "text")
    return count


def _orthogonal_polynomials(scores: Floats) -> Floats:
    """Each is x times the last, less its part in all before. Powers of x would lose every digit."""
    x = (scores - scores.mean()) / np.ptp(scores)
    basis = np.full((x.size, x.size), x.size**-0.5)
    for degree in range(1, x.size):
        new = x * basis[degree - 1]
        for _ in range(2):
            new -= basis[:degree] @ new @ basis[:degree]
        basis[degree] = new / np.linalg.norm(new)
    return basis[1:].T


def with_contrasts(part: Part, contrasts: Any, reduced: bool) -> Part:
    """The part with its levels coded by one of formulaic's contrasts, or by a matrix."""
    from formulaic.transforms.contrasts import (
        Contrasts,
        CustomContrasts,
        PolyContrasts,
        TreatmentContrasts,
    )

    levels = list(part.levels or ())
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    contrasts = contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)
    pattern = contrasts.get_factor_format(levels, reduced_rank=reduced)
    fields = list(contrasts.get_coding_column_names(levels, reduced_rank=reduced))
    names = tuple(pattern.format(name=part.name, field=field) for field in fields)
    if isinstance(contrasts, TreatmentContrasts):
        return replace(part, names=names, chosen=tuple(map(levels.index, fields)))
    if isinstance(contrasts, PolyContrasts) and reduced:
        if len(levels) > _MOST_POLYNOMIALS:
            raise ValueError(f"{len(levels):,} levels are above the limit of {_MOST_POLYNOMIALS:,}")
        scores = range(len(levels)) if contrasts.scores is None else contrasts.scores
        matrix = _orthogonal_polynomials(finite(scores, "scores", len(levels)))
        return replace(part, names=names, contrasts=matrix)
    matrix = contrasts.get_coding_matrix(levels, reduced_rank=reduced).to_numpy(float)
    return replace(part, names=names, contrasts=matrix)


def coded_part(part: Part, values: Values, reduced: bool) -> Part:
    """A variable by its contrasts if `reduced`, and otherwise in full."""
    name, kind, coding = part.name, values.kind, values.coding
    if kind.columns is not None:
        fields = range(len(kind.columns)) if kind.named else kind.columns
        names = tuple(f"{name}[{field}]" for field in fields)
        return replace(part, names=names[reduced:], skipped=int(reduced))
    if not kind.labelled and (reduced or not is_factor(values)):
        return replace(part, names=(name,))
    levels = (False, True) if kind.name == "logical" else values.used().kind.levels
    part = replace(part, levels=kind.levels if coding.get("every_level") else levels)
    assert part.levels is not None
    contrasts = coding.get("contrasts")
    if kind.ordered and "contrasts" not in coding:
        from formulaic.transforms.contrasts import PolyContrasts

        contrasts = PolyContrasts
        shown = name if name.isidentifier() or name.endswith(")") else f"`{name}`"
        part = replace(part, name=f"C({shown}, contr.poly)")
    if contrasts is not None and len(part.levels or ()) > 1 and coding.get("base") is None:
        try:
            return replace(with_contrasts(part, contrasts, reduced), name=name)
        except (TypeError, ValueError) as error:
            raise ValueError(f"cannot code {name} by its contrasts: {error}") from error
    levels, base = part.levels or (), coding.get("base") or 1
    if base not in range(1, len(levels) + 1):
        raise ValueError(f"base in {name} must be a position from 1 to {len(levels)}")
    chosen = tuple(j for j in range(len(levels)) if not reduced or j != base - 1)
    names = tuple(f"{part.name}[{'T.' * reduced}{levels[j]}]" for j in chosen)
    return replace(part, name=name, names=names, chosen=chosen)


def term_of(parts: Sequence[Part], written: Sequence[int], scale: float) -> Term:
    """`written` orders the parts as the formula did, which the names follow."""
    products = itertools.product(*(part.names for part in reversed(parts)))
    names = tuple(":".join(product[-1 - j] for j in written) for product in products)
    return Term(tuple(parts[j].name for j in written), tuple(parts), names, float(scale))
