"""What scikit-learn's own checks would misread, put in a form that they read rightly."""

from typing import Any

from mvb._base.input.lazy import computes_together
from mvb._base.options.arguments import unmasked

from .columns import as_numbers, as_series, kind_of
from .frames import column_names, is_frame, native, warn_of_row_order


def plain_features(X: Any) -> Any:
    """Frames in pandas, with dates and durations in days, and masked entries as NaN."""
    X = unmasked(native(X))
    if not is_frame(X):
        is_time = getattr(getattr(X, "dtype", None), "kind", "") in ("m", "M")
        return as_numbers(X, "X") if is_time else X
    column_names(X, "X")  # raises if some repeat
    X = X.copy(deep=False)
    for j, dtype in enumerate(X.dtypes):
        if dtype.kind not in "fiub" and kind_of(as_series(X.iloc[:, j])) in ("date", "duration"):
            X.isetitem(j, as_numbers(X.iloc[:, j], "X"))
    return X


@computes_together
def plain_rows(X: Any, y: Any, sample_weight: Any, groups: Any) -> tuple[Any, Any, Any, Any]:
    """The arguments of `fit`."""
    X, y, sample_weight = plain_features(X), unmasked(native(y)), unmasked(native(sample_weight))
    if is_frame(sample_weight) and sample_weight.shape[1] == 1:
        sample_weight = sample_weight.iloc[:, 0]
    warn_of_row_order({"X": X, "y": y, "sample_weight": sample_weight, "groups": groups})
    return X, y, sample_weight, native(groups)
