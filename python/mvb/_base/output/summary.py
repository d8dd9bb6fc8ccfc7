"""Reports that read as text in a terminal and as tables in a notebook."""

import html
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mvb._storage import Stored

_WIDTH = 100


def _escaped(text: str) -> str:
    """A notebook typesets what lies between two dollar signs, unless tags keep them apart."""
    return html.escape(text).replace("$", "<span>$</span>")


def one_line(text: str) -> str:
    """A spreadsheet's header may hold line breaks and tabs."""
    return re.sub(r"[\t-\r\x1c-\x1e\x85\u2028\u2029]+", " ", text)


def cell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else one_line(str(value))


def _width(text: str) -> int:
    """In a terminal, where an East Asian letter takes two columns and an accent none."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)


def _padded(text: str, width: int, left: bool) -> str:
    room = " " * (width - _width(text))
    return text + room if left else room + text


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of(cls, frame: Any) -> "Table":
        flat = frame.reset_index()
        return cls([str(name) for name in flat.columns], list(flat.itertuples(index=False)))

    def text(self) -> str:
        lines = [list(map(cell, row)) for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        columns = list(zip(*self.rows, strict=True)) or [()] * len(widths)
        is_text = [all(isinstance(value, str) for value in column) for column in columns]
        if is_text[-1]:
            widths[-1] = max(40, _WIDTH - sum(widths[:-1]) - 2 * len(widths))
        wrapped: list[Sequence[str]] = []
        for line in lines:
            last = _wrap_list(line[-1], widths[-1])
            wrapped += itertools.zip_longest(*([part] for part in line[:-1]), last, fillvalue="")
        return "\n".join(
            "  ".join(
                _padded(part, width, left)
                for part, width, left in zip(line, widths, is_text, strict=True)
            ).rstrip()
            for line in wrapped
        )

    def html(self) -> str:
        def line(values: Iterable[Any], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{"left" if isinstance(value, str) else "right"}">'
                f"{_escaped(cell(value))}</{tag}>"
                for value in values
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


def _wrap_list(text: str, width: int) -> list[str]:
    """Break a comma-separated list between its items."""
    lines: list[str] = []
    for item in text.split(", "):
        if lines and len(lines[-1]) + len(item) + 3 <= width:
            lines[-1] += f", {item}"
        else:
            lines = [*lines[:-1], lines[-1] + ",", item] if lines else [item]
    return lines


class Summary(Stored, str):
    """Text that shows itself without quotes, and as HTML in a notebook."""

    _html: str

    @classmethod
    def of(cls, title: str, *parts: str | Table | None) -> "Summary":
        text, markup = [one_line(title)], [f"<p><strong>{_escaped(title)}</strong></p>"]
        for part in parts:
            if isinstance(part, Table):
                text.append(f"\n{part.text()}\n")
                markup.append(part.html())
            elif part:
                text.append(textwrap.fill(one_line(part), _WIDTH, break_on_hyphens=False))
                markup.append(f"<p>{_escaped(part)}</p>")
        summary = cls("\n".join(text).replace("\n\n\n", "\n\n").rstrip())
        summary._html = "".join(markup)
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def count_text(observations: float) -> str:
    return f"{observations:,.0f}" if float(observations).is_integer() else f"{observations:,.1f}"


def convergence_note(converged: Any) -> str | None:
    return None if converged else "The fit did not converge."
