"""Ordinary inputs that could be misread get the right value, or a warning that names the cause."""

import io

import networkx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import mvb
import oem
from mvb.estimators import MVBClassifier
from problems import jobs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
N = 2400
D = pd.DataFrame({"x": RNG.normal(size=N), "z": RNG.normal(size=N), "site": np.arange(N) % 40})
D["g"] = RNG.choice(list("pqr"), N)
D[["a", "b", "c"]] = jobs.draw(
    np.outer(D.x, [0.5] * 3 + [0] * 3) + np.array([-1, -1, -1, 1.2, 0, 1.2]), 3, 2, RNG
)
D = D.astype(dict.fromkeys("abc", int))
SUMMED = {"missing": "marginalize"}


def warns(words):
    return pytest.warns(UserWarning, match=words)


def through_stata(d, labels=None, **options):
    d.to_stata(file := io.BytesIO(), write_index=False, value_labels=labels)
    file.seek(0)
    return pd.read_stata(file, **options)


@pytest.mark.parametrize("method", [mvb.mvbfit, mvb.mvblps, mvb.stepfit, mvb.mvbnet])
def test_an_edge_seen_at_one_value_of_its_partner_is_left_out(method):
    with warns("b only where a is 1"):
        fit = method("a + b + c ~ x", data=D.assign(b=D.b.where(D.a == 1)), **SUMMED)
    assert fit.adjacency()[0, 1] == 0 and fit.adjacency()[1, 2] > 0.7


@pytest.mark.parametrize("wave", ["p", "r"])
def test_a_wave_that_did_not_ask_an_item_has_no_effect_on_it(wave):
    d = D.assign(b=D.b.where(D.g != wave))
    with warns(r"g\[T.r\] on b"):
        fit = mvb.mvbfit("a + b + c ~ g", d, **SUMMED)
    assert np.isnan(fit.se).tolist()[2] == ["b" in name for name in fit.term_names]
    assert np.nanmax(fit.se) < 1
    with warns("do not identify all of b"):
        assert fit.edge_curve("a:b", "g").estimate.isna().tolist() == [False, False, True]
    with warns("do not identify all of b"):
        fit.predictive_margins(d, "g")
    with warns("not identified"):
        network = mvb.mvbnet("a + b + c ~ x + g", d, adjust="g", **SUMMED)
    assert not any(network.edges().moderators) and network.se.max() < 1


def test_a_coefficient_that_rests_on_one_cluster_has_no_error():
    with warns("'t' rest on a single cluster"):
        fit = mvb.mvbfit("a + b ~ x + t", D.assign(t=1 * (D.site == 7)), cluster="site")
    assert np.isnan(fit.se).all(axis=1).tolist() == [False, False, True]
    with warns("single cluster"):
        effects = fit.marginal_effects(D.assign(t=1 * (D.site == 7)))
        assert effects.se.isna().tolist() == [False, True] * 2
        assert fit.edges(at={"t": 1}).se.isna().all() and fit.edges(at={"t": 0}).se.notna().all()
    with warns("single cluster"):
        assert np.isnan(fit.wald_test(covariate="t").pvalue)
    with warns("single cluster"):
        assert np.isnan(mvb.compare_groups(None, D[[*"abc"]], D.site == 7, cluster=D.site).p_value)


def test_a_prediction_off_an_aliased_design_warns():
    d = D.assign(t=(D.z > 0) & (D.g != "r"))
    for method in (mvb.mvbfit, mvb.stepfit, mvb.unifit):
        with pytest.warns(mvb.AliasWarning):
            fit = method("a ~ g * t", d)
        fit.predict(d)
        with pytest.warns(mvb.AliasWarning, match="not estimable"):
            fit.predict({"g": "r", "t": True})


def test_aliased_columns_have_no_effects_and_are_no_confounders():
    d = D.assign(twice=2 * D.x)
    with pytest.warns(mvb.AliasWarning):
        fit = mvb.mvbfit("a ~ x + z + twice", d)
    for by in ("column", "variable"):
        with pytest.warns(mvb.AliasWarning, match="NaN"):
            assert fit.marginal_effects(d, by=by).effect.isna().tolist() == [True, False, True]
    for method in (mvb.mvblps, mvb.mvbnet, mvb.structfit):
        with pytest.warns(mvb.AliasWarning, match="'twice'"):
            method("a + b ~ x + twice", d, adjust=["x", "twice"])
    with pytest.warns(mvb.SeparationWarning):
        mvb.structfit("a + b ~ g", D.assign(a=D.a * (D.g != "r")), adjust="g")


