"""Some columns of a wide x, as data of their own."""

from dataclasses import replace

from mvb._base.data.checked import Data
from mvb._base.input.wide import as_wide
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Ints


def with_columns(data: Data, ascending: Ints) -> Data:
    names = tuple(data.covariates.names[j] for j in ascending.tolist())
    rows = MemoryRows(replace(data.block, x=as_wide(data.block.x).columns(ascending)), names)
    covariates = replace(data.covariates, names=names, spec=None, terms=(), alleles=None)
    return replace(data, rows=rows, covariates=covariates, variables={})
