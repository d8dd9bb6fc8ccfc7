"""Each column's score test on each term."""

from typing import Any

import numpy as np

from mvb._base.data.readers import InPlace
from mvb._base.data.reading import read_data
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.genotypes import Genotypes
from mvb._base.input.wide import as_wide
from mvb._base.options.arguments import r_spellings
from mvb._model.distribution.terms import term_name, terms_up_to
from mvb._model.inference.inflation import Inflation

from .null_model import NullModel
from .result import Positions, Scan


@r_spellings
def scan(
    x: Any,
    y: Any,
    max_order: int = 2,
    *,
    adjust: Any = None,
    deflate: bool = False,
    weights: Any = None,
    missing: str | None = None,
    design: SurveyDesign | None = None,
    cluster: Any = None,
    weight_type: str = "frequency",
    strata: Any = None,
    domain: Any = None,
    lonely: str = "fail",
) -> Scan:
    """Test each column of x alone on each outcome, and on each pair or clique of them.

    Each test is Rao's, of one more slope in the model that has every term's constant and the
    confounders. So a test on an outcome is given the other outcomes; with ``max_order=1`` it is
    that of the outcome's own logistic regression.

    Parameters
    ----------
    x : matrix, or the result of `read_plink`
        Of any width, and read in the form that it has.
    y, max_order, weights, missing, design, cluster, weight_type, strata, domain, lonely
        As for `mvbfit`.
    adjust : names or indices of covariates, optional
        Confounders, which are on every node, and so are tested only on the larger terms.
    deflate : bool
        Divide each term's statistics by their inflation over all the columns, as relatives cause.

    Examples
    --------
    >>> import mvb
    >>> miners = mvb.datasets.coalminers()
    >>> tests = mvb.scan(miners[["age"]], miners[["breathless", "wheeze"]], weights=miners["count"])
    >>> tests.table().term.tolist()
    ['breathless', 'breathless:wheeze', 'wheeze']
    """
    if isinstance(x, str):
        raise ValueError("scan tests columns one at a time, so x is a matrix and not a formula")
    data = read_data(
        InPlace(x),
        y,
        response="mvbernoulli",
        intercept=True,
        weights=weights,
        design=design,
        cluster=cluster,
        strata=strata,
        domain=domain,
        lonely=lonely,
        weight_type=weight_type,
        missing=missing,
        sparse=True,
    )
    terms = terms_up_to(len(data.outcomes), max_order)
    names, matrix = tuple(term_name(term, data.outcomes) for term in terms), as_wide(data.block.x)
    null = NullModel.of(data, terms, adjust)
    z = null.statistics()
    inflation = Inflation.of(z**2, data, null.mean_variances)
    z /= np.sqrt(inflation.divisors(deflate, names))[:, None]
    p_value, saddlepoint = null.tails(z)
    return Scan(
        z=z.T,
        p_value=p_value.T,
        saddlepoint=saddlepoint.T,
        inflation=inflation.values,
        deflated=bool(deflate),
        term_names=names,
        outcomes=data.outcomes,
        covariates=data.covariates,
        adjusted=tuple(null.part.covariates.names),
        nobs=data.rows.observations,
        sampling=data.sampling,
        positions=Positions.of(matrix) if isinstance(matrix, Genotypes) else None,
        _note=matrix.note(),
    )