def test_an_outcome_that_is_constant_in_a_group_has_no_edges_there():
    with warns("only one value in some group"):
        test = mvb.compare_groups("a + b + c ~ x", D.assign(b=D.b * (D.z > 0)), D.z > 0)
    table = test.edges().set_index(["source", "target"])
    assert table.loc[("a", "b"), ["weight_False", "p", "p_adjusted"]].isna().all()
    assert table.loc[("a", "c")].notna().all()


def test_a_group_does_not_explain_its_own_difference():
    d = D[[*"abcx"]].assign(b=D.b ^ (D.z > 0), half=np.where(D.z > 0, "_u", "v"))
    test = mvb.compare_groups("a + b + c ~ .", d, "half")
    assert test.p_value < 0.01
    assert [text.get_text() for text in test.plot().get_legend().get_texts()] == ["_u", "v"]
    with warns("fixed by the group"):
        assert mvb.compare_groups("a + b + c ~ x + half", d, "half").p_value < 0.01


def test_weights_that_are_constant_in_each_group_change_no_estimate():
    group = D.z > 0
    plain = mvb.compare_groups("a + b + c ~ x", D, group)
    options = {"weights": np.where(group, 30, 1), "weight_type": "sampling"}
    weighted = mvb.compare_groups("a + b + c ~ x", D, group, **options)
    assert_allclose(weighted.estimates, plain.estimates, atol=1e-3)


def test_a_dot_leaves_out_the_columns_of_the_design():
    d = D[["a", "x", "site"]].assign(w=1 + D.b)
    for weights in ("w", d.w):
        assert mvb.mvbfit("a ~ .", d, weights=weights, cluster="site").covariates.names == ("x",)


def test_lrt_looks_at_the_columns_and_not_at_their_names():
    def fit(right, **options):
        return mvb.mvbfit(f"a + b ~ {right}", D, **options)

    for small, large in (("x", "poly(x, 2)"), ("I(x + z)", "x + z"), ("I(g == 'p')", "g")):
        assert fit(small).lrt(fit(large)).df == 3
    for small, large in ((fit("z"), fit("x + g")), (fit("x + z", max_order=1), fit("x + g"))):
        with warns("nested"):
            small.lrt(large)
    with warns("nested"):
        mvb.unifit(D[["z"]].to_numpy(), D.a).lrt(mvb.unifit(D[["x", "b"]].to_numpy(), D.a))
    laplace = mvb.mvbme("a ~ 1 + (1 | site)", D)
    with warns("Laplace"):
        laplace.lrt(mvb.mvbme("a ~ x + (1 | site)", D, quadrature=5))


@pytest.mark.parametrize("whole", [False, True])
def test_population_weights_are_not_taken_for_counts(whole):
    weights = np.round(5000 * np.exp(D.z / 2), 0 if whole else 3)
    with warns("do not look like counts"):
        mvb.mvbfit("a + b ~ x", D, weights=weights)
    x, y = D[["x", "z"]], D[["a", "b"]]
    fits = [MVBClassifier().fit(x, y, w) for w in (weights, weights / weights.mean())]
    assert_allclose(fits[0].coef_, fits[1].coef_, atol=1e-6)


def test_penalty_factors_that_move_the_path_off_the_grid_warn():
    for factor in (1e4, 1e-4):
        with warns("lambda_max='entry'"):
            oem.oem(D[["x", "z"]], D.a, penalty_factor=[factor] * 2)
    oem.oem(D[["x", "z"]], D.a, penalty_factor=[0.5, 2])


def test_given_under_the_codes_one_and_two():
    fit = mvb.mvbfit("a + b ~ x", D.assign(a=D.a + 1))
    for value, risk in ((True, 1), (False, 0), (2, 1), (1, 0)):
        assert fit.predict({"x": 0}, given={"a": value})[0, 0] == risk
    with warns("given as 0 and 1"):
        fit.predict({"x": [0, 0]}, given={"a": [0, 1]})


def test_columns_that_are_numbered_from_one():
    fit = mvb.mvbfit(None, y := D[[*"abc"]].set_axis([1, 2, 3], axis=1))
    with warns("ambiguous"):
        fit.predict(None, given={1: 1})
    assert fit.predict(None, given={3: 1})[0, 2] == 1 == fit.predict(None, given={"1": 1})[0, 0]
    assert_allclose(fit.predict(None, given=y.to_numpy()), y)
    assert fit.odds_ratios(None).shape == (1, 3)


