"""Input beyond the limits, or of no sense at all, is refused with a ValueError."""

import contextlib
import functools
import io
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mvb
import oem
from mvb._base.formula.model_frame import model_frame
from mvb._r import wire
from mvb._r.calls import answer
from mvb._r.values import to_r
from tests.shared.fits import FOLDS, X, Y

SMALL = pd.DataFrame({"y": [0, 1, 1, 0, 1, 0], "x": np.arange(6.0), "g": list("aabbcc")})
WORDS = [
    "x",
    "g",
    "y",
    ".",
    "+",
    "-",
    "*",
    ":",
    "^",
    "/",
    "%in%",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    "=",
    "==",
    "|",
    "&",
    "!",
    "~",
    "$",
    "0",
    "1",
    "2",
    "1e999",
    "1e9",
    "0x1e+1",
    "1_",
    "01",
    "0_1.5",
    "'a'",
    "'\\x'",
    "`x`",
    "`",
    "I(",
    "C(",
    "poly(",
    "bs(",
    "ns(",
    "cut(",
    "factor(",
    "offset(",
    "cbind(",
    "interaction(",
    "seq(",
    "Q(",
    "log(",
    "np.log(",
    "lambda",
    "for",
    "in",
    "not",
    "\x00",
    "²",
    "hashed(",
    "scale(",
    "relevel(",
    "ifelse(",
]
sentences = st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join)
expressions = st.recursive(
    st.sampled_from(["x", "g", ".", "0", "1", "3", "1e9", "1e999", "'a'", "TRUE", "NA"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*:^/|>", "%in%"]), inner)
        | st.builds(
            "{}{})".format,
            st.sampled_from([word for word in WORDS if word[1:].endswith("(")]),
            st.lists(inner, max_size=3).map(", ".join),
        )
    ),
    max_leaves=6,
)


@pytest.mark.parametrize(
    ("right", "cause"),
    [
        ("(" + " + ".join(f"v{j}" for j in range(30)) + ")^9", "more terms than the limit"),
        (" * ".join(f"v{j}" for j in range(30)), "more terms than the limit"),
        ("(" * 2000 + "x" + ")" * 2000, "deeper than the limit"),
        ("-" * 2000 + "x", "deeper than the limit"),
        (":".join(["x"] * 2000), "deeper than the limit"),
        ("name", "like an identifier"),
        ("C(x)", "levels, above the limit"),
        ("C(x %% 1500):C(x %% 1501)", "columns, above the limit"),
        ("poly(x, 1e6)", "above the limit"),
        ("I(x %in% 1:1e12)", "above the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_formulas_beyond_the_limits(right, cause):
    x = np.arange(100_000 if right == "C(x)" else 3000)
    with pytest.raises(ValueError, match=cause):
        mvb.mvbfit(f"y ~ {right}", {"y": x % 2, "x": x, "name": np.char.add("n", x.astype(str))})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_the_memory_guard_obeys_the_address_space():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32)); import mvb;"
        "mvb._base.runtime.require_memory(2**29, 'A job', '')"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ValueError: A job would need about 4.0 GiB" in run.stderr


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(sentences | expressions, st.sampled_from(["y ~ {}", "{} ~ x"]))
@example("x^1e999", "y ~ {}")
def test_any_formula_is_read_or_refused(text, form):
    with warnings.catch_warnings(), contextlib.suppress(ValueError):
        warnings.simplefilter("ignore")
        frame = model_frame(form.format(text), SMALL, {}, several=True, bars=True)
        assert frame.x.shape == (frame.kept.sum(), len(frame.covariates.names))


def request():
    arguments = {"x": np.eye(3), "y": pd.DataFrame({"a": ["u", "v", None]}), "max_order": 2}
    parts = {"name": None, "fit": None, "arguments": arguments, "fields": None}
    wire.write(stream := io.BytesIO(), to_r(parts))
    return stream.getvalue()


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.integers(14, len(request()) - 1), st.integers(0, 255), max_size=4))
def test_any_bytes_from_r_are_answered_or_refused(changes):
    content = bytes(changes.get(at, byte) for at, byte in enumerate(request()))
    with contextlib.suppress(ValueError, EOFError):
        reply = answer(wire.read(io.BytesIO(content)))
        assert reply.attribute("names") == ["value", "error", "warnings", "ascii"]


def test_lists_from_r_may_nest_only_so_deep():
    nested = None
    for _ in range(150):
        nested = wire.Vector.list_of([nested])
    wire.write(stream := io.BytesIO(), nested)
    with pytest.raises(ValueError, match="deeper than the limit"):
        wire.read(io.BytesIO(stream.getvalue()))


def test_maxsize_means_no_limit():
    for job in (
        lambda **more: mvb.mvblps(X, Y, **more).optbeta,
        lambda **more: mvb.mvbnet(X, Y, **more).beta,
    ):
        assert_allclose(job(max_iter=sys.maxsize), job())
    endless = oem.oem(X, X[:, 0], penalty="lasso", maxit=1e30, ncores=sys.maxsize)
    assert_allclose(endless.beta[0], oem.oem(X, X[:, 0], penalty="lasso").beta[0])


@pytest.mark.parametrize("count", [10**9, sys.maxsize])
def test_a_huge_count_is_refused_by_its_name(count):
    for name, job in [
        ("nlambda", functools.partial(mvb.unilps, X, X[:, 0])),
        ("chains", functools.partial(mvb.evidence, X, Y)),
        ("sweeps", functools.partial(mvb.evidence, X, Y)),
        ("replicates", functools.partial(mvb.compare_groups, X, Y, FOLDS % 2)),
        ("replicates", functools.partial(mvb.stability, mvb.mvbnet, X, Y)),
    ]:
        with pytest.raises(ValueError, match=f"{name} must be at most"):
            job(**{name: count})
