"""What the words of a label or a column name suggest."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from mvb._base.alerts import listing

_VALUE_CODE = re.compile(r"[(\[]?-?\d+[)\].:=]*[ -]+")  # as in "(2) No" or "2. No"
_NEGATION = re.compile(
    r"(no|not|non|none|never|neither|without|nein|nee|nej|não|false|absent|neg|negative)\b"
    r"|(n|un(check|select|tick|affect|expos)ed|controls?|healthy|normal)$"
)
_NO_ANSWER = re.compile(
    r"(|\.|-|\?|na|n/a|nan|null|dk|dk/na|missing|unknown|unsure|skipped|inapplicable)$"
    r"|(do ?n[o']?t know|not (sure|known|applicable|asked|answered|stated|reported|ascertained)"
    r"|no (answer|response|opinion|data)|prefer not|refus|declined|ca?n ?n?[o']?t (say|choose))"
)
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}


def _spaced(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2019", "'").split())


def _words(text: str) -> str:
    plain = _spaced(text).casefold()
    return plain[code.end() :] if (code := _VALUE_CODE.match(plain)) else plain


def is_no_answer(label: Any) -> bool:
    return isinstance(label, str) and bool(_NO_ANSWER.match(_words(label)))


def is_negation(label: Any) -> bool:
    """Whether a text label says that something is absent."""
    if not isinstance(label, str) or is_no_answer(label):
        return False
    return bool(_NEGATION.match(_words(label).replace("_", " ")))


def _folded(text: str) -> str:
    return _spaced(text).casefold().removesuffix(".") or text


def respellings(labels: Iterable[Any]) -> list[str]:
    """Each set of labels that differ only in spaces, case or a full stop, written out.

    Case alone tells apart the labels of a variable that has no others, as in AA, Aa and aa.
    """
    texts = [label for label in labels if isinstance(label, str)]
    folds = len({_folded(text) for text in texts}) > 1
    alike = defaultdict(list)
    for text in texts:
        alike[_folded(text) if folds else _spaced(text)].append(repr(text))
    return [" and ".join(spellings) for spellings in alike.values() if len(spellings) > 1]


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def why_absent(names: Iterable[str], columns: Collection[str]) -> str:
    """A sentence on why a table lacks these columns, with its leading full stop; or nothing."""
    names = list(names)
    for column in columns:
        for mark, word in _SEPARATORS.items():
            if mark in column and set(map(_bare, column.split(mark))) & set(map(_bare, names)):
                return (
                    f". The table has a column {column[:60]!r}, so its file is separated by "
                    f"{word}: read it with the separator {mark!r}"
                )
    known = {_bare(column): column for column in columns}
    near = [key for name in names for key in difflib.get_close_matches(_bare(name), known, 1, 0.8)]
    if near:
        return f". Did you mean {listing(repr(known[key]) for key in dict.fromkeys(near))}?"
    unnamed = [c for c in columns if re.fullmatch(r"Unnamed: \d+|(column_)?[-.\d]+", c)]
    if columns and 2 * len(unnamed) >= len(columns):
        return f". The columns are {listing(map(repr, columns), 4)}: was the header row read?"
    return f". The columns are {listing(map(repr, columns))}" if columns else ""
