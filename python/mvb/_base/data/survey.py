"""A survey's design, as the user states it."""

from dataclasses import dataclass, replace
from typing import Any

from mvb._base.options.arguments import choice

LONELY = ("fail", "remove", "certainty", "adjust", "average")


@dataclass(frozen=True, kw_only=True, eq=False)
class SurveyDesign:
    """How the rows of a survey were sampled. Pass it to a fit as ``design=``.

    Each part has a value for every row of the data, or is the name of a column.

    Parameters
    ----------
    weights : (n,) array or column name, optional
        Sampling weights: inverse chances of selection, on any scale.
    strata : (n,) labels, a column name or a list of them, optional
        The strata, within which the clusters are numbered. A list means its combinations.
    cluster : (n,) labels, a column name or a list of them, optional
        The units that were sampled first.
    lonely : {"fail", "adjust", "average", "certainty", "remove"}
        What a stratum of one cluster does, as in R's survey package.
    """

    weights: Any = None
    strata: Any = None
    cluster: Any = None
    lonely: str = "fail"

    def __post_init__(self) -> None:
        object.__setattr__(self, "lonely", choice(self.lonely, "lonely", LONELY))


def stated_design(design: SurveyDesign | None, weights: Any, **keywords: Any) -> SurveyDesign:
    """The design that a call gives, whole or by the keywords."""
    short = SurveyDesign(weights=weights, **keywords)
    if design is None:
        return short
    if not isinstance(design, SurveyDesign):
        raise ValueError(f"design must be a mvb.SurveyDesign; got {type(design).__name__}")
    if twice := [key for key in ("weights", "cluster", "strata") if vars(short)[key] is not None]:
        raise ValueError(f"design takes the place of {', '.join(twice)}; give only the design")
    return design if short.lonely == "fail" else replace(design, lonely=short.lonely)
