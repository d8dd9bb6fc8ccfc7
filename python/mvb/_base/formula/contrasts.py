"""The columns of each variable and term. Formulaic supplies the contrasts."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .coding import Part, Term
from .values import Values


def is_factor(values: Values) -> bool:
    """Whether the columns of a variable sum to the constant one."""
    plain = values.kind.labelled or (values.kind.name == "logical" and values.kind.columns is None)
    return bool(values.coding.get("spans_intercept", plain))


def with_contrasts(part: Part, contrasts: Any, reduced: bool) -> Part:
    """The part with its levels coded by one of formulaic's contrasts, or by a matrix."""
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts

    levels = list(part.levels or ())
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    contrasts = contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)
    pattern = contrasts.get_factor_format(levels, reduced_rank=reduced)
    fields = list(contrasts.get_coding_column_names(levels, reduced_rank=reduced))
    names = tuple(pattern.format(name=part.name, field=field) for field in fields)
    if isinstance(contrasts, TreatmentContrasts):
        return replace(part, names=names, chosen=tuple(map(levels.index, fields)))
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
