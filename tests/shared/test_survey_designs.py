"""SurveyDesign: stages, finite populations and replicate weights, in every method."""

import pickle
from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

import mvb
from mvb import SurveyDesign
from mvb._base.data.reading import read_data
from mvb._base.resampling.dealing import Folds
from mvb._base.resampling.middle import Middle, independent_parts
from problems import jobs

pytestmark = pytest.mark.filterwarnings("error")

RNG, ROW = np.random.default_rng(0), np.arange(1200)
D = pd.DataFrame({"h": ROW // 60, "psu": ROW // 30 % 2, "ssu": ROW // 5 % 6})
D = D.assign(n1=2 + D.h // 2, n2=6 + D.h % 5 * 3, w=RNG.lognormal(5, 0.4, 1200))
D = D.assign(x=RNG.normal(size=1200), g=RNG.choice(list("pqr"), 1200))
LINK = np.outer(D.x, [1, 0, 0, 0, 0, 0]) + np.array([-1, -1, -0.5, 1.5, 0, 0])
D[[*"abc"]] = jobs.draw(LINK, 3, 2, RNG)
SIGNS = hadamard(32)[1 + D.h] * (1 - 2 * D.psu.to_numpy())[:, None]
FAY = (1 + 0.5 * SIGNS) * D.w.to_numpy()[:, None]
X, Y, FORMULA = D[["x"]].to_numpy(), D[[*"abc"]].to_numpy(), "a + b + c ~ x"

PLAIN = {"weights": "w", "strata": "h", "cluster": "psu"}
STAGED = {"weights": "w", "strata": "h", "stages": ["psu", "ssu"], "fpc": ["n1", "n2"]}
REPLICATED = {"weights": "w", "replicate_weights": FAY, "scale": 4 / 32, "mse": True}

ANSWERS = {
    "mvbfit": lambda **own: mvb.mvbfit(FORMULA, D, **own).se,
    "unifit": lambda **own: mvb.unifit("a ~ x", D, "binomial", **own).se,
    "mvblps": lambda **own: mvb.mvblps(FORMULA, D, tuning="bic", **own).refit().se,
    "stepfit": lambda **own: mvb.stepfit(FORMULA, D, tuning="bic", **own).se,
    "mvbnet": lambda **own: mvb.mvbnet(FORMULA, D, **own).se,
    "evidence": lambda **own: mvb.evidence(FORMULA, D, moderators=[], **own).edges().sd.max(),
    "compare_groups": lambda **own: mvb.compare_groups(FORMULA, D, "g", **own).statistic,
    "stability": lambda **own: (
        mvb.stability("mvbnet", FORMULA, D, replicates=4, **own).edge_frequency
    ),
}


def as_arrays(design):
    def column(part):
        return D[part].to_numpy() if isinstance(part, str | list) else part

    return SurveyDesign(**{key: column(part) for key, part in design.items()})


@pytest.mark.parametrize("method", ANSWERS)
def test_every_method_takes_every_design(method):
    answer = ANSWERS[method]
    plain = answer(**PLAIN, weight_type="sampling")
    assert_allclose(answer(design=SurveyDesign(**PLAIN)), plain, 1e-12)
    # Balanced replicates of a linear statistic have exactly the strata's variance.
    assert_allclose(answer(design=SurveyDesign(**REPLICATED)), plain, 0.05)
    endless = SurveyDesign(**STAGED | {"fpc": [np.inf, "n2"]})
    assert_allclose(answer(design=endless), plain, 1e-12)


@pytest.mark.parametrize("design", [PLAIN, STAGED, REPLICATED, REPLICATED | {"mse": False}])
def test_the_parts_that_are_flipped_add_up_to_the_middle(design):
    data = read_data(
        X, Y, response="indicators", intercept=True, design=as_arrays(design), domain=ROW % 47 > 9
    )
    scores = RNG.normal(1, 1, (3, data.rows.shape[0]))
    middle = Middle(data.sampling, lambda _, at: scores[:, at], 3).over(data.rows)
    parts = independent_parts(scores.copy(), data.block, data.sampling, 2)[0]
    assert_allclose(parts @ parts.T, middle)


def test_a_network_has_the_errors_of_two_stages():
    """With two outcomes and no covariates, its estimates are the likelihood's."""
    design = SurveyDesign(**STAGED)
    network = mvb.mvbnet("a + b ~ 1", D, design=design)
    assert_allclose(network.se, mvb.mvbfit("a + b ~ 1", D, design=design).se, 1e-6)
    assert "2 stages, a finite population and sampling" in network.sampling.design


@pytest.mark.parametrize("design", [STAGED, STAGED | {"weights": None}, REPLICATED])
def test_chunks_and_arrays_give_a_formula_s_errors(design):
    options = {"intercept": True, "design": as_arrays(design), "domain": X[:, 0] > -1}
    expected = mvb.mvbfit(FORMULA, D, design=SurveyDesign(**design), domain=D.x > -1)
    for x in (X, da.from_array(X, (700, 1))):
        assert_allclose(mvb.mvbfit(x, Y, **options).cov, expected.cov, 1e-6, 1e-10)
    assert len(pickle.dumps(expected)) < 10_000  # it keeps nothing of each row


def test_replicates_are_named_listed_or_matched():
    names = [f"w{r}" for r in range(32)]
    data = pd.concat([D[["a", "x", "w"]], pd.DataFrame(FAY, columns=names)], axis=1)
    expected = mvb.unifit("a ~ x", D, design=SurveyDesign(**REPLICATED))
    for given in (names, "w[0-9]+", "w", data[names], FAY.tolist(), 1000 * FAY):
        design = SurveyDesign(**REPLICATED | {"replicate_weights": given})
        formula = "a ~ ." if isinstance(given, str) or given is names else "a ~ x"
        assert_allclose(mvb.unifit(formula, data, design=design).se, expected.se)
    assert expected.sampling.freedom == 20
    assert mvb.unifit("a ~ x", D, design=SurveyDesign(**REPLICATED, degf=9)).sampling.freedom == 9


def test_a_replicate_that_cannot_be_refitted_is_linearized():
    brr = REPLICATED | {"replicate_weights": 2 * FAY - D[["w"]].to_numpy(), "scale": 1 / 32}
    negative = brr | {"replicate_weights": 3 * FAY - 2 * D[["w"]].to_numpy(), "scale": 1 / 72}
    exact = mvb.mvbfit(FORMULA, D, design=SurveyDesign(**PLAIN)).se
    assert_allclose(mvb.mvbfit(FORMULA, D, design=SurveyDesign(**negative)).se, exact, 0.02)
    # Only three clusters have an event, so some half samples have none.
    rare = D.assign(a=1 * np.isin(ROW, [0, 100, 200]))
    found, plain = (mvb.mvbfit("a ~ 1", rare, design=SurveyDesign(**d)).se for d in (brr, PLAIN))
    assert_allclose(found, plain, 0.5)


def test_folds_keep_the_clusters_of_replicates_whole():
    raked = FAY * RNG.uniform(0.9, 1.1, FAY.shape)
    design = as_arrays(REPLICATED | {"replicate_weights": raked})
    data = read_data(X, Y, response="indicators", intercept=True, design=design)
    folds = Folds.deal(data.rows, 4, None, 0).rows.block.folds.reshape(40, 30)
    assert (folds == folds[:, :1]).all() and np.bincount(folds[:, 0]).tolist() == [10] * 4


def test_sample_sizes_stand_for_rows_that_the_data_lack():
    inside = (D.ssu > 1) & ((D.psu > 0) | (D.h > 4))
    whole = mvb.mvbfit(FORMULA, D, design=SurveyDesign(**STAGED), domain=inside)
    part = mvb.mvbfit(FORMULA, D[inside], design=SurveyDesign(**STAGED, sample_sizes=[2, 6]))
    assert_allclose(part.cov, whole.cov, 1e-7, 1e-12)


def test_clusters_that_were_all_certain_are_strata():
    staged = mvb.mvbfit(
        FORMULA, D, design=SurveyDesign(**STAGED | {"strata": ["h", "psu"], "fpc": 1})
    )
    plain = mvb.mvbfit(
        FORMULA, D, design=SurveyDesign(weights="w", strata=["h", "psu"], cluster="ssu")
    )
    assert_allclose(staged.coef_table(), plain.coef_table())


def test_the_successes_and_failures_of_a_row_share_its_weight():
    design = SurveyDesign(strata="h", fpc=60 * D.n1)
    counted = mvb.unifit("cbind(2 * a, 2 - 2 * a) ~ x", D, "binomial", design=design)
    assert_allclose(counted.se, mvb.unifit("a ~ x", D, "binomial", design=design).se, 1e-7)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (STAGED | {"cluster": "psu"}, "stages takes the place of cluster"),
        (STAGED | {"fpc": ["n1", "n2", "n2"]}, "fpc has 3 columns, but the stages allow for 2"),
        (STAGED | {"fpc": ["n1", 5]}, r"fpc\[1\] is the number of units in the population"),
        (STAGED | {"fpc": "w"}, "fpc varies within the strata 0, 1"),
        (STAGED | {"fpc": -D.n1}, "fpc must not be negative"),
        (STAGED | {"fpc": [2, 6]}, "leaves no variance"),
        (STAGED | {"fpc": "n1", "weights": None}, "a finite fpc for every stage"),
        (STAGED | {"sample_sizes": 1}, "sample_sizes are below"),
        (STAGED | {"stages": ["psu", "nowhere"]}, "'nowhere' is not a column"),
        (STAGED | {"stages": ["psu", D.ssu * (D.h > 0)]}, r"strata \(0, 0\), \(0, 1\) have only"),
        (PLAIN | {"scale": 1}, "scale goes with replicate_weights"),
        (REPLICATED | {"strata": "h"}, "take the place of strata"),
        (REPLICATED | {"weights": None}, "weights of the full sample"),
        (REPLICATED | {"scale": None}, "need a scale"),
        (REPLICATED | {"mse": "no"}, "mse must be True or False"),
        (REPLICATED | {"rscales": [1, 1]}, "rscales must have 32 values"),
        (REPLICATED | {"replicate_weights": "rep"}, "matches 0 columns"),
        (REPLICATED | {"replicate_weights": FAY[:, 0]}, "at least two replicates"),
        (REPLICATED | {"replicate_weights": 1 + 0.5 * SIGNS}, "seem to be factors"),
        (REPLICATED | {"replicate_weights": D[["w"]].to_numpy() * [1, 1]}, "all alike"),
    ],
)
def test_designs_that_are_refused(design, cause):
    with pytest.raises(ValueError, match=cause):
        mvb.mvbfit(FORMULA, D, design=SurveyDesign(**design))


def test_a_design_is_given_once():
    fit = partial(mvb.mvbfit, FORMULA, D)
    with pytest.raises(ValueError, match="design takes the place of weights, cluster"):
        fit(design=SurveyDesign(**PLAIN), weights="w", cluster="psu")
    with pytest.raises(ValueError, match=r"must be a mvb\.SurveyDesign; got dict"):
        fit(design=PLAIN)
    with pytest.warns(UserWarning, match="lonely has no effect with"):
        fit(cluster=["h", "psu"], lonely="adjust")


def test_unequal_counts_beside_strata_are_doubted():
    with pytest.warns(UserWarning, match="beside strata they are usually sampling weights"):
        mvb.mvbfit(FORMULA, D, strata="h", weights=1 + ROW % 3)
    table = D.value_counts(["psu", "g", "a", "b"]).reset_index()
    counted = mvb.mvbfit("a + b ~ g", table, strata="psu", weights="count")
    assert_allclose(counted.se, mvb.mvbfit("a + b ~ g", D, strata="psu").se, 1e-7)
