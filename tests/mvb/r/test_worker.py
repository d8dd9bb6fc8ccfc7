"""The Python end of the bridge, which needs no R."""

import io
import pickle
import socket
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

import mvb
from mvb._r import calls, wire, worker
from mvb._r.values import from_r, to_r, with_frames
from mvb._r.wire import INTEGER, LOGICAL, NA_INTEGER, Vector
from mvb._r.wording import advice_in_r_words, in_r_words

X = np.random.default_rng(0).standard_normal((60, 2))
Y = np.random.default_rng(1).integers(0, 2, (60, 2))


def sent(vector):
    stream = io.BytesIO()
    wire.write(stream, vector)
    return wire.read(io.BytesIO(stream.getvalue()))


def classed(name, **entries):
    return to_r(entries).having({"class": Vector.strings([name])})


def request(name, fields=None, fit=None, **arguments):
    fields = " ".join(f"{field} {path}" for field, path in (fields or {}).items())
    return to_r({"name": name, "arguments": arguments, "fields": fields, "fit": fit})


def reply(*args, **kwargs):
    return from_r(sent(calls.answer(request(*args, **kwargs))))


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=3)),
    st.lists(st.text(), min_size=2, max_size=4),
)
def test_values_come_back_exactly(array, texts):
    back = from_r(sent(to_r({"array": array, "more": [tuple(texts), None, True, 2.5]})))
    assert back["array"].tobytes() == array.tobytes() and back["array"].shape == array.shape
    assert back["more"] == [texts, None, True, 2.5]


def test_rs_missing_values_and_factors():
    for kind in (INTEGER, LOGICAL):
        assert_array_equal(from_r(sent(Vector(kind, [1, NA_INTEGER]))), [1, np.nan])
    factor = Vector(INTEGER, [2, NA_INTEGER, 1], {"levels": Vector.strings(["z", "a"])})
    assert from_r(sent(factor)).cat.codes.tolist() == [1, -1, 0]
    assert from_r(sent(Vector.strings(["a", None]))) == ["a", None]


def test_tables():
    frame = pd.DataFrame({"a": [1.5, 2], "b": [("p", "q"), ()], "c": ["x", None]}, index=["r", "s"])
    vector = sent(to_r(frame))
    assert vector.attribute("row.names") == ["r", "s"]
    assert from_r(vector)["b"].tolist() == ["p, q", ""]
    assert from_r(vector)["c"].isna().tolist() == [False, True]
    assert list(from_r(sent(to_r(frame.rename_axis("term"))))) == ["term", "a", "b", "c"]
    assert sent(to_r(frame["a"])).attribute("names") == ["r", "s"]
    named = to_r(X).having({"columns": Vector.strings(["u", "v"])})
    assert_array_equal(with_frames(from_r(sent(named)))["v"], X[:, 1])
    assert from_r(to_r(range(2))) == "range(0, 2)"


def test_sparse_and_mapped_matrices(tmp_path):
    sparse = classed("sparse", data=3.5, rows=1, starts=(0, 0, 1), shape=(2, 2))
    sparse.values[-1] = Vector(INTEGER, [2, 2])
    assert from_r(sent(sparse)).toarray().tolist() == [[0, 0], [0, 3.5]]
    np.array([1, 2, -128, 4, 5, 6], np.int8).tofile(tmp_path / "file")
    about = {"file": str(tmp_path / "file"), "type": "char", "whole": (3, 2)}
    part = from_r(classed("mapped", **about, first=(1, 1), shape=(2, 1)))
    assert isinstance(part, np.memmap) and part.tolist() == [[5], [6]]
    with pytest.raises(ValueError, match="column 0, first at row 2"):
        from_r(classed("mapped", **about, first=(0, 0), shape=(3, 2)))


def test_a_broken_stream_is_refused():
    stream = io.BytesIO()
    wire.write(stream, to_r(X))
    with pytest.raises(EOFError):
        wire.read(io.BytesIO(stream.getvalue()[:-5]))
    with pytest.raises(ValueError, match="type 3"):
        wire.read(io.BytesIO(stream.getvalue()[:14] + np.int32(3).tobytes()))


def test_arguments_match_as_in_r():
    known = ("lambda_", "lambda_min_ratio", "max_order", "max_iter", "tuning")
    given = ("lambda", "lambda.m", "maxOrder", "max", "tune")
    assert calls.match_arguments(given, known, "f") == list(known)
    for bad, words in [
        ({"max": 1}, "several"),
        ({"other": 1}, "unused"),
        ({"tune": 1, "tuning": 1}, "twice"),
    ]:
        with pytest.raises(TypeError, match=words):
            calls.match_arguments(tuple(bad), known, "f")


def test_a_fit_goes_to_r_and_comes_back():
    fields = {"beta": "beta", "state": ".", "absent": "no.such", "text": "summary"}
    value = reply("mvb.mvbfit", fields, x=X, y=Y)["value"]
    fit = mvb.mvbfit(X, Y)
    assert_allclose(value["beta"], fit.beta)
    assert value["absent"] is None and value["text"] == fit.summary()
    state = pickle.dumps(value["state"])
    assert_allclose(reply("predict", fit=state, newx=X)["value"], fit.predict(X))
    assert reply(None, {"n": "nobs"}, state)["value"] == {"n": 60}
    assert reply("left_out", fit=state)["error"] == "this kind of fit has no left.out"


