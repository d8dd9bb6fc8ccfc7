"""Outcomes that are ratings: their levels, and the signs that a column is no rating."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import listing
from mvb._base.types import Floats, Ints

from .doubts import is_missing_code
from .frames import library_of
from .labels import LabelColumn, Outcomes
from .matching import match_labels, plain_label
from .wording import is_no_answer

MOST_LEVELS = 20
_WIDE_GAP = 5  # unused values, beyond which any number is suspect


def _are_numbers(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, int | float) for label in labels)


def _numbers(labels: Sequence[Any]) -> list[Any] | None:
    """What the labels say, if they are numbers or spell them, as the levels of R's factors do."""
    try:
        return [plain_label(float(label)) for label in labels]
    except (TypeError, ValueError):
        return None


@dataclass(frozen=True)
class Ratings(Outcomes):
    """Outcomes of which some are rated. A level's score is its place among its outcome's."""

    rated: tuple[bool, ...]

    def only(self, kept: Ints) -> "Ratings":
        plain = super().only(kept)
        return Ratings(plain.names, plain.levels, tuple(self.rated[k] for k in kept))

    @property
    def values(self) -> Floats:
        """Outcomes by levels: a rating's own numbers if it has them, and otherwise the scores."""
        table = np.zeros((len(self), self.most_levels))
        for row, own, rated in zip(table, self.levels, self.rated, strict=True):
            row[: len(own)] = (rated and _numbers(own)) or range(len(own))
        return table

    def is_worded(self, k: int) -> bool:
        return self.rated[k] and not _numbers(self.levels[k])

    def events(self, k: int, values: Any) -> NDArray[Any]:
        """For a rating, the scores of some of its labels."""
        if not self.rated[k]:
            return super().events(k, values)
        scores = match_labels(list(labels := np.ravel(values)), self.levels[k])
        if others := list(dict.fromkeys(repr(plain_label(v)) for v in labels[scores < 0])):
            raise ValueError(
                f"outcome {self.names[k]!r} is rated {self._scale(k)}; got {listing(others, 4)}"
            )
        return scores

    def _scale(self, k: int) -> str:
        own = self.levels[k]
        if not self.rated[k]:
            return f"{own[1]} (against {own[0]})"
        if (numbers := _numbers(own)) and (np.diff(numbers) == 1).all():
            return f"{own[0]} to {own[-1]}"
        return " < ".join(map(str, own))

    def describe(self) -> str:
        by_scale: dict[str, list[str]] = {}
        for k, name in enumerate(self.names):
            by_scale.setdefault(self._scale(k), []).append(name)
        if len(by_scale) == 1 < len(self):
            return f"{self._scale(0)} in every outcome"
        return "; ".join(f"{scale} in {listing(names, 3)}" for scale, names in by_scale.items())


def _refuse_codes(name: str, found: list[int], elsewhere: Collection[Any]) -> None:
    """Of the values on one side of a gap. The values `elsewhere`, in all ratings, may fill it."""
    for i in np.flatnonzero(np.diff(found) > 1) + 1:
        below, above, gap = found[:i], found[i:], found[i] - found[i - 1] - 1
        if gap < MOST_LEVELS and all(v in elsewhere for v in range(below[-1], above[0])):
            continue
        coded = [side for side in (above, below) if all(is_missing_code(v, found) for v in side)]
        if below == [-1] and above[-1] > 2:
            coded.append(below)
        if gap >= _WIDE_GAP:
            coded.append(min(above, below, key=len))
        if coded:
            raise ValueError(
                f"outcome {name!r} has {listing(coded[0], 4)} beyond a gap, from {below[-1]} to "
                f"{above[0]}. If that marks a missing answer, make it NaN. If it is a rating, pass "
                "an ordered categorical with all the levels of the scale"
            )


def _categories(name: str, column: LabelColumn, found: list[Any]) -> list[Any]:
    """With those that nobody chose, unless they stand for no answer."""
    if marks := [repr(label) for label in found if is_no_answer(label)]:
        raise ValueError(
            f"outcome {name!r} has {listing(marks)} among its levels, which is no rating; make it "
            "missing"
        )
    return [plain_label(label) for label in column.categories or () if not is_no_answer(label)]


def value_labels(*tables: Any) -> dict[str, Any]:
    """By column, the label of each number, as `pandas.read_spss` leaves them with a frame."""
    frames = (table for table in tables if library_of(table) == "pandas")
    notes = (getattr(frame, "attrs", {}).get("variable_value_labels", {}) for frame in frames)
    return {name: labels for note in notes for name, labels in note.items()}


def in_coded_order(name: str, column: LabelColumn, labels: Mapping[Any, Any]) -> LabelColumn:
    """A column whose `labels` stand for whole numbers, as an ordered one. Any other is left."""
    numbers = {plain_label(label): plain_label(number) for number, label in labels.items()}
    found = column.levels()
    codes = [numbers.get(label, label) for label in found]
    is_coded = not numbers.keys().isdisjoint(found) and len(numbers) == len(labels)
    if column.ordered or len(found) < 3 or not is_coded or any(type(v) is not int for v in codes):
        return column
    if not any(map(is_no_answer, found)):
        _refuse_codes(name, sorted(codes), numbers.values())
    scale = (labels.get(number, number) for number in range(min(codes), max(codes) + 1))
    return replace(column, categories=tuple(scale), ordered=True)


def levels_of_rating(
    name: str, column: LabelColumn, found: list[Any], elsewhere: Collection[Any]
) -> list[Any]:
    """From the lowest to the highest, given the labels that are `found` in the column."""
    if column.ordered:
        levels = _categories(name, column, found)
        numbers = _numbers(levels) or []
        if all(type(number) is int for number in numbers) and 1 in np.diff(numbers):
            _refuse_codes(name, sorted(numbers), numbers)
    elif not _are_numbers(found):
        if len(found) <= 2:
            return found
        raise ValueError(
            f"outcome {name!r} has labels with no order ({listing(map(repr, found), 4)}). Pass "
            "whole numbers, or an ordered categorical (in R, an ordered factor). Labels that "
            "pandas.read_spss gave keep their order only while the frame keeps its attrs"
        )
    elif fractions := [label for label in found if label % 1]:
        raise ValueError(
            f"outcome {name!r} has fractions ({listing(fractions, 4)}), and a rating is a whole "
            "number. If they fill in for missing answers, make them NaN; if they are levels, pass "
            "an ordered categorical"
        )
    elif not found or isinstance(found[0], bool):
        return found
    else:
        _refuse_codes(name, found := sorted(found), elsewhere)
        is_sign = found == [-1, 1] and {*elsewhere} <= {-1, 1}
        levels = found if is_sign else range(found[0], found[-1] + 1)  # type: ignore[assignment]
    if len(levels) > MOST_LEVELS:
        raise ValueError(
            f"outcome {name!r} has {len(levels):,} levels, from {levels[0]!r} to {levels[-1]!r}, "
            f"and a rating has at most {MOST_LEVELS}. Merge some, as by pandas.cut"
        )
    return list(levels)
