"""Signs that a column does not mean what it is read as, most of them left by survey files."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.types import Floats

from .wording import is_negation, is_no_answer, respellings

_CODE = re.compile(r"-[789]|-?9+[789]")
# The ends of the integer types, by which readers of genotypes and rasters mark a missing value.
_TYPE_LIMITS = {
    limit for n in (7, 15, 31) for limit in (-(2**n), 1 - 2**n, 2**n - 1, 2 ** (n + 1) - 1)
}
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WRITTEN_NUMBER = re.compile(r"[-+]?[$€£]?\d+([.,' ]\d+)*%?")
_USUAL_CODINGS = ((0, 1), (1, 2), (-1, 1))
# Text with fewer distinct numbers is as likely to be a factor, such as "1", "2" and "3+".
_FEWEST_NUMBERS = 8
_MOST_CELLS, _MOST_COLUMNS = 2**16, 64  # that are searched for codes, and then checked in full


def is_blank(label: Any) -> bool:
    return isinstance(label, str) and not label.strip()


def _is_share(label: Any) -> bool:
    return isinstance(label, float) and 0 < label < 1


def is_missing_code(label: Any, labels: Sequence[Any]) -> bool:
    """Whether one of an outcome's labels looks like a mark for no answer."""
    if isinstance(label, str):
        return is_no_answer(label)
    return bool(re.fullmatch(r"-?9*[789]", str(label))) and np.sign(label) * 6 not in labels


def why_text(labels: Sequence[Any], fewest: int = _FEWEST_NUMBERS) -> str | None:
    """What kept a column with these distinct values from being numbers, if it nearly is."""
    texts = [str(label).strip() for label in labels]
    others = [text for text in texts if not _PLAIN_NUMBER.fullmatch(text)]
    written = [text for text in others if _WRITTEN_NUMBER.fullmatch(text)]
    stray = [repr(text) for text in others if not _WRITTEN_NUMBER.fullmatch(text)]
    if len(texts) - len(stray) < max(fewest, 2 * len(stray)):
        return None
    if written:
        return f"its numbers have a decimal comma or another mark, as in {written[0]!r}"
    if stray:
        return f"it holds numbers but for {listing(stray, 4)}"
    return "its numbers are stored as text"


def warn_of_levels(name: str, levels: Sequence[Any], is_text: bool) -> None:
    """Of a column that is taken for a factor, though nobody said that it is one."""
    if is_text and (reason := why_text(levels)):
        warn(
            f"{name} is taken for a factor of {len(levels):,} levels, because {reason}. Make it "
            f"numeric, or write C({name}) for a factor"
        )
    else:
        warn_of_blanks(name, levels)


def warn_of_spellings(name: str, labels: Sequence[Any]) -> None:
    if alike := respellings(labels):
        warn(
            f"{name} has labels that differ only in case, spaces or a full stop "
            f"({listing(alike, 4)}), and each counts as its own. If they are one label spelled in "
            "several ways, merge them"
        )


def warn_of_blanks(name: str, labels: Sequence[Any]) -> None:
    """And of other labels that a hand may have slipped on."""
    warn_of_spellings(name, labels)
    if any(map(is_blank, labels)):
        warn(
            f"{name} is blank in some rows, and the blank counts as a label like any other. If "
            "it marks a missing value, make it None"
        )


def check_ticked_boxes(gapped: Mapping[str, Sequence[Any]], refuse: bool) -> None:
    """Of outcomes that say yes or are missing, given the labels of those with missing values."""
    ticked = [k for k, v in gapped.items() if len(v) == 1 and v[0] != 0 and not is_negation(v[0])]
    if not ticked:
        return
    message = (
        f"{listing(ticked)} has only one value beside its missing values, as when a box that is "
        "not ticked is left blank. If a blank means no, pass y.notna() for a frame y, or write "
        f"I(!is.na({ticked[0]})) in a formula"
    )
    if refuse:
        raise ValueError(message) from None
    warn(message)