def test_outcomes_that_are_coded_unlike_the_others():
    words = D[[*"abc"]].map(["No", "Yes"].__getitem__)
    with warns("reversed in b"):
        mvb.mvbnet(None, words.assign(b=pd.Categorical(words.b, ["Yes", "No"])))
    with warns("-9"):
        mvb.mvbnet(None, D[[*"abc"]].assign(c=-9 * D.c))
    with pytest.raises(ValueError, match="If -9 marks a missing answer"):
        mvb.mvbnet(None, D[[*"abc"]].assign(c=D.c.where(D.z < 2, -9)))
    with pytest.raises(ValueError, match=r"I\(c > 2\)"):
        mvb.mvbnet(None, D[[*"abc"]].assign(c=(1 + D.site % 5).mask(D.z > 2)))


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas, pa.table])
def test_long_identifiers_beside_a_null_stay_distinct(form):
    d = D.assign(site=(10**18 + D.site).astype("Int64").mask(D.index == 0))
    with warns("dropped 1 "):
        assert mvb.mvbfit("a ~ x", form(d), cluster="site").sampling.units == 40


def test_what_survey_files_hand_over():
    with warns("cluster is blank"):
        mvb.mvbfit("a ~ x", D, cluster=D.site.astype(str).where(D.z > -1.5, ""))
    with warns("999 in 'x'"):
        mvb.mvbfit("a ~ x", D.assign(x=D.x.where(D.z < 2, 999)))
    gaps = D.assign(x=D.x.where(D.z < 2))
    with warns("dropped"):
        coded = mvb.mvbfit("a ~ x", through_stata(gaps, convert_missing=True))
    assert_allclose(coded.beta, mvb.mvbfit("a ~ x", gaps.dropna()).beta)
    labelled = through_stata(D, {"b": {0: "no", 1: "yes"}})
    with warns("polynomial contrasts"):
        mvb.mvbfit("a ~ b", labelled)
    assert_allclose(mvb.mvbfit("a ~ C(b)", labelled).beta, mvb.mvbfit("a ~ b", D).beta)


def test_numbers_that_became_text_are_named():
    text = (D.site / 10).astype(str)
    for column, words in (
        (text.mask(D.index == 7, "n/a"), "'n/a'"),
        (text.str.replace(".", ","), "comma"),
    ):
        with warns(words):
            oem.oem("a ~ x", data=D.assign(x=column))
        with pytest.raises(ValueError, match=words):
            mvb.mvbfit(column.to_frame(), D.a)


def test_polynomial_contrasts_of_many_levels_are_orthonormal():
    d = pd.DataFrame({"k": np.arange(300) % 100, "y": D.x[:300]})
    contrasts = mvb.unifit("y ~ ordered(k)", d).covariates.design(d[:100])[:, 1:]
    assert_allclose(contrasts.T @ contrasts, np.eye(99), atol=1e-12)
    assert_allclose(contrasts[:, 0], (d.k[:100] - 49.5) / np.linalg.norm(d.k[:100] - 49.5))


def test_a_flag_that_is_given_as_text():
    with warns("read as False"):
        assert not mvb.mvblps("a + b ~ x", D, standardize="no").standardize
    with pytest.raises(ValueError, match="intercept must be True or False"):
        oem.cv_oem(D[["x"]], D.a, intercept="never")


def test_a_classifier_scores_text_and_survives_a_constant_label():
    x, y = D[["x"]], np.where(D[[*"abc"]] * [1, 1, 0], "yes", "no")
    with warns("never vary"):
        model = MVBClassifier().fit(x, y)
    assert model.score(x, y) == (model.predict(x) == y).all(axis=1).mean()
    assert model.predict_proba(x)[:, 2].max() < 0.001


def test_a_flat_graph_survives_graphml():
    fit = mvb.mvbfit("a + b + c ~ x", D, max_order=3)
    networkx.write_graphml(fit.graph(flat=True), file := io.BytesIO())
    edge = networkx.parse_graphml(file.getvalue().decode()).edges["a", "b"]
    assert edge["effect of x"] == fit.coef().loc["x", "a:b"]


def test_dollar_signs_are_no_mathematics_in_a_notebook():
    fit = mvb.mvbfit(D[["x", "z"]].add_prefix("US$"), D.a)
    assert "$" not in fit._repr_html_().replace("<span>$</span>", "")
