"""The summary of mvblps, which a co-author must be able to read."""

import re

import numpy as np
import pytest

import mvb
from problems import jobs
from tests.mvb.methods.lasso.test_whole_variables import coded, survey


def rows_of(summary):
    """The cells of each table, from the HTML."""
    tables = re.findall("<tbody>(.*?)</tbody>", summary._repr_html_())
    return [[re.findall("<td.*?>(.*?)</td>", row) for row in t.split("</tr>")[:-1]] for t in tables]


def test_it_is_a_table_by_term_and_variable_with_the_adjusters_apart():
    table = coded(survey(0), 2).assign(site=np.arange(3000) % 60)
    table.loc[:9, "age"] = np.nan
    with pytest.warns(UserWarning, match="dropped 10"):
        fit = mvb.mvblps(
            "a + b ~ region + poly(age, 2) + u", table, tuning="bgacv", adjust="u", cluster="site"
        )
    (found, adjusters), coef = rows_of(fit.summary()), fit.coef()
    first = next(i for i, row in enumerate(found) if row[1] == "region")
    assert [row[2:] for row in found[first : first + 5]] == [
        [level, f"{coef.loc[f'region[T.{level}]', 'a']:.4g}"] for level in "50123"
    ]
    assert adjusters == [[term, "u", f"{coef.loc['u', term]:.4g}"] for term in "ab"]
    assert "u" not in [row[1] for row in found]
    text = " ".join(fit.summary().split())
    for words in ("region = 4", "dropping 10 rows", "60 clusters", "Adjusted for u"):
        assert words in text
    assert text.count("given the other outcomes") == text.count("marginal_effects") == 1


def test_it_shows_the_refit_only_where_a_slope_is_much_shrunk():
    x, y, _, _ = jobs.simulation(2, 0)
    fit = mvb.mvblps(x, y, lambda_=[0.15])
    j, t = np.argwhere(fit.optbeta[1:])[0] + [1, 0]
    values = [f"{beta[j, t]:.4g}" for beta in (fit.optbeta, fit.refit().beta)]
    assert ["", f"x{j - 1}", *values] in rows_of(fit.summary())[0]
    assert "unpenalized" not in mvb.mvblps(x, y, tuning="bgacv").summary()


def test_a_moderated_edge_is_also_given_at_the_means():
    x, y, _, _ = jobs.simulation(1, 0)
    fit = mvb.mvblps(x + 50, y, tuning="bgacv")
    assert rows_of(fit.summary())[0][-1] == ["", "(at the means)", f"{fit.adjacency()[0, 1]:.4g}"]


def test_a_ridge_shows_its_strongest_variables():
    x, y = jobs.random_model(200, 40, 2, 1)
    assert "and 16 more" in mvb.mvblps(x, y, 1, [0.1], alpha=0).summary()
