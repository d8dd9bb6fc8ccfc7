"""What a file or a questionnaire left in the data is named, and ordinary data draw no warning."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mvb
import oem
from mvb._base.data.reading import read_data
from mvb.estimators import MVBClassifier

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
Y = pd.DataFrame(RNG.random((900, 5)) < 0.4, columns=[*"abcde"]).astype(int)
TABLE = Y.assign(x=RNG.normal(size=900))


def read(x, y, response="mvbernoulli", **options):
    return read_data(x, y, response=response, intercept=True, **options)


def labelled(*pairs):
    return pd.DataFrame({k: np.where(Y[k], *pair) for k, pair in zip(Y, pairs, strict=False)})


@pytest.mark.parametrize(
    "pairs",
    [
        [("Work", "Not selected"), ("Debt", "Not selected")],
        [("Arbeit", "leer"), ("Schlaf", "leer"), ("Geld", "leer")],
        [("Yes", "no")],
        [("case", "control")],
        [("1. Yes", "2. No")],
        [("Diabetic", "Non-diabetic")],
    ],
)
def test_an_event_that_reads_as_an_absence_is_named(pairs):
    with pytest.warns(UserWarning, match=f"reads as an absence .*{pairs[-1][0]}"):
        read(None, labelled(*pairs))


def test_ordinary_labels_draw_no_warning():
    read(None, labelled(("Yes", "No"), ("Smoker", "Non-smoker"), ("North", "East"), ("M", "F")))


@pytest.mark.parametrize("response", ["mvbernoulli", "indicators"])
def test_rows_chosen_by_their_total(response):
    total = Y.sum(axis=1)
    for rows, rule in [(total > 0, "least 1"), (total > 1, "least 2"), (total < 4, "most 3")]:
        with pytest.warns(UserWarning, match=f"every row has at {rule} of the 5"):
            read(None, Y[rows], response)
    read(None, Y, response)
    read(None, Y[(total < 2) | (total == 2) & (Y.index % 8 == 0)], response)  # events repel
    read(None, Y[total > 0][:30], response)  # too few to tell
    read(None, Y[:40], response, weights=np.full(40, 1e4), weight_type="sampling")


def test_the_classifier_may_have_a_label_in_every_row():
    rows = TABLE[Y[[*"abc"]].any(axis=1)]
    assert MVBClassifier().fit(rows[["x"]], rows[[*"abc"]]).predict(rows[["x"]]).shape[1] == 3


@pytest.mark.parametrize(
    ("third", "advice"),
    [
        ("Don't know", 'know" marks a missing answer'),
        ("Prefer not to say", "say' marks a missing answer"),
        ("Sometimes", r"c\('Sometimes', 'Yes'\)"),
        ("yes ", "one spelling to 'Yes' and 'yes '"),
    ],
)
def test_advice_on_a_third_label_keeps_yes_from_no(third, advice):
    with pytest.raises(ValueError, match=advice):
        read(None, np.where(Y.b, third, np.where(Y.a, "Yes", "No")))


@pytest.mark.parametrize("missing", [None, "marginalize"])
def test_boxes_that_are_ticked_or_blank(missing):
    for boxes in (Y.where(Y == 1), Y.map({1: "x", 0: None}.get)):
        for x, y in ((None, boxes), ("a + b ~ 1", boxes)):
            with pytest.raises(ValueError, match="not ticked"):
                read(x, y, "indicators", missing=missing)
        advised = read("I(!is.na(a)) + I(!is.na(b)) ~ 1", boxes)
        assert_allclose(advised.counts, read(None, Y[[*"ab"]]).counts)


@pytest.mark.parametrize("other", ["North ", "north", "North\xa0", "North."])
def test_one_level_in_two_spellings(other):
    table = TABLE.assign(g=np.resize(["North", "South", other], 900))
    for formula, options in (("a ~ g", {}), ("a ~ factor(g)", {}), ("a ~ x", {"strata": "g"})):
        with pytest.warns(UserWarning, match="only in case, spaces"):
            read(formula, table, **options)


def test_genotypes_differ_in_case_alone():
    assert read("a ~ g", TABLE.assign(g=np.resize(["AA", "Aa", "aa"], 900))).rows.shape[1] == 2


@pytest.mark.parametrize(
    ("table", "hint"),
    [
        (TABLE.rename(columns=str.upper), "Did you mean 'A'"),
        (TABLE.rename(columns={"x": "\ufeffx "}), r"Did you mean '\\ufeffx '"),
        (pd.read_csv(io.StringIO(TABLE.to_csv(sep=";", index=False))), "separator ';'"),
        (pd.read_csv(io.StringIO(TABLE.to_csv(sep="\t"))), "separated by tabs"),
        (pd.DataFrame(TABLE.to_numpy()), "header row"),
    ],
)
def test_an_absent_column_is_explained(table, hint):
    with pytest.raises(ValueError, match=hint):
        read("a + b ~ x", table)


@pytest.mark.parametrize("code", [-127, -128, 255, -32768, -9])
def test_a_missing_call_in_a_bare_array(code):
    x = np.random.default_rng(0).integers(3, size=(900, 4))
    x[::50, 2] = code
    with pytest.warns(UserWarning, match=f"{code} in 'x2' lies far"):
        read(x, Y)


def test_a_saturated_pixel_is_no_code():
    assert read(np.resize([0, 0, 0, 40, 90, 255], 900), Y).rows.shape == (900, 1)


def test_dropped_rows_are_explained_and_counted():
    site = np.resize(["north", "south", "west"], 900)
    table = TABLE.assign(site=site, x=TABLE.x.where(site != "west"), a=Y.a.where(Y.index > 0))
    with pytest.warns(UserWarning, match=r"301 of 900 .*\(300 in x, 1 in a\).* site = 'west'"):
        assert mvb.mvbfit("a + b ~ x + site", table).covariates.dropped == 301
    with pytest.warns(UserWarning, match="dropped 4 of 900"):
        fit = mvb.mvbfit(None, Y[[*"ab"]].iloc[4:].reindex(Y.index), missing="marginalize")
    assert fit.covariates.dropped == 4


def test_a_dok_matrix_is_no_dict():
    x, y = sparse.random(900, 4, 0.3, "csr", random_state=0), sparse.csr_array(Y.to_numpy()[:, :2])
    fit = mvb.mvbfit(x.todok(), y.todok())
    assert_allclose(fit.beta, mvb.mvbfit(x, y).beta)
    assert_allclose(fit.log_loss(x.todok(), y.todok()), fit.log_loss(x, y))
    assert_allclose(*(oem.oem(m, TABLE.x, penalty="lasso").coef() for m in (x.todok(), x)))


@pytest.mark.parametrize("size", [1e-300, 1e-160])
def test_a_column_too_small_to_square(size):
    x = pd.DataFrame({"tiny": size * TABLE.x, "one": 1.0, "x": TABLE.x[::-1].to_numpy()})
    for job in (lambda: mvb.mvblps(x, Y[[*"ab"]]), lambda: oem.oem(x, TABLE.x, penalty="lasso")):
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            job()
        assert sum("in 'tiny' are too small" in str(w.message) for w in seen) == 1
    small = mvb.mvbfit(x.assign(tiny=1e-140 * TABLE.x), Y.a).beta[0] * 1e-140
    assert_allclose(small, mvb.mvbfit(x.assign(tiny=TABLE.x), Y.a).beta[0])
