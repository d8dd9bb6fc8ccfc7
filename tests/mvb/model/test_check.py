"""The check of a fit, against likelihood-ratio and Wald tests and on models that are wrong."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.special import logit
from sklearn.metrics import roc_auc_score

import mvb
from mvb._model.checks import candidates
from problems.networks import SHARED, Truth, shared_data

FORMULA = "a + b + c + d ~ u + f"
SURVEY = {"weights": "w", "weight_type": "sampling", "strata": "stratum", "cluster": "psu"}
CELLS = np.arange(16)[:, None] >> np.arange(4) & 1


def rows(seed=0, n=1500, clique=0.0, curve=0.0, pair=0.0, moderation=0.0, shift=0.0):
    rng, (a, b, c, d) = np.random.default_rng(seed), CELLS.T
    table = pd.DataFrame({"u": (u := rng.normal(size=n)), "f": rng.choice(list("pqr"), n)})
    nodes = [0.7 * u - 1 + curve * u**2, 0.8 * (table.f == "q") - 1, -0.6 * u - 1, 0 * u + shift]
    joint = np.column_stack(nodes) @ CELLS.T + a * b * (1 + moderation * u[:, None]) + b * c
    joint += clique * a * b * c + pair * a * d
    table[list("abcd")] = CELLS[(joint + rng.gumbel(size=joint.shape)).argmax(axis=1)]
    psu = np.arange(n) * 120 // n
    return table.assign(w=rng.integers(1, 4, n), psu=psu, stratum=psu // 3)


TABLE = rows()
FIT = mvb.mvbfit(FORMULA, TABLE, moderators=[])


def p_values(check):
    return check.tests.set_index(["kind", "term", "covariate"])["p_value"].sort_index()


def worst(check):
    assert check.p_value < 0.01
    return tuple(check.tests.iloc[0, :3])


def test_a_triples_test_is_near_the_likelihood_ratio_test():
    table, formula = rows(n=6000, clique=0.5), "a + b + c ~ u + f"
    small, large = (mvb.mvbfit(formula, table, max_order=m, moderators=[]) for m in (2, 3))
    found = p_values(small.check(table))["triple", "a:b:c", ""]
    assert_allclose(stats.chi2.isf(found, 1), small.lrt(large).statistic, rtol=0.05)
    assert "triple" not in set(large.check(table).tests["kind"])


def test_under_a_design_a_factors_test_is_near_the_wald_test():
    table = rows(n=3000).assign(g=lambda t: t.u * 0 + (t.psu % 2))
    table = pd.concat([table, table], ignore_index=True)  # a design effect of 2
    table["d"] |= (table.g == 1) & (table.index % 3000 % 9 == 0)
    large = mvb.mvbfit("d ~ g", table, **SURVEY)
    small = mvb.mvblps("d ~ g", table, lambda_=10.0, **SURVEY)
    found = p_values(small.check(table))["shape", "d", "g"]
    assert_allclose(stats.f.isf(found, 1, 80), large.wald_test(covariate="g").statistic, rtol=0.1)


def test_the_outcomes_table_holds_the_usual_measures():
    fit, new = mvb.mvbfit(FORMULA, TABLE, **SURVEY), rows(1)
    found, risk = fit.check(new).outcomes.loc["a"], fit.predict(new)[:, 0]
    line = mvb.unifit("a ~ odds", new.assign(odds=logit(risk)), "binomial", **SURVEY)
    means = [np.average(risk[new.a == y], weights=new.w[new.a == y]) for y in (0, 1)]
    expected = line.beta[1, 0], line.se[1, 0], roc_auc_score(new.a, risk, sample_weight=new.w)
    assert_allclose(found[["slope", "slope_se", "auc", "tjur"]], [*expected, *np.diff(means)], 1e-5)


def test_the_expected_counts_are_those_of_the_joint_table():
    expected = np.bincount(CELLS.sum(axis=1), FIT.predict(TABLE, "joint").mean(axis=0))
    assert_allclose(FIT.check(TABLE).counts["expected"], expected)


@pytest.mark.parametrize(
    ("change", "failure", "advice"),
    [
        ({"curve": 0.5}, ("shape", "a", "u"), "Wrong shape, or left out: u"),
        ({"moderation": 1.0}, ("shape", "a:b", "u"), "changes with u"),
        ({"pair": 1.0}, ("pair", "a:d", ""), "more often than expected"),
        ({"clique": 1.5}, ("triple", "a:b:c", ""), "max_order=3"),
        ({"shift": -0.7}, ("shape", "d", "(Intercept)"), "less often than expected"),
    ],
)
def test_each_fault_is_found_and_named(change, failure, advice):
    fit, new = mvb.mvbnet(FORMULA, TABLE), rows(1, **change)
    check = fit.check(new)
    found = check.tests.query("p_adjusted < 0.01").iloc[:, :3]
    assert failure in set(found.itertuples(index=False, name=None))
    assert advice in " ".join(check.summary().split())
    assert len(check.plot()) == 4


def test_rows_chosen_by_their_total_fail_the_count():
    chosen = TABLE[TABLE[list("abcd")].sum(axis=1) > 0]
    with pytest.warns(UserWarning, match="every row"):
        check = mvb.mvbfit(FORMULA, chosen, moderators=[]).check(chosen)
    assert worst(check)[0] == "count" and "0.0% with 0 yeses" in check.summary()


def test_the_p_values_of_a_true_model_are_uniform_despite_shrinkage():
    fit = mvb.mvblps(FORMULA, TABLE, lambda_=0.01, standardize=True)
    tests = pd.concat(fit.check(rows(seed, 600)).tests for seed in range(1, 16))
    assert stats.kstest(tests.query("covariate != '(Intercept)'")["p_value"], "uniform")[0] < 0.1


@pytest.mark.parametrize("method", ["mvblps", "stepfit", "structfit", "ssanova", "evidence"])
def test_every_fit_passes_a_true_model_and_fails_a_false_one(method):
    options = {"structfit": {"max_order": 2}}.get(method, {})
    fit = getattr(mvb, method)(FORMULA, TABLE, **options)
    assert fit.check(TABLE).p_value > 0.05
    assert ("triple", "a:b:c", "") in p_values(fit.check(rows(1, clique=2))).loc[lambda p: p < 1e-4]


@pytest.mark.parametrize("groups", [{"z": "psu"}, {}])
def test_a_mixed_fit_is_checked_by_its_groups(groups):
    formula = FORMULA + " + (1 | psu)" * (not groups)
    fit = mvb.mvbme(formula, TABLE, moderators=[], random_terms=["a"], **groups)
    assert fit.check(TABLE).sampling.units == 120
    assert worst(fit.check(rows(1, curve=0.6))) == ("shape", "a", "u")


def test_a_large_network_tests_its_most_suspect_pairs(monkeypatch):
    rng = np.random.default_rng(0)
    x, y = Truth.random(rng, 24, 1, 20, 0).draw(rng, 2000, sweeps=15)
    fit = mvb.mvbnet(x[:1000], y[:1000])
    x, y = x[1000:], y[1000:]
    check = fit.check(x, y)
    assert check.conditional
    assert_allclose(check.counts["expected"], check.counts["observed"], atol=0.04)
    a, b = next((0, k) for k in range(1, 24) if (0, k) not in fit.terms)
    y[:400, a] = y[:400, b]
    whole = fit.check(x, y)
    monkeypatch.setattr(candidates, "MOST_TERMS", 10)
    assert worst(fit.check(x, y)) == worst(whole) == ("pair", f"y0:y{b}", "")
    assert_allclose(fit.check(x, y).p_value, whole.p_value)


def test_only_the_count_depends_on_the_coding():
    recoded = TABLE.assign(u=2e6 - 12 * TABLE.u, a=1 - TABLE.a, f=TABLE.f.replace("p", "z"))[::-1]
    found = p_values(mvb.mvbfit(FORMULA, recoded, moderators=[]).check(recoded))
    assert_allclose(found.drop("count"), p_values(FIT.check(TABLE)).drop("count"), atol=1e-5)


def test_counts_equal_repeated_rows():
    repeated = TABLE.loc[TABLE.index.repeat(TABLE.w)]
    counted = mvb.mvbfit(FORMULA, TABLE, weights="w").check(TABLE)
    whole = mvb.mvbfit(FORMULA, repeated).check(repeated)
    assert_allclose(p_values(counted), p_values(whole), atol=1e-6)
    assert_allclose(counted.outcomes, whole.outcomes, atol=1e-6)


def test_the_design_is_found_by_its_names_or_else_asked_for():
    design = mvb.SurveyDesign(weights="w", strata="stratum", stages=["psu"], fpc=300)
    table = TABLE.assign(old=TABLE.u > -1)
    by_name = pickle.loads(pickle.dumps(mvb.mvbfit(FORMULA, table, design=design, domain="old")))
    values = {"weights": table.w, "strata": table.stratum, "stages": [table.psu], "fpc": 300}
    values = {"design": mvb.SurveyDesign(**values), "domain": table.old}
    by_value = mvb.mvbfit(FORMULA, table, **values)
    assert by_name.check(table).sampling == by_name.sampling
    assert_allclose(p_values(by_name.check(table)), p_values(by_value.check(table, **values)))
    with pytest.raises(ValueError, match="allow for the fit's weights, strata, stages"):
        by_value.check(table)
    with pytest.raises(ValueError, match="lack its columns 'psu'"):
        by_name.check(table.drop(columns="psu"))
    assert not by_name.check(table, design=mvb.SurveyDesign()).sampling.clustered


def test_replicate_weights_give_the_tests_of_the_clusters_that_they_drop():
    names = [f"r{g}" for g in range(40)]
    table = TABLE.join(
        pd.DataFrame(TABLE.stratum.to_numpy()[:, None] != range(40), None, names) * 40 / 39
    )
    design = mvb.SurveyDesign(weights="one", replicate_weights="r[0-9]+", scale=39 / 40)
    table["one"] = 1.0
    found = mvb.mvbfit(FORMULA, table, design=design).check(table)
    assert_allclose(
        p_values(found), p_values(mvb.mvbfit(FORMULA, table).check(table, cluster="stratum")), 1e-6
    )


def test_incomplete_rows_are_left_out_and_counted():
    gaps = TABLE.assign(a=TABLE.a.mask((TABLE.b == 1) & (TABLE.index % 2 == 0)))
    check = mvb.mvbfit(FORMULA, gaps, missing="marginalize").check(gaps)
    assert check.incomplete == gaps.a.isna().sum() and check.p_value > 0.05


def test_arrays_may_be_sparse_or_absent():
    x, y = np.column_stack([TABLE.u, TABLE.f == "q"]), TABLE[list("abcd")].to_numpy()
    fit = mvb.mvbnet(x, y)
    assert_allclose(p_values(fit.check(sparse.csr_array(x), y)), p_values(fit.check(x, y)))
    check = mvb.mvbfit(None, y).check(None, y)
    assert check.conditional and len(check.plot()) == 3
    assert worst(mvb.mvbfit(x, y, max_order=1).check(x, y))  # it has no intercept


def test_an_outcome_that_the_rows_lack_leaves_the_tests_finite():
    check = FIT.check(TABLE.assign(d=0))
    assert worst(check) == ("shape", "d", "(Intercept)")
    assert check.tests["p_value"].between(0, 1).all() and np.isnan(check.outcomes["auc"]["d"])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="newy is needed"):
        FIT.check(np.zeros((5, 3)))
    with pytest.raises(ValueError, match="no row holds every outcome"):
        FIT.check(TABLE.assign(a=np.nan))
    with pytest.raises(TypeError, match="groups of a mixed fit are its cluster"):
        FIT.check(TABLE, groups="psu")


@pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")
def test_ages_shape_fails_on_nhanes_until_it_is_curved():
    people = shared_data("nhanes").dropna()
    formula = "diabetes + obese + highchol ~ sex + race + "
    assert worst(mvb.mvbfit(formula + "age", people).check(people))[2] == "age"
    assert mvb.mvbfit(formula + "ns(age, 4)", people).check(people).p_value > 0.01
