"""R's model formulas, through formulaic."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from mvb._base.alerts import caller, listing, warn
from mvb._base.types import Bools, Floats

from .matrix import check_finite, check_rows, frame_columns, is_frame, is_sparse, library_of

_R_FUNCTIONS = {"factor": TRANSFORMS["C"], "sqrt": np.sqrt}


@dataclass(frozen=True)
class ModelFrame:
    """A formula applied to its complete rows. The constant column is left out of x."""

    x: Floats
    names: tuple[str, ...]
    intercept: bool
    responses: dict[str, Any]
    kept: Bools
    spec: Any
    variables: dict[str, Any]


def as_pandas(column: Any) -> Any:
    """A column as a pandas series on a fresh index, or a matrix as an array."""
    if library_of(column) == "polars" and not is_frame(column):
        is_enum = type(column.dtype).__name__ == "Enum"
        values = column.to_numpy()
        return pd.Series(
            pd.Categorical(values, list(column.dtype.categories)) if is_enum else values
        )
    if is_sparse(column):
        return column.toarray()
    if np.ndim(column) == 2:
        matrix = np.asarray(column)
        return pd.Series(matrix[:, 0]) if matrix.shape[1] == 1 else matrix
    return pd.Series(column).reset_index(drop=True)


def variables_of(data: Any) -> dict[str, Any]:
    if is_frame(data):
        return {str(column.name): column for column in frame_columns(data)}
    if data is None or isinstance(data, Mapping):
        return dict(data or {})
    raise ValueError(f"a formula needs a data frame or a dict; got {type(data).__name__}")


def _environment() -> dict[str, Any]:
    frame = caller()[0]
    return {**frame.f_globals, **frame.f_locals, **TRANSFORMS, **_R_FUNCTIONS}


def _is_column(value: Any) -> bool:
    return (
        not isinstance(value, type)
        and isinstance(getattr(value, "shape", None), tuple)
        and len(value.shape) > 0
    )


def _mentioned(text: str, variables: Mapping[str, Any]) -> list[str]:
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", text)
    words = re.findall(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*+)(?!\s*(?:\(|=[^=]))", unquoted)
    return list(dict.fromkeys(word for pair in words for word in pair if word in variables))


def _plain(column: Any) -> Any:
    """A complete column in a dtype that formulaic codes as R would."""
    if isinstance(column, np.ndarray):
        return column
    column = column.reset_index(drop=True).infer_objects()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if pd.api.types.is_numeric_dtype(column) and column.hasnans:
        return column.astype(float)
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(np.asarray(column.to_numpy(getattr(column.dtype, "numpy_dtype", None))))
    return column.astype(object)


def _frame_and_context(columns: Mapping[str, Any], rows: int) -> tuple[Any, dict[str, Any]]:
    matrices = {name: value for name, value in columns.items() if isinstance(value, np.ndarray)}
    series = {name: value for name, value in columns.items() if name not in matrices}
    return pd.DataFrame(series, index=pd.RangeIndex(rows)), _environment() | matrices


def _missing(column: Any) -> Bools:
    missing = np.asarray(pd.isna(column))
    return np.asarray(missing.any(axis=1)) if missing.ndim == 2 else missing


def _with_r_contrasts(terms: Any, columns: Mapping[str, Any]) -> Any:
    """R codes ordered factors by orthogonal polynomials."""

    def coded(factor: Any) -> Any:
        column = columns.get(factor.expr)
        if getattr(getattr(column, "dtype", None), "ordered", False):
            name = factor.expr if factor.expr.isidentifier() else f"`{factor.expr}`"
            return Factor(f"C({name}, contr.poly)", eval_method="python")
        return factor

    return formulaic.Formula([Term([coded(factor) for factor in term.factors]) for term in terms])


def _responses(left: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    if bound := re.fullmatch(r"\s*cbind\((.*)\)\s*", left):
        left = re.sub(r",(?![^()]*\))", "+", bound[1])
    responses: dict[str, Any] = {}
    for term in formulaic.Formula(f"0 + {left}"):
        text = str(term.factors[0].expr)
        if len(term.factors) > 1:
            raise ValueError(f"the outcomes of a formula are joined by '+'; got {term}")
        value = columns.get(text)
        if value is None:
            value = stateful_eval(text, _environment() | dict(columns), None, None, None)
        if np.ndim(value) == 2:
            responses |= {f"{text}[{k}]": column for k, column in enumerate(np.asarray(value).T)}
        else:
            responses[text] = value
    return responses


def model_frame(
    formula: str, data: Any, extras: Mapping[str, Any], gaps: bool = False, advice: str = ""
) -> ModelFrame:
    """Evaluate a formula. Rows missing a variable of it, or one of `extras`, are dropped."""
    # Inside I(), R's power operator would be Python's exclusive or.
    left, _, right = formula.replace("^", "**").partition("~")
    if not left.strip() or not right.strip():
        raise ValueError(f"a formula has the form 'outcomes ~ covariates'; got {formula!r}")
    variables = variables_of(data)
    outcomes = _mentioned(left, variables)
    others = " + ".join(f"`{name}`" for name in variables if name not in outcomes)
    right = re.sub(r"(?<![\w.`)])\.(?![\w.`])", lambda _: f"({others})", right)
    # As in R, what `data` lacks is looked up where the call was made.
    nearby = {k: v for k, v in _environment().items() if _is_column(v)}
    variables = nearby | variables
    columns = {
        name: as_pandas(variables[name]) for name in _mentioned(f"{left} ~ {right}", variables)
    }
    if not columns:
        raise ValueError(f"none of the variables of {formula!r} was found in data")

    first = next(iter(columns))
    kept = np.ones(len(columns[first]), dtype=bool)
    for name, column in (columns | {k: as_pandas(v) for k, v in extras.items()}).items():
        check_rows(name, len(column), kept.size, first)
        if not (gaps and name in outcomes and name not in _mentioned(right, variables)):
            kept &= ~_missing(column)
    lacking = any(_missing(columns[name]).any() for name in outcomes)
    if not kept.any():
        raise ValueError("no rows are left once those with missing values are dropped")
    columns = {name: _plain(column[kept]) for name, column in columns.items()}
    frame, context = _frame_and_context(columns, int(kept.sum()))
    try:
        responses = _responses(left, columns)
        matrix = _with_r_contrasts(formulaic.Formula(right), columns).get_model_matrix(
            frame, context=context, na_action="ignore"
        )
    except (FormulaicError, NameError, SyntaxError) as error:
        raise ValueError(f"cannot evaluate the formula {formula!r}: {error}") from None

    x, names, intercept = _without_intercept(matrix)
    defined = ~_missing(x)
    for response in () if gaps else responses.values():
        defined &= ~_missing(response)
    kept[kept] = defined
    if not kept.all():
        hint = f"; {advice}" if advice and lacking and not gaps else ""
        warn(f"dropped {np.count_nonzero(~kept)} of {kept.size} rows with missing values{hint}")
    raw = {name: columns[name][defined] for name in _mentioned(right, variables)}
    responses = {name: response[defined] for name, response in responses.items()}
    return ModelFrame(x[defined], names, intercept, responses, kept, matrix.model_spec, raw)


def _without_intercept(matrix: Any) -> tuple[Floats, tuple[str, ...], bool]:
    intercept = any(str(term) == "1" for term in matrix.model_spec.terms)
    names = tuple(map(str, matrix.columns[intercept:]))
    return matrix.to_numpy(dtype=float)[:, intercept:], names, intercept


def apply_spec(spec: Any, data: Any) -> Floats:
    """The columns of a fitted formula on new rows, coded as they were in the fit."""
    variables = variables_of(data)
    factors = [factor for term in spec.terms for factor in term.factors]
    text = " + ".join(f"`{f.expr}`" if f.expr in variables else f.expr for f in factors)
    columns = {name: as_pandas(variables[name]) for name in _mentioned(text, variables)}
    for name, column in columns.items():
        if (missing := _missing(column)).any():
            raise ValueError(
                f"newx has a missing value in column {name!r}, first at row {missing.argmax()}"
            )
    if absent := sorted(set(spec.variables_by_source.get("data", ())) - set(variables)):
        raise ValueError(f"newx lacks the columns {listing(map(repr, absent))}")
    rows = len(next(iter((columns or variables).values()), ()))
    frame, context = _frame_and_context({k: _plain(v) for k, v in columns.items()}, rows)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            matrix = spec.get_model_matrix(frame, context=context)
    except DataMismatchWarning as error:
        levels = re.search(r"\{.*\}", str(error))
        raise ValueError(
            f"newx has levels that the fit never saw: {levels[0] if levels else error}"
        ) from None
    except FormulaicError as error:
        raise ValueError(f"cannot evaluate the fit's formula on newx: {error}") from None
    x, names, _ = _without_intercept(matrix)
    check_finite(x, names, "newx")
    return x
