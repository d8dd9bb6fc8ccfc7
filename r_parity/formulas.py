"""Random formulas from R's grammar, and what R's model.matrix makes of them.

`python -m r_parity.formulas` renews the recorded answers.
"""

import json
import random
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import live

RECORD = Path(__file__).parent / "formulas.json"
LIVE, RECORDED = 600, 100

# Each slot is filled by one of the expressions listed for it.
GRAMMAR = {
    "column": ["x", "z", "k", "x.1", "`a b^2`", "gap"],
    "whole": ["x", "z", "x.1"],
    "number": [
        *["{column}"] * 8,
        *("day", "log(z)", "log(x + 2)", "log1p(z)", "log(z, 2)", "sqrt(z)", "exp(x)", "abs(x)"),
        *("I({arithmetic})", "I({arithmetic})", "as.numeric({flag})", "as.numeric(day)"),
        *("as.numeric(o)", "as.numeric(f)", "ifelse({flag}, {column}, {arithmetic})"),
        *("scale({column})", "scale(log(x + 2))", "scale(z, center = FALSE)", "round(z)"),
        *("pmin({column}, 1)", "ifelse(is.na(gap), 0, gap)", "k %% 3", "as.integer(z)"),
    ],
    "arithmetic": [
        *("{column}^2", "-{column}^2", "k^3", "k * k * k", "{column} * {column} - 1", "p + q"),
        *("{column} / z", "2^-z", "k %/% 2 * 3", "-k %% 3", "1 - p * {column}", "2^z^0.5"),
        *("({column} + 1) * ({flag})", "day - as.Date('2020-03-01')", "z - x - 1"),
    ],
    "flag": [
        *("p", "q", "!p", "{column} > 1", "p & q", "p | x > 0 & q", "!x > 0", "q == TRUE"),
        *("s == 'b'", "f != 'u'", "o >= 'mid'", "k %in% c(100, 102)", "s %in% c('a', 'c')"),
        *("gap > 0 | p", "gap < 0 & q", "day > '2020-03-01'", "xor(p, q)", "s < 'c'"),
    ],
    "factor": [
        *["f", "o", "s", "p", "q"] * 4,
        *("I({flag})", "I({flag})", "(z > 4)", "factor(k)", "as.factor(k)", "factor(s)"),
        *("relevel(f, ref = 'v')", "relevel(factor(k), 2)", "factor(s, levels = c('c', 'a', 'b'))"),
        *("cut(z, c(0, 3, 6, Inf))", "cut(x, c(-2, 0, 9), right = FALSE)", "ordered(k)"),
        *("ifelse(p, 'no', s)", "C(f, contr.sum)", "C(factor(k), helmert)", "interaction(p, q)"),
    ],
    "matrix": [
        *("poly({whole}, 2)", "poly({column}, 3, raw = TRUE)", "poly(x, z, degree = 2)"),
        *("bs(z, knots = c(3, 6))", "bs({whole}, df = 5)", "bs(z, knots = 4, degree = 1)"),
        *("ns(z, knots = c(3, 6))", "ns({column}, df = 2)", "cbind(x, z)"),
        *("ns(z, knots = 5, Boundary.knots = c(2, 8))", "bs(x, df = 4, intercept = TRUE)"),
    ],
    "variable": [*["{number}"] * 3, *["{factor}"] * 4, "{matrix}"],
    "term": [
        *["{variable}"] * 7,
        *("{variable}:{variable}", "{variable} * {variable}", "{variable} / {variable}"),
        *("{variable} %in% {variable}", "({sum})^2", "({sum}):{variable}", "{factor} * ({sum})"),
        *("({sum}) / {variable}", "{factor}:{factor}:{number}", "{factor} * {factor} * {number}"),
        *("{variable} %in% ({sum})", "{number} * {factor}:{factor}", "(f + x + p)^3 - f:p"),
        *("{factor} / {factor} / {number}", "{number}:{factor} %in% {factor}", "f * s - f"),
    ],
    "sum": ["{variable} + {variable}", "{variable} + {variable} + {number}"],
    "right": [
        *["{term}", "{term} + {term}", "{term} + {term} + {term}"] * 2,
        *(
            "0 + {term} + {term}",
            "{term} + {term} - 1",
            "-1 + {term}",
            "{term} + {term} - {column}",
        ),
        *(". - {column}", "{term} + .", ". - s + {term} + 0", "{term} - 1 + {term} + 1"),
        *("{term} + offset(log(z) * {column})", "{term} - (x - 1)", "(. - day - o - s)^2"),
    ],
    "left": ["y", "y", "log(y)", "y - x", "y > 3", "I(y / z)", "(y > 2 & p)"],
}