def test_stability_takes_the_arguments_of_its_method():
    options = {"method": "stepfit", "x": X, "y": Y, "rep": 2, "maxOrder": 1}
    assert reply("mvb.stability", {"f": "frequency"}, **options)["value"]["f"].shape == (2, 2)


def test_a_large_table_is_asked_for_in_pieces():
    table = classed("large", table="t", shape=X.shape, columns=["u", "v"])
    found = from_r(table, lambda question: X[:, question["columns"] - 1])
    assert_array_equal(found, X)
    assert found.names == found[[0, 2]].names == ("u", "v")
    with pytest.raises(ValueError, match="not there to send"):
        from_r(table)


def test_rs_terms_make_a_factor_whole_and_let_variables_be_set():
    rng = np.random.default_rng(2)
    g = pd.Series(pd.Categorical.from_codes(rng.integers(0, 3, 600), list("abc")))
    y = rng.random((600, 2)) < np.where(g == "c", 0.8, 0.3)[:, None]
    variable = {"label": "g", "uses": ["g"], "values": g, "contrasts": np.eye(3)[:, 1:]}
    term = {"variables": [0], "full": [False], "columns": ["gb", "gc"]}
    about = {"variables": [variable], "terms": [term], "data": {"g": g}}

    def design(g):
        return pd.DataFrame({"gb": 1.0 * (g == "b"), "gc": 1.0 * (g == "c")})

    def run(name, fit, answer=None, **arguments):
        arguments["(terms)"] = about
        asked = {"name": name, "fit": fit, "arguments": arguments, "fields": None}
        return calls._run(asked, [], lambda q: answer or design(q["rows"]["g"]).to_numpy())

    fit = run("mvb.mvbnet", None, x=design(g), y=y)
    same = mvb.mvbnet("u + v ~ g", data={"u": y[:, 0], "v": y[:, 1], "g": g})
    assert_allclose(fit.predict(design(g)), same.predict({"g": g}))
    margins = run("predictive_margins", fit, newx={"g": g}, at="g")
    assert_allclose(margins, same.predictive_margins({"g": g}, "g"))
    with pytest.raises(ValueError, match="new level"):
        run("predictive_margins", fit, "g has a new level", newx={"g": g}, at="g")


def test_a_constant_outcome_is_tolerated_for_r_alone():
    y = np.column_stack([Y[:, 0], np.zeros(len(Y))])
    assert "only one value" in reply("mvb.mvbfit", {"n": "nobs"}, x=X, y=y)["warnings"][0][1]
    with pytest.raises(ValueError, match="only one value"):
        mvb.mvbfit(X, y)


def test_errors_and_warnings_are_reworded(monkeypatch):
    error = reply("oem.cv_oem", x=X, y=Y[:, 0], **{"irls.m": 0})["error"]
    assert error == "irls.maxit must be a whole number, at least 1; got 0"
    warned = reply("mvb.unifit", {"beta": "beta"}, formula=X, data=X[:, 0] > 0, family="bin")
    assert [kind for kind, _ in warned["warnings"]] == ["SeparationWarning"]
    for failure, words in [(MemoryError(), "out of memory"), (KeyError(1), "internal error")]:

        def fail(failure=failure):
            raise failure

        monkeypatch.setattr(mvb, "mvbfit", fail)
        assert reply("mvb.mvbfit")["error"].startswith(words)


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ("NaN in column 'row 0', first at row 9", "NaN in column 'row 0', first at row 10"),
        ("the fit's lambda_ is 'lambda_'", "the fit's lambda is 'lambda_'"),
        (
            "pass standardize=True; got shape (2, 3)",
            "pass standardize = TRUE; got dimensions 2 x 3",
        ),
        ("raise max_iter.", "raise maxIter."),
    ],
)
def test_wording(python, r):
    assert in_r_words(python, "oem.oemfit", ["max_iter"]) == r


def test_a_report_keeps_the_users_names():
    report = "max_order  row 2  None\nTry max_order=3 or standardize=True."
    assert advice_in_r_words(report).endswith("None\nTry maxOrder = 3 or standardize = TRUE.")
    assert advice_in_r_words(report).startswith("max_order  row 2")


def test_only_text_beyond_ascii_is_translated_by_r():
    assert reply("mvb.mvbfit", {"text": "family"}, x=X, y=Y)["ascii"] is True
    for value in ({"é": 1}, [1, ("a", "é")], pd.Series([1], ["é"])):
        assert not wire.is_ascii(to_r(value))


def test_the_worker_serves_only_the_holder_of_its_secret(tmp_path):
    listener, abandoned = worker.Listener(tmp_path), threading.Event()

    def work():
        with listener.server, listener.greet(listener.accept(30)) as connection:
            worker.serve(connection, abandoned.set)

    (thread := threading.Thread(target=work, daemon=True)).start()
    port, secret, greeting, _ = (tmp_path / "address").read_text().split()
    with socket.create_connection(("127.0.0.1", int(port))) as other:
        other.sendall(b"0" * len(secret))
        assert other.recv(1) == b""
    with socket.create_connection(("127.0.0.1", int(port))) as r, r.makefile("rwb") as stream:
        r.sendall(secret.encode())
        assert stream.read(48).decode().startswith(greeting)
        wire.write(stream, request("mvb.mvbfit", {"n": "nobs"}, x=X, y=Y, output=1))
        printed = ""
        while isinstance(message := from_r(wire.read(stream)), str):
            printed += message
    thread.join(30)
    assert message["value"] == {"n": 60} and "iteration" in printed
    assert not abandoned.is_set() and not thread.is_alive()
