"""The default search on a wide x, and the alternatives to its slopes."""

import functools
import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mvb
import oem
from mvb._base.input import wide
from problems import genomes

RANDOM = np.random.default_rng(1)
X = RANDOM.binomial(2, RANDOM.uniform(0.2, 0.5, 4200), (600, 4200)).astype(np.uint8)
Y, TRUTH = genomes.outcomes(X, 0)
X[:, 3], X[:, 4] = 1, X[:, max(TRUTH)[1]]
GAPS = Y.where(np.c_[RANDOM.random((600, 2)) > 0.1, np.ones(600, bool)])


@functools.cache
def plain():
    return mvb.mvblps(X, Y, tuning="ebic")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tuning": "bgacv", "adjust": [10, 20]},
        {"moderators": [5], "weights": 1 + np.arange(600) % 2, "weight_type": "sampling"},
        {"cluster": np.arange(600) // 2, "domain": np.arange(600) > 20},
    ],
    ids=lambda options: "-".join(options),
)
def test_the_answer_is_that_of_the_whole_search(options, monkeypatch):
    x, options = X[:, np.r_[:1500, [j for _, j in TRUTH]]], {"tuning": "ebic"} | options
    whole = mvb.mvblps(x, Y, **options)
    monkeypatch.setattr(wide, "_WIDE", 1000)
    screened = mvb.mvblps(x, Y, **options)
    assert whole.inflation is None and screened._pool < 1000 and len(genomes.slopes(whole)) > 1
    assert_allclose(screened.optbeta, whole.optbeta, atol=1e-4)
    assert_allclose(screened.refit().se, whole.refit().se, atol=1e-6)
    assert screened.optscore == pytest.approx(
        whole.optscore, rel=1e-3 if "weights" in options or "cluster" in options else 1e-7
    )


def _mapped(folder):
    np.save(folder / "x.npy", X.astype(np.int8))
    return np.load(folder / "x.npy", mmap_mode="r")


def _packed(folder):
    genomes.write_counts(folder / "g", X)
    return mvb.read_plink(folder / "g")


FORMS = {
    "float64": lambda _: X.astype(float),
    "float32": lambda _: np.asfortranarray(X, np.float32),
    "int16": lambda _: X.astype(np.int16),
    "sparse": lambda _: sparse.csr_array(X),
    "dask": lambda _: da.from_array(X, chunks=(300, 1000)),
    "memory map": _mapped,
    "packed": _packed,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(form, tmp_path):
    fit = pickle.loads(pickle.dumps(mvb.mvblps(x := FORMS[form](tmp_path), Y, tuning="ebic")))
    assert_allclose(fit.optbeta, plain().optbeta, atol=1e-7)
    assert_allclose(fit.inflation, plain().inflation, rtol=1e-4)
    assert_allclose(fit.predict(x), plain().predict(X * 1.0), atol=1e-7)
    if form != "sparse":  # which oem does not centre
        path = {"nlambda": 4, "lambda_min_ratio": 0.6}
        assert_allclose(oem.oem(x, Y.a, **path).beta, oem.oem(X * 1.0, Y.a, **path).beta, atol=1e-6)


def test_bytes_are_not_copied_even_with_gaps_and_confounders():
    x = RANDOM.integers(0, 3, (600, 30_000), np.uint8)
    x[:, :4200] = X
    tracemalloc.start()
    fit = mvb.mvblps(x, GAPS, tuning="ebic", missing="marginalize", adjust=[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * x.nbytes and len(genomes.slopes(fit) & TRUTH) > 1


def test_margins_set_any_column_and_read_only_those_that_matter():
    j = max(genomes.slopes(plain()))[1]
    margins = plain().predictive_margins(X, {f"x{j}": [0, 2], "x4199": [1]})["estimate"]
    risks = [plain().predict(np.where(np.arange(4200) == j, v, X)).mean(axis=0) for v in (0, 2)]
    assert_allclose(margins, np.ravel(risks, "F"), atol=1e-12)


def test_marginal_effects_are_those_of_the_kept_columns():
    effects, j = plain().marginal_effects(X)["effect"], max(genomes.slopes(plain()))[1]
    step = 1e-5 * (np.arange(4200) == j)
    slopes = (plain().predict(X + step) - plain().predict(X - step)).mean(axis=0) / 2e-5
    assert len(effects) == 3 * np.count_nonzero(plain().optbeta[1:].any(axis=1))
    assert_allclose(effects.xs(f"x{j}", level="covariate"), slopes, atol=1e-7)


def test_a_missing_value_is_named():
    x = X.astype(np.float32)
    x[7, 4000] = np.nan
    with pytest.raises(ValueError, match="column 4000, first at row 7"):
        mvb.mvblps(x, Y, tuning="ebic")


@pytest.mark.filterwarnings("ignore::mvb.SeparationWarning")
def test_copies_of_rows_are_deflated():
    x, y = X[:200].repeat(3, axis=0), RANDOM.random((200, 2)).repeat(3, axis=0) < 0.5
    with pytest.warns(UserWarning, match="inflated"):
        assert len(genomes.slopes(mvb.mvblps(x, y, tuning="ebic"))) > 5
    fit = mvb.mvblps(x, y, tuning="ebic", deflate=True)
    assert len(genomes.slopes(fit)) <= 1 and "divided by it" in fit.summary().replace("\n", " ")
    with pytest.raises(ValueError, match="default search"):
        mvb.mvblps(x, y, search="path", deflate=True)


def test_a_score_that_ignores_the_number_of_columns_is_warned_of():
    with pytest.warns(UserWarning, match="4,200 columns, BIC keeps many"):
        mvb.mvblps(X[:200], Y[:200], 1, tuning="bic", max_evaluations=3)


def test_alternatives_cost_what_a_refit_says():
    x = X[:, [max(TRUTH)[1]] * 4 + [50]] * 1.0
    x[:, 1], x[:5, 2], x[:400, 3] = 2 - x[:, 1], X[:5, 51], X[:400, 52]
    fit = mvb.mvblps(x, Y.c, tuning="bic")
    table = fit.alternatives()
    losses = {f"x{j}": -2 * mvb.mvbfit(x[:, j], Y.c, intercept=True).loglik for j in range(5)}
    (kept,) = set(table.covariate)
    assert {kept, *table.alternative} == {"x0", "x1", "x2"} and "(2)" in fit.summary()
    assert_allclose(table.deviance, table.alternative.map(losses) - losses[kept], atol=0.3)
    assert plain().alternatives().query("covariate == 'x4'").deviance.tolist() == [0]