def formula(seed: int) -> str:
    draw = random.Random(seed).random

    class Slots(dict[str, str]):
        def __missing__(self, slot: str) -> str:
            return GRAMMAR[slot][int(draw() * len(GRAMMAR[slot]))].format_map(self)

    return "{left} ~ {right}".format_map(Slots())


def frame(rows: int, complete: bool) -> pd.DataFrame:
    """With a level that never occurs, and integers that overflow when they are multiplied."""
    rng = np.random.RandomState(rows)
    table = pd.DataFrame(
        {
            "y": rng.uniform(1, 5, rows),
            "x": rng.normal(size=rows).clip(-1.9 if complete else -9) * (1 if complete else 1.3),
            "z": rng.uniform(0.5, 9.5, rows) if complete else rng.uniform(1, 9, rows),
            "k": rng.randint(100, 104, rows).astype(np.int8),
            "x.1": rng.normal(size=rows),
            "a b^2": rng.exponential(size=rows),
            "gap": rng.normal(size=rows),
            "f": pd.Categorical.from_codes(rng.randint(3, size=rows), ["w", "u", "v"]),
            "o": pd.Categorical.from_codes(
                rng.randint(1, 4, rows), ["none", "low", "mid", "high"], ordered=True
            ),
            "s": np.array(["c", "a", "b"], dtype=object)[rng.randint(3, size=rows)],
            "p": rng.rand(rows) < 0.5,
            "q": pd.array(rng.rand(rows) < 0.5, "boolean"),
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.randint(120, size=rows), "D"),
        }
    )
    for name in () if complete else ("y", "gap", "f", "o", "s", "q", "day"):
        table.loc[rng.choice(rows, 3), name] = None
    return table


DATA, NEW = frame(120, False), frame(15, True)


def _in_r(table: pd.DataFrame) -> str:
    def vector(values: Any) -> str:
        def spelled(value: Any) -> str:
            if isinstance(value, pd.Timestamp):
                return repr(str(value.date()))
            return (
                "NA"
                if pd.isna(value)
                else {"True": "T", "False": "F"}.get(repr(value), repr(value))
            )

        return f"c({', '.join(map(spelled, values.tolist()))})"

    def column(values: Any) -> str:
        if values.dtype.name == "category":
            ordered = "T" if values.cat.ordered else "F"
            return f"factor({vector(values)}, {vector(values.cat.categories)}, ordered = {ordered})"
        return f"as.Date({vector(values)})" if values.dtype.kind == "M" else vector(values)

    columns = ", ".join(f"`{name}` = {column(values)}" for name, values in table.items())
    return f"data.frame({columns}, check.names = FALSE)"


_CODE = """function(text) {
  rows <- model.frame(as.formula(text), coding_data, drop.unused.levels = TRUE)
  used <- delete.response(terms(rows))
  x <- model.matrix(terms(rows), rows)
  new <- model.frame(used, coding_new, na.action = na.fail, xlev = .getXlevels(terms(rows), rows))
  list(kept = as.numeric(rownames(rows)) - 1, y = as.numeric(model.response(rows)), x = x,
       offset = as.numeric(model.offset(rows)), new_offset = as.numeric(model.offset(new)),
       new = model.matrix(used, new, contrasts.arg = attr(x, "contrasts")))
}"""


def answers(seeds: range) -> list[dict[str, Any]]:
    """R's rows, response, offset and design for each formula, and those of the new rows."""
    live.r(f"coding_data <- {_in_r(DATA)}; coding_new <- {_in_r(NEW)}; library(splines)")
    code, found = live.r(_CODE), []
    for seed in seeds:
        answer = code(formula(seed))
        parts = zip(answer.names, answer, strict=True)
        found.append(
            {name: np.array(part.memoryview() if len(part) else ()) for name, part in parts}
        )
    return found


def digest(answer: dict[str, Any]) -> dict[str, Any]:
    """One weighted sum for each column, which is short enough to record."""
    sums = {name: np.cos(np.arange(len(part))) @ part for name, part in answer.items()}
    return {name: [float(f"{v:.10g}") for v in np.ravel(part)] for name, part in sums.items()}


if __name__ == "__main__":
    lines = [
        f"{json.dumps(formula(seed))}: {json.dumps(digest(answer))}"
        for seed, answer in enumerate(answers(range(RECORDED)))
    ]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
