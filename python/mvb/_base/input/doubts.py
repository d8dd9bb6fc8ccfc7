"""Signs that a column does not mean what it is read as, most of them left by survey files."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.types import Floats

_CODE = re.compile(r"-[789]|-?9+[789]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WRITTEN_NUMBER = re.compile(r"[-+]?[$€£]?\d+([.,' ]\d+)*%?")
_USUAL_CODINGS = ((0, 1), (1, 2), (-1, 1))
# Text with fewer distinct numbers is as likely to be a factor, such as "1", "2" and "3+".
_FEWEST_NUMBERS = 8
_MOST_CELLS = 2**16  # that are searched for codes


def is_blank(label: Any) -> bool:
    return isinstance(label, str) and not label.strip()


def _is_share(label: Any) -> bool:
    return isinstance(label, float) and 0 < label < 1


def is_missing_code(label: Any, labels: Sequence[Any]) -> bool:
    """Whether one of an outcome's labels looks like a mark for no answer."""
    if isinstance(label, str):
        return label.strip() in ("", ".", "NA")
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


def warn_of_blanks(name: str, labels: Sequence[Any]) -> None:
    if any(map(is_blank, labels)):
        warn(
            f"{name} is blank in some rows, and the blank counts as a label like any other. If "
            "it marks a missing value, make it None"
        )


def warn_of_codings(names: Sequence[str], levels: Sequence[tuple[Any, Any]]) -> None:
    """Of outcomes whose labels are those of the others in another order, or nearly so."""
    folded = [tuple(v.casefold() if isinstance(v, str) else v for v in pair) for pair in levels]
    counts = Counter(folded)
    usual = max(counts, key=lambda pair: (counts[pair], pair in _USUAL_CODINGS))
    model, reversed_, odd = levels[folded.index(usual)], [], []
    for name, pair, (other, event) in zip(names, folded, levels, strict=True):
        shown = f"{name} ({event!r} against {other!r})"
        if pair[::-1] in counts and (counts[pair], pair == usual) <= (counts[pair[::-1]], False):
            reversed_.append(shown)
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
    if odd:
        warn(
            f"the events of {listing(odd)} are unlike that of the other outcomes, {model[1]!r} "
            f"against {model[0]!r}. If a label marks a missing answer, make it NaN"
        )


def warn_of_missing_codes(x: Floats, names: Sequence[str]) -> None:
    """Of a value such as -9 or 999 that recurs, farther from the others than they are spread."""
    x, found = x[:: 1 + x.size // _MOST_CELLS], []
    for ends in (x.min(axis=0), x.max(axis=0)):
        for j in np.flatnonzero((np.abs(ends) >= 7) & (ends == np.round(ends))).tolist():
            if _CODE.fullmatch(f"{ends[j]:.0f}"):
                rest = x[x[:, j] != ends[j], j]
                gap = np.abs(rest - ends[j]).min(initial=np.inf)
                if rest.size + 1 < len(x) and rest.size and 0 < np.ptp(rest) < gap:
                    found.append(f"{ends[j]:.0f} in {names[j]!r}")
    if found:
        warn(
            f"{listing(found)} lies far from the other values, like a code for a missing one, "
            "but is read as a number. If it is a code, make it NaN"
        )
