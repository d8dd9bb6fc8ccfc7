"""Dropping the rows in which a formula's variables are missing, and saying what that loses."""

from collections.abc import Iterator, Mapping

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.types import Bools

from .values import Values


def _causes(missing: Mapping[str, Bools], dropped: Bools) -> str:
    """How many of the dropped rows lack each variable, the commonest first."""
    counts = {name: np.count_nonzero(rows & dropped) for name, rows in missing.items()}
    order = sorted(counts, key=counts.__getitem__, reverse=True)
    return listing((f"{counts[name]:,} in {name}" for name in order if counts[name]), 5)


def _lost_levels(variables: Mapping[str, Values], inside: Bools, kept: Bools) -> Iterator[str]:
    for name, values in variables.items():
        kind = values.kind
        if kind.labelled or (kind.name == "logical" and kind.columns is None):
            lost = np.setdiff1d(values.array[inside & ~values.missing], values.array[kept])
            for code in lost.astype(int):
                yield f"{name} = {(kind.levels if kind.labelled else (False, True))[code]!r}"


def complete_rows(
    inside: Bools,
    missing: Mapping[str, Bools],
    outcomes: Mapping[str, Values],
    variables: Mapping[str, Values],
    gaps: bool,
    advice: str,
) -> Bools:
    """Those `inside` that are nowhere `missing`, and have all outcomes or, with `gaps`, one."""
    unknown = {name: values.missing for name, values in outcomes.items()}
    complete = inside & ~np.any([~inside, *missing.values()], axis=0)
    lacking = (np.all if gaps else np.any)(list(unknown.values()), axis=0) & complete
    kept = np.asarray(complete & ~lacking)
    if not (dropped := inside & ~kept).any():
        return kept
    causes = _causes({**missing, **({} if gaps else unknown)}, dropped)
    causes = causes and f" ({causes})"
    if not kept.any():
        raise ValueError(f"no rows are left once those with missing values{causes} are dropped")
    message = f"dropped {dropped.sum()} of {inside.sum()} rows with missing values{causes}"
    if lacking.any() and advice:
        message += f", {lacking.sum()} because every outcome is missing" if gaps else f"; {advice}"
    if lost := list(_lost_levels(variables, inside, kept)):
        message += f". No row is left with {listing(lost, 4)}, so the fit says nothing of those"
    warn(message)
    return kept
