"""The network at a row of covariates: adjacency, edges, and an edge along a covariate."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvb
from problems import jobs
from tests.shared import fits, test_stored_fits

RANDOM = np.random.RandomState(2)
X = pd.DataFrame({"age": RANDOM.uniform(20, 60, 900), "dose": RANDOM.randint(2, size=900)})
Y = pd.DataFrame(
    jobs.draw((X.to_numpy() / [10, 1] - [4, 0.5]) @ RANDOM.normal(0, 0.4, (2, 6)), 3, 2, RANDOM),
    columns=[*"abc"],
)
TABLE = X.join(Y).assign(site=RANDOM.choice(list("pqr"), 900), ward=RANDOM.randint(3, size=900))
WEIGHTS = RANDOM.randint(3, size=900)
FIT = mvb.mvbfit(X, Y, intercept=True, weights=WEIGHTS)
UPPER = np.triu_indices(3, 1)


def pairwise(fit, newx):
    return fit.predict(newx, "link")[:, 3:6]


@pytest.mark.parametrize("name", ["mvbfit", "mvblps", "stepfit", "mvbme", "structfit", "ssanova"])
def test_adjacency_is_the_pairwise_link(name):
    fit = fits.FITS[name].run()
    for at, row in [(None, fits.X.mean(axis=0)), (fits.X[4], fits.X[4]), (fits.X[:1], fits.X[0])]:
        value = fit.predict(row[None], "link")[0, 2]
        assert_allclose(fit.adjacency(at), [[0, value], [value, 0]], atol=1e-12)
        assert fit.edges(at)["weight"].sum() == pytest.approx(value, abs=1e-12)
    with pytest.raises(ValueError, match="at must be one row"):
        fit.adjacency(fits.X[:2])


def test_what_is_not_set_is_at_its_weighted_mean():
    age, dose = np.average(X, axis=0, weights=WEIGHTS)
    assert_allclose(FIT.adjacency()[UPPER], pairwise(FIT, [[age, dose]])[0])
    for at in ({"age": 30}, {0: [30]}, pd.Series({"age": 30}), pd.DataFrame({"age": [30]})):
        assert_allclose(FIT.adjacency(at)[UPPER], pairwise(FIT, [[30, dose]])[0])
    for at in (TABLE.iloc[5], TABLE[5:6]):
        assert_allclose(FIT.adjacency(at)[UPPER], pairwise(FIT, X[5:6])[0])
    for at, message in [
        ({"Age": 3}, "unknown covariate 'Age'"),
        (X, "one row"),
        ({0: np.nan}, "missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            FIT.adjacency(at)


def test_edges_have_errors_and_moderators():
    edges, row = FIT.edges({"age": 30, "dose": 1}), np.array([1, 30, 1])
    assert edges["weight"].abs().is_monotonic_decreasing
    for edge in edges.itertuples():
        t = FIT.term_names.index(f"{edge.source}:{edge.target}")
        assert edge.se**2 == pytest.approx(row @ FIT.cov[3 * t :, 3 * t :][:3, :3] @ row)
        assert sorted(edge.moderators) == ["age", "dose"]
    assert FIT.graph().edges["c", "a"]["log_odds_ratio"] == FIT.adjacency()[0, 2]
    own_constant = mvb.mvbfit(np.ones((900, 1)), Y)
    assert own_constant.edges()["moderators"].tolist() == [()] * 3
    assert list(mvb.mvbfit(X, Y, 1).edges()) == list(edges)


def test_a_curve_is_the_link_with_its_wald_band():
    curve = FIT.edge_curve(("c", "a"), "age", at={"dose": 0})
    assert_allclose(curve.index[[0, -1]], X["age"][WEIGHTS > 0].agg(["min", "max"]))
    assert_allclose(curve["estimate"], pairwise(FIT, np.c_[curve.index, 0 * curve.index])[:, 1])
    origin = FIT.edge_curve("a:c", 0, [0], at=[5, 0], level=0.9)[["lower", "upper"]]
    assert_allclose(origin.iloc[0], FIT.conf_int(0.9).loc["a:c", "(Intercept)"])
    assert FIT.edge_curve("a:c", "dose").index.tolist() == [0, 1]
    with pytest.raises(ValueError, match="an edge joins two outcomes"):
        FIT.edge_curve("a", "age")


def test_a_lasso_takes_its_curve_from_the_refit():
    fit = mvb.mvblps(X, Y, lambda_=[0.002], standardize=True)
    pd.testing.assert_frame_equal(
        fit.edge_curve("a:b", "age"), fit.refit().edge_curve("a:b", "age")
    )
    assert "se" not in fit.edges() and "se" in fit.refit().edges()


def test_a_formula_moves_every_column_of_a_variable():
    fit = mvb.mvbfit("a + b + c ~ age * site + I(age**2) + C(ward) + dose", data=TABLE)
    curve = fit.edge_curve("a:b", "age", [25, 50])
    # The site moves with age, so it is at its commonest level; ward and dose are averaged over.
    site = TABLE["site"].mode()[0]
    expected = [pairwise(fit, TABLE.assign(age=age, site=site))[:, 0].mean() for age in (25, 50)]
    assert_allclose(curve["estimate"], expected)
    assert_allclose(fit.adjacency()[UPPER], pairwise(fit, TABLE).mean(axis=0))
    assert_allclose(fit.adjacency(TABLE.iloc[3])[UPPER], pairwise(fit, TABLE[3:4])[0])
    assert_allclose(fit.adjacency({"ward": 2})[UPPER], pairwise(fit, TABLE.assign(ward=2)).mean(0))
    assert fit.edge_curve("a:b", "site").index.tolist() == list("pqr")
    assert fit.edge_curve("a:b", "ward").index.tolist() == [0, 1, 2]


def test_a_matrix_in_a_formula_is_set_whole():
    fit = mvb.mvbfit("y ~ m", data={"y": Y.to_numpy(), "m": X.to_numpy()})
    expected = pairwise(fit, {"m": np.array([[30.0, 1]])})[0]
    assert_allclose(fit.adjacency({"m": [[30.0, 1]]})[UPPER], expected)
    with pytest.raises(ValueError, match="single values of 'm'"):
        fit.edge_curve(3, "m")


def test_chunks_give_the_same_means():
    x = X.to_numpy()
    fit = mvb.mvbfit(da.from_array(x, (500, 2)), Y.to_numpy(), intercept=True, weights=WEIGHTS)
    assert_allclose(fit.adjacency(), FIT.adjacency(), atol=1e-8)
    assert_allclose(fit.edge_curve(3, 0).index[[0, -1]], [20, 60], atol=1.5)


def test_a_fit_stored_without_means_asks_for_a_row():
    names = ("mvbfit", "mvblps", "ssanova", "mvbfit formula")
    stored = {name: pickle.loads(test_stored_fits.stored(1)[name][0]) for name in names}
    fit, row = stored["mvbfit"], [1.0, 2.0, 0.0]
    with pytest.raises(ValueError, match=r"without the means.*at="):
        fit.adjacency()
    with pytest.raises(ValueError, match="values= are needed"):
        fit.edge_curve(3, 0)
    assert fit.adjacency(row)[0, 1] == pytest.approx(fit.predict([row], "link")[0, 3])
    assert_allclose(fit.edge_curve(3, 0, [1.0], at=row)["estimate"], fit.adjacency(row)[0, 1])
    formula, row = stored["mvbfit formula"], {"u": 1.0, "v": 0.5, "g": "q"}
    assert formula.adjacency(row)[0, 1] == pytest.approx(
        formula.predict(pd.DataFrame([row]), "link")[0, 2]
    )
    for name in names:
        assert stored[name].plot("graph").texts


def test_networkx_finds_the_strengths_as_weighted_degrees():
    assert FIT.adjacency().min() < 0
    degrees = dict(FIT.graph().degree(weight="weight"))
    assert degrees == pytest.approx(FIT.strengths()["strength"].to_dict())


@pytest.mark.parametrize("name", ["age\r\nyears", "age\tyears", "年齢年齢x"])
def test_a_table_keeps_its_columns_under_any_name(name):
    odd, plain = (mvb.mvbfit(X.set_axis([own, "d"], axis=1), Y) for own in (name, "age years"))
    assert odd.summary().replace("年齢年齢x", "age years") == plain.summary()


def test_graphs_and_edges_name_variables_whatever_the_reference_level():
    tables = [TABLE.assign(site=pd.Categorical(TABLE.site, [*own])) for own in ("pqr", "rpq")]
    formula = "a + b + c ~ site + poly(age, 2) + C(dose) + ward"
    fit, other = (mvb.mvbfit(formula, table) for table in tables)
    assert fit.edges().moderators.tolist() == other.edges().moderators.tolist()
    assert sorted(fit.graph().edges["a", "b"]["variables"]) == sorted(formula[12:].split(" + "))
    texts = {text.get_text() for text in fit.plot("graph").texts}
    sign = "+" if fit.coef().a["C(dose)[T.1]"] > 0 else "−"
    assert {"± site", "± poly(age, 2)", f"{sign} C(dose) = 1"} <= texts
    assert "site = q" in [label.get_text() for label in fit.plot("heatmap").get_yticklabels()]


def test_a_path_does_not_depend_on_the_units():
    options = {"search": "path", "nlambda": 5, "standardize": True}
    paths = [
        [line.get_xydata() for line in mvb.mvblps(x, Y, **options).plot("path").lines]
        for x in (X, X * [365, 1])
    ]
    for in_years, in_days in zip(*paths, strict=True):
        assert_allclose(in_days, in_years, atol=1e-6)
