"""The one way in: arrays, frames or a formula become checked rows and their labels."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from mvb._base.alerts import warn
from mvb._base.input.doubts import warn_of_missing_codes
from mvb._base.input.labels import domain_mask, refuse_constant
from mvb._base.input.matrix import (
    check_finite,
    row_count,
    take_rows,
    warn_unless_counts,
)
from mvb._base.input.ratings import value_labels
from mvb._base.options.arguments import choice
from mvb._base.records import replace
from mvb._base.resampling.dealing import could_be_counts, is_table
from mvb._base.resampling.sampling import counts_cases
from mvb._base.resampling.units import row_weights_of
from mvb._base.rows.block import Block
from mvb._base.rows.chunked import CHUNK_BYTES
from mvb._base.rows.source import MemoryRows, Rows
from mvb._base.types import Bools

from . import responses
from .checked import Data as Data
from .design import with_design, with_implied_weights
from .ratings import code_ratings, names_ratings
from .readers import from_arrays, from_formula
from .responses import MOST_OUTCOMES as MOST_OUTCOMES
from .responses import check_outcome_count as check_outcome_count
from .sample import Sample
from .survey import SurveyDesign, stated_design
from .totals import warn_of_chosen_rows

_SIMPLE = Sample.of(SurveyDesign(), False, None, ())


def _without_weight(block: Block, count: int) -> Block:
    return replace(block, weights=block.row_weights() * ~responses.unanswered(block, count))


def _without_rows(block: Block, dropped: Bools) -> Block:
    return replace(block, weights=block.row_weights() * ~block.own(dropped))


def _answered(data: Data) -> Data:
    """Without the rows that have no outcome. Chunks keep them, with weight zero."""
    rows, count = data.rows, len(data.outcomes)
    kept = ~np.concatenate(rows.without_x().map(responses.unanswered, count))
    if kept.all():
        return data
    if not kept.any():
        raise ValueError("every outcome is missing in every row")
    warn(f"dropped {np.count_nonzero(~kept)} of {kept.size} rows in which every outcome is missing")
    dropped = data.covariates.dropped + int(np.count_nonzero(~kept))
    data = replace(data, covariates=replace(data.covariates, dropped=dropped))
    if not isinstance(rows, MemoryRows):
        return replace(data, rows=rows.updated(_without_weight, count))
    check_finite(rows.block.x, rows.names, among=kept)
    at = np.flatnonzero(kept)
    extras = {name: take_rows(value, at, kept.size, name) for name, value in data.extras.items()}
    overall = np.ones_like(kept) if data.kept is None else data.kept.copy()
    overall[overall.copy()] = kept
    rows = MemoryRows(rows.block.take(kept), rows.names)
    variables = {name: take_rows(v, at, kept.size, name) for name, v in data.variables.items()}
    return replace(data, rows=rows, extras=extras, kept=overall, variables=variables)


def _has_gaps(block: Block) -> bool:
    return block.unknown is not None


def _with_outcomes(
    data: Data, response: str, gaps: bool, ordinal: Any, tables: Any, sample: Sample
) -> tuple[Data, Sample]:
    if names_ratings(ordinal):
        rows, outcomes = code_ratings(data.rows, ordinal, gaps, value_labels(*tables))
    else:
        rows, outcomes = responses.code_outcomes(data.rows, response, gaps)
    if not isinstance(rows, MemoryRows) and (sample.domain is not None or sample.replicates):
        sample = replace(sample, weights=row_weights_of(rows))
        if sample.domain is not None:
            rows = rows.updated(_without_rows, ~domain_mask(sample.domain, rows.shape[0]))
    data = replace(data, rows=rows, outcomes=outcomes)
    if gaps:
        data = _answered(data)
        data = replace(data, incomplete=any(data.rows.without_x().map(_has_gaps)))
    bare, count = data.rows.without_x(), len(outcomes)
    data.rows.observations  # noqa: B018 (raises if no row has weight)
    if response != "indicators":
        data = replace(data, counts=bare.sum(Block.cell_counts, count))
    if response == "indicators" or data.incomplete:
        margins = bare.sum(responses.margins, count, outcomes.most_levels)
    else:
        margins = responses.table_margins(data.counts)
    data = replace(data, margins=margins)
    if response != "indicators" and np.count_nonzero(margins) < margins.size:
        for name in itertools.compress(outcomes.names, data.constant):
            refuse_constant(f"outcome {name!r} has only one value among the rows with weight")
    if data.incomplete:
        data = replace(data, unlinked=responses.unlinked_pairs(data.rows, outcomes, margins))
    return data, sample


def _are_doubtful(rows: Rows) -> bool:
    weights = row_weights_of(rows)
    return not (np.isin(weights, (0, 1)).all() or (not (weights % 1).any() and is_table(rows)))


def _warn_of_weights(data: Data, n_matters: bool, sample: Sample) -> None:
    rows = data.rows
    total, count = rows.observations, rows.without_x().sum(Block.weighted_rows)
    warn_unless_counts(total, count)
    if n_matters and not could_be_counts(rows):
        warn(
            f"the weights sum to {total:,.0f} over {count:,} rows, and do not look like counts, "
            f"but scores and standard errors take n = {total:,.0f}. If they are sampling weights, "
            "pass weight_type='sampling' where it is offered, or scale them to a mean of 1"
        )
    elif (first := sample.stages[0]).strata and not first.units and _are_doubtful(rows):
        warn(
            "the weights are read as counts of independent cases, but beside strata they are "
            "usually sampling weights. If so, pass weight_type='sampling', or the errors are wrong"
        )


def _weights_note(weights: Any) -> str | bool:
    return weights if isinstance(weights, str) else weights is not None


def _domain_note(domain: Any, found: Mapping[str, Any]) -> Any:
    if domain is None:
        return None
    name, rows = domain if isinstance(domain, str) else None, row_count(found["domain"], "domain")
    rows *= not domain_mask(found["domain"], rows).all()
    return (name, rows) if name or rows else None


def _design_note(sample: Sample, z: Any) -> tuple[Any, ...]:
    """The groups of a mixed model are its clusters."""
    parts = replace(sample.design, weights=sample.weights, **({} if z is None else {"cluster": z}))
    return (*parts._by_name().items(), *[("weight_type", "sampling")] * sample.weighted)


def read_data(
    x: Any,
    y: Any,
    *,
    response: str,
    intercept: bool,
    data: Any = None,
    weights: Any = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
    extras: Mapping[str, Any] | None = None,
    missing: str | None = None,
    ordinal: Any = False,
    weight_type: str = "frequency",
    n_matters: bool = True,
    offsets: bool = False,
    bars: bool = False,
    sparse: bool = False,
    out_of_core: bool = False,
    chunk_bytes: float = CHUNK_BYTES,
) -> Data:
    """Check and label the data of a regression.

    `x` may be None, for the constant alone, or a formula, with its data in `data` or `y`, which
    then decides on the intercept. `weights`, `cluster` and the per-row `extras` may name columns,
    and lose the rows that are dropped. `response` is "gaussian", "binomial", "mvbernoulli" (cells
    of the joint table), "indicators" (a 0/1 matrix of any width, whose columns need not vary) or
    "multinomial", whose labels join the extras as "classes". Missing values in x surface at the
    first pass over it.

    Indicators that `ordinal` names are ratings, which are coded as scores and held in memory.
    `offsets` and `bars` say that the method can fit those parts of a formula, and
    `n_matters` that its results depend on the scale of the weights.
    """
    is_simple = (
        counts_cases(weight_type) and design is cluster is strata is None and lonely == "fail"
    )
    if is_simple:
        sample = replace(_SIMPLE, weights=weights, domain=domain)
    else:
        stated = stated_design(design, weights, cluster=cluster, strata=strata, lonely=lonely)
        counted = counts_cases(weight_type) and (design is None or not design.is_weighted)
        sample = Sample.of(stated, not counted, domain, (x, y, data))
    gaps = missing is not None and bool(choice(missing, "missing", ("marginalize",)))
    columns = {**(extras or {}), **(designed := sample.columns)}
    if isinstance(x, str):
        if y is not None and data is not None:
            raise ValueError("a formula names its own outcomes: give data, and no y")
        checked, found = from_formula(x, y if data is None else data, columns, response, gaps, bars)
    elif data is not None:
        raise ValueError("data goes with a formula, but x is not one")
    elif y is None:
        raise ValueError("y is needed unless x is a formula")
    else:
        chunks = chunk_bytes if out_of_core and not names_ratings(ordinal) else None
        checked, found = from_arrays(x, y, columns, bool(intercept), sparse, chunks)
    if not checked.covariates.design_names:
        raise ValueError("x has no columns and there is no intercept, so there is nothing to fit")
    if checked.offset is not None and not offsets:
        raise ValueError(
            "this function takes no offset(), which is for one outcome: use unifit or unilps or, "
            "for a Gaussian outcome, the oem package"
        )

    notes = {"weights": _weights_note(sample.weights), "domain": _domain_note(domain, found)}
    if not (is_simple and weights is columns.get("z") is None):
        notes["sampled_by"] = checked.covariates.sampled_by + _design_note(sample, columns.get("z"))
    checked = replace(
        checked,
        covariates=replace(checked.covariates, **notes),
        extras={k: v for k, v in checked.extras.items() if k not in designed},
    )
    sample = sample.read(found)
    checked = with_implied_weights(checked, sample)
    if isinstance(checked.rows, MemoryRows) and not checked.rows.sparse:
        warn_of_missing_codes(checked.block.x, checked.covariates.names)
    if response == "gaussian":
        checked = replace(checked, rows=checked.rows.updated(responses.numeric_block))
    elif response == "multinomial":
        assert isinstance(checked.rows, MemoryRows)
        rows, checked.extras["classes"] = responses.code_classes(checked.rows)
        checked = replace(checked, rows=rows)
    else:
        checked, sample = _with_outcomes(checked, response, gaps, ordinal, (y, data), sample)
    checked.rows.observations  # noqa: B018 (raises if no row has weight)
    if weights is not None and not sample.weighted:
        _warn_of_weights(checked, n_matters, sample)
    checked = with_design(checked, sample)
    warn_of_chosen_rows(checked)
    return checked