def _says_no(levels: Sequence[tuple[Any, Any]]) -> list[bool]:
    """Whether each event reads as an absence: by its words, or as all unticked boxes' label."""
    labels = Counter(label for pair in levels for label in pair if isinstance(label, str))
    shared = [label for label, count in labels.items() if count == len(levels)]
    unticked = shared if len(labels) == len(levels) + 1 > 2 else []
    return [
        (is_negation(event) or event in unticked) and not is_negation(other)
        for other, event in levels
    ]


def warn_of_codings(names: Sequence[str], levels: Sequence[tuple[Any, Any]]) -> None:
    """Of events that read as absences, and of labels unlike those of the other outcomes."""
    if len(distinct := set(levels)) == 1 and distinct.issubset(_USUAL_CODINGS):
        return
    folded = [tuple(v.casefold() if isinstance(v, str) else v for v in pair) for pair in levels]
    counts = Counter(folded)
    usual = max(counts, key=lambda pair: (counts[pair], pair in _USUAL_CODINGS))
    model, reversed_, odd, absent = levels[folded.index(usual)], [], [], []
    for name, pair, (other, event), says_no in zip(
        names, folded, levels, _says_no(levels), strict=True
    ):
        shown = f"{name} ({event!r} against {other!r})"
        if pair[::-1] in counts and (counts[pair], pair == usual) <= (counts[pair[::-1]], False):
            reversed_.append(shown)
        elif says_no:
            absent.append(shown)
        elif len(set(pair) & set(usual)) == 1 and pair not in _USUAL_CODINGS and None not in pair:
            odd += [shown] * (counts[usual] > 1 or any(is_missing_code(v, pair) for v in pair))
    if shares := [n for n, pair in zip(names, levels, strict=True) if any(map(_is_share, pair))]:
        warn(
            f"the values of {listing(shares)} look like shares, but there are only two, and they "
            "are read as labels: the larger as the event and the smaller as none. For shares, give "
            "counts of successes and failures"
        )
    if reversed_:
        warn(
            f"the event is the later label, and the order of the labels is reversed in "
            f"{listing(reversed_)}, which reverses signs. Give all outcomes one order"
        )
    if absent:
        warn(
            f"the event is the later label, which reads as an absence in {listing(absent)}. That "
            "reverses signs. To choose the event, pass True and False, or categories that end "
            "with it"
        )
    if odd:
        warn(
            f"the events of {listing(odd)} are unlike that of the other outcomes, {model[1]!r} "
            f"against {model[0]!r}. If a label marks a missing answer, make it NaN"
        )


def _is_code(column: Floats, value: float) -> bool:
    """Whether a value recurs, farther from the others than they are spread."""
    rest = column[column != value]
    if not 0 < rest.size < column.size - 1:
        return False
    # A saturated pixel is at its type's limit too, but not so far from the rest.
    margin = 10 if value > 0 and value in _TYPE_LIMITS else 1
    return bool(0 < margin * np.ptp(rest) < np.abs(rest - value).min())


def warn_of_missing_codes(x: Floats, names: Sequence[str]) -> None:
    """Of a value such as -9, 999 or -127 at the far end of a column."""
    if getattr(x, "is_checked", False):
        return
    some = np.asarray(x[:: 1 + x.size // _MOST_CELLS])
    if not np.count_nonzero(np.abs(some) >= 7):
        return
    ends = np.array([some.min(axis=0), some.max(axis=0)]).T
    columns, sides = np.nonzero((np.abs(ends) >= 7) & (ends == np.round(ends)))
    values = ends[columns, sides].tolist()
    codes = {v for v in set(values) if v in _TYPE_LIMITS or _CODE.fullmatch(f"{v:.0f}")}
    suspects = [(j, v) for j, v in zip(columns.tolist(), values, strict=True) if v in codes]
    found = [
        f"{v:.0f} in {names[j]!r}" for j, v in suspects[:_MOST_COLUMNS] if _is_code(x[:, j], v)
    ]
    if found:
        warn(
            f"{listing(found)} lies far from the other values, like a code for a missing one, "
            "but is read as a number. If it is a code, make it NaN"
        )
