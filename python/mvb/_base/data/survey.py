"""A survey's design, as the user states it."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

from mvb._base.options.arguments import choice, nonnegative, whole, within
from mvb._base.options.unread import warn_of_unread

LONELY = ("fail", "remove", "certainty", "adjust", "average")
_OF_STAGES = ("strata", "cluster", "stages", "fpc", "substrata", "sample_sizes")
_OF_REPLICATES = ("scale", "rscales", "degf")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SurveyDesign:
    """How the rows of a survey were sampled. Pass it to a fit as ``design=``.

    A *column* has a value for every row of the data, or is the name of a column of the data.

    Parameters
    ----------
    weights : column, optional
        Sampling weights: inverse chances of selection, on any scale. With `fpc`, the default is
        the inverse of the sampling fractions.
    strata : column or list of columns, optional
        The strata, within which the clusters are numbered. A list means its combinations.
    cluster : column or list of columns, optional
        The units that were sampled first.
    stages : list of columns, optional
        In place of `cluster`, the units of each stage, numbered within those of the stage before.
        A later stage adds to the variance only with an `fpc` for the stages before it.
    fpc : column or number, or a list with one for each stage, optional
        The number of units in the population from which a row's unit was drawn. Values that are
        all at most 1 are sampling fractions.
    substrata : list of columns, optional
        The strata of each stage after the first.
    sample_sizes : column or number, or a list with one for each stage, optional
        The number of units drawn with a row's unit, if the data lack some of them.
    lonely : {"fail", "adjust", "average", "certainty", "remove"}
        What a stratum of one cluster does, as in R's survey package.
    lonely_domain : bool
        Whether "adjust" and "average" also apply to a stratum with one cluster in the fit.
    replicate_weights : (n, R) matrix, list of columns or regular expression, optional
        Whole weights of each replicate, in place of strata and clusters.
    scale, rscales : float and (R,) array
        The variance is ``scale * sum(rscales * deviations**2)``. One of them is needed.
    mse : bool
        Take the deviations from the estimate, and not from the replicates' mean.
    degf : int, optional
        The degrees of freedom of replicate weights. The default is their rank less one.

    Examples
    --------
    >>> import mvb
    >>> mvb.SurveyDesign(strata="region", stages=["school", "pupil"], fpc=["schools", "pupils"])
    SurveyDesign(strata='region', stages=['school', 'pupil'], fpc=['schools', 'pupils'])
    >>> mvb.SurveyDesign(weights="w", replicate_weights="w[0-9]+", scale=4 / 80, mse=True)
    SurveyDesign(weights='w', replicate_weights='w[0-9]+', scale=0.05, mse=True)
    """

    weights: Any = None
    strata: Any = None
    cluster: Any = None
    stages: Any = None
    fpc: Any = None
    substrata: Any = None
    sample_sizes: Any = None
    lonely: str = "fail"
    lonely_domain: bool = False
    replicate_weights: Any = None
    scale: float | None = None
    rscales: Any = None
    mse: bool = False
    degf: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "lonely", choice(self.lonely, "lonely", LONELY))
        for name in ("mse", "lonely_domain"):
            if vars(self)[name] not in (True, False):
                raise ValueError(f"{name} must be True or False; got {vars(self)[name]!r}")
        if self.cluster is not None and self.stages is not None:
            raise ValueError("stages takes the place of cluster; give only one")
        if self.replicate_weights is not None:
            self._check_replicates()
        elif given := self._given(*_OF_REPLICATES) + ["mse"] * bool(self.mse):
            raise ValueError(f"{given[0]} goes with replicate_weights")

    @property
    def is_weighted(self) -> bool:
        """Whether rows have sampling weights. In a design that says nothing else they are equal."""
        sized = self._given("weights", "fpc", "sample_sizes")
        return bool(sized or not self._given("strata", "cluster", "stages"))

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if vars(self)[name] is not None]

    def _by_name(self) -> dict[str, Any]:
        """The parts that were given, with None for any that holds a value for each row."""

        def is_short(part: Any) -> bool:
            if isinstance(part, list | tuple):
                is_text = all(isinstance(key, str) for key in part)
                return (is_text and len(set(part)) == len(part)) or (
                    len(part) < 10 and all(map(is_short, part))
                )
            return isinstance(part, str | numbers.Real)

        return {
            name: part if name == "rscales" or is_short(part) else None
            for name, part in vars(self).items()
            if part is not None and not (is_short(part) and part == getattr(SurveyDesign, name))
        }

    def _check_replicates(self) -> None:
        if given := self._given(*_OF_STAGES):
            raise ValueError(f"replicate_weights take the place of {', '.join(given)}")
        if self.weights is None:
            raise ValueError("replicate_weights need the weights of the full sample too")
        if self.scale is None and self.rscales is None:
            raise ValueError(
                "replicate_weights need a scale, which the survey's guide gives. For R replicates "
                "it is (R - 1)/R for the jackknife JK1, 1 for JK2, 1/R for BRR, 1/(R (1 - rho)^2) "
                "for Fay's method, 4/R for successive differences, and 1/(R - 1) for the bootstrap"
            )
        if self.scale is not None:
            within(self.scale, "scale")
        if self.rscales is not None and not nonnegative(self.rscales, "rscales").any():
            raise ValueError("rscales are all zero")
        if self.degf is not None:
            whole(self.degf, "degf")

    def __repr__(self) -> str:
        def short(value: Any) -> str:
            return repr(value) if len(repr(value)) < 60 else f"<{type(value).__name__}>"

        parts = (
            f"{name}={short(value)}"
            for name, value in vars(self).items()
            if value is not getattr(SurveyDesign, name)
        )
        return f"SurveyDesign({', '.join(parts)})"


def stated_design(design: SurveyDesign | None, weights: Any, **keywords: Any) -> SurveyDesign:
    """The design that a call gives, whole or by the keywords."""
    short = SurveyDesign(weights=weights, **keywords)
    if design is None:
        design = short
    elif not isinstance(design, SurveyDesign):
        raise ValueError(f"design must be a mvb.SurveyDesign; got {type(design).__name__}")
    elif twice := short._given("weights", "cluster", "strata"):
        raise ValueError(f"design takes the place of {', '.join(twice)}; give only the design")
    elif short.lonely != "fail":
        design = replace(design, lonely=short.lonely)
    if not design._given("strata", "stages"):
        warn_of_unread(SurveyDesign, "no strata", lonely=short.lonely)
    return design
