"""The order of labels, and when two of different types are the same."""

import datetime
import decimal
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb._base.types import Ints


def plain_label(label: Any) -> Any:
    if isinstance(label, np.datetime64 | np.timedelta64) and isinstance(label.item(), int):
        import pandas as pd

        return pd.Timestamp(label) if isinstance(label, np.datetime64) else pd.Timedelta(label)
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def order_labels(labels: Sequence[Any], categories: Sequence[Any] | None = None) -> list[Any]:
    if categories is not None:
        present = set(labels)
        return [plain_label(label) for label in categories if plain_label(label) in present]
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=str)


def _meaning(label: Any) -> Any:
    """What a label has in common with its spellings in other types."""
    import pandas as pd

    label = label.decode(errors="replace") if isinstance(label, bytes) else label
    if isinstance(label, str):
        text = label.strip()
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        for parse in (int, float, datetime.datetime.fromisoformat):
            try:
                return _meaning(parse(text))
            except ValueError:
                pass
    elif isinstance(label, datetime.date | pd.Period):
        stamp = label.start_time if isinstance(label, pd.Period) else pd.Timestamp(label)
        return stamp.tz_convert(None) if stamp.tz else stamp
    elif isinstance(label, float | decimal.Decimal):
        return int(label) if float(label).is_integer() else f"{float(label):.7g}"
    return label


def match_labels(labels: Sequence[Any], levels: Sequence[Any]) -> Ints:
    """The position of each label among `levels`, or -1.

    A label that equals no level takes the one level of another type that means the same: "1" for
    1.0, or a date for its midnight.
    """
    position = {label: i for i, label in enumerate(levels)}
    codes = np.array([position.get(plain_label(label), -1) for label in labels], dtype=np.intp)
    if (codes < 0).any():
        meanings = [_meaning(level) for level in levels]
        counts = Counter(meanings)
        position = {meaning: i for i, meaning in enumerate(meanings) if counts[meaning] == 1}
        for j in np.flatnonzero(codes < 0).tolist():
            i = position.get(_meaning(plain_label(labels[j])), -1)
            if i >= 0 and not (isinstance(labels[j], str) and isinstance(levels[i], str)):
                codes[j] = i
    return codes
