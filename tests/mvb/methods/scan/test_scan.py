"""Score tests of each column."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mvb
from problems import genomes, jobs
from tests.brute_force import cell_indicators

RANDOM = np.random.default_rng(0)
X = RANDOM.binomial(2, 0.3, (600, 30)) * 1.0
X[:, 1] += X[:, 0] + 1e4
LINK = np.outer(X[:, 0], [0.8, -0.5, 0, 0, 0, 0]) + np.array([-1, 0, -0.5, 0.7, 0, -0.4])
Y = jobs.draw(LINK, 3, 2, RANDOM)


def test_it_is_raos_test_in_the_joint_model():
    cells, design = cell_indicators(3, 2), np.c_[np.ones(600), X[:, :2] - X[:, :2].mean(axis=0)]
    null = mvb.mvbfit(design, Y, moderators=[])
    chances = special.softmax(design @ null.beta @ cells.T, axis=1)
    means, seen = chances @ cells, cells[(Y @ [1, 2, 4]).astype(int)]
    covariance = (
        np.einsum("ic,cs,ct->ist", chances, cells, cells) - means[:, None] * means[..., None]
    )
    found = mvb.scan(X, Y, adjust=[0, 1])
    for j, t in ((5, 0), (6, 2), (7, 3), (8, 5)):
        terms = np.r_[np.repeat([0, 1, 2], 3), 3, 4, 5, t]
        z = np.c_[design, design, design, np.ones((600, 3)), X[:, j]]
        information = np.einsum("ia,ib,iab->ab", z, z, covariance[:, terms][:, :, terms])
        score = X[:, j] @ (seen - means)[:, t]
        assert found.z[j, t] == pytest.approx(
            score * np.linalg.inv(information)[-1, -1] ** 0.5, 1e-6
        )
    assert np.isnan(found.z[:2, :3]).all()


def test_weights_count_rows():
    counts = RANDOM.integers(0, 4, 600)
    long = mvb.scan(X.repeat(counts, axis=0), Y.repeat(counts, axis=0), adjust=0)
    assert_allclose(mvb.scan(X, Y, weights=counts, adjust=0).p_value, long.p_value, rtol=1e-6)


@pytest.mark.parametrize("option", ["missing", "cluster"])
def test_noise_has_the_usual_spread(option):
    x = RANDOM.binomial(2, 0.3, (600, 1500))
    if option == "missing":
        y = np.where(np.c_[RANDOM.random((600, 2)) < 0.4, np.zeros(600)], np.nan, Y)
        found = mvb.scan(x, y, missing="marginalize")
    else:
        twice = np.arange(1200) // 2
        found = mvb.scan(x[twice], Y[twice], cluster=twice)
    assert_allclose(found.z.std(axis=0), 1, atol=0.06)


def test_the_tail_of_a_rare_variant_is_near_the_exact_one():
    y, x = np.arange(5000) < 100, np.zeros((5000, 3))
    for j, events in enumerate((3, 4, 6)):
        x[100 - events : 120 - events, j] = 1
    found, exact = mvb.scan(x, y), stats.hypergeom(5000, 100, 20)
    assert found.saddlepoint.all()
    # A saddlepoint's tail lies within the last step of a count's.
    assert (exact.sf([3, 4, 6]) < found.p_value[:, 0]).all()
    assert (found.p_value[:, 0] < exact.sf([2, 3, 5])).all()


def test_rare_variants_are_no_sign_of_inflation():
    x = np.zeros((600, 1200))
    x[RANDOM.integers(0, 600, 700), np.arange(700)] = 1
    x[:, 700:] = RANDOM.binomial(2, 0.3, (600, 500))
    assert mvb.scan(x, np.arange(600) % 2).inflation == pytest.approx(1, abs=0.25)


def test_inflation_is_warned_of_and_divided_out():
    x, y = RANDOM.binomial(2, 0.3, (600, 1000)).repeat(3, axis=0), Y.repeat(3, axis=0)
    with pytest.warns(UserWarning, match="inflated"):
        plain = mvb.scan(x, y)
    assert_allclose(plain.inflation, 3, rtol=0.25)
    assert_allclose(mvb.scan(x, y, deflate=True).z, plain.z / plain.inflation**0.5)
    with pytest.raises(ValueError, match="at least 200 columns"):
        mvb.scan(X, Y, deflate=True)


def test_a_term_with_an_empty_cell_is_not_tested():
    with pytest.warns(mvb.SeparationWarning, match="empty cells"):
        found = mvb.scan(X, np.c_[Y[:, 0], Y[:, 1] * (1 - Y[:, 0])])
    assert np.isnan(found.z[:, 2]).all() and np.isfinite(found.z[:, :2]).all()


def test_the_table_and_the_plots_know_the_variants(tmp_path):
    genomes.write_counts(tmp_path / "g", X[:, [5, 0, 6]])
    ages = pd.DataFrame({"age": X[:, 9]}, [f"s{i}" for i in range(600)])
    found = mvb.scan(mvb.read_plink(tmp_path / "g", covariates=ages), Y, 1)
    assert found.table().iloc[0, :5].tolist() == ["y0", "rs1", "8", 101, "A"]
    assert len(found.table()) == 12 and len(found.table(found.threshold)) == 1
    assert [tick.get_text() for tick in found.plot()[2].get_xticklabels()] == ["1", "8", "15"]
    heights = found.plot("quantile", term="y0").lines[0].get_ydata()
    assert heights.max() == pytest.approx(-np.log10(found.p_value[:, 0].min()))
