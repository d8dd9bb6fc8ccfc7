"""The variables behind a design's columns."""

import numpy as np
import pandas as pd

from mvb._base.data.reading import read_data
from mvb._base.input.covariates import Covariates

ROWS = np.arange(60)
TABLE = pd.DataFrame({"y": ROWS % 2, "age": np.sqrt(ROWS), "race": np.array([*"bwh"])[ROWS % 3]})


def covariates_of(formula, table=TABLE):
    return read_data(formula, table, response="binomial", intercept=True).covariates


def test_a_term_is_one_variable_with_its_levels():
    covariates = covariates_of("y ~ race + poly(age, 2) + race:age")
    race, curve, product = covariates.variables
    assert race == ("race", range(1, 3), ("b", "h", "w"), ("h", "w"), ("race",))
    assert race.reference == "b"
    assert (curve.name, curve.columns, curve.reference) == ("poly(age, 2)", range(3, 5), None)
    assert (product.name, product.levels) == ("race:age", ())
    assert covariates.variables.of_column(4) == curve and len(covariates.variables) == 3
    assert list(covariates.without_coding().variables) == [race, curve, product]


def test_only_indicators_have_a_reference_level():
    references = {"C(race, contr.sum)": None, "race - 1": None, "relevel(factor(race), 'w')": "w"}
    for term, reference in references.items():
        (race,) = covariates_of(f"y ~ {term}").variables
        assert (race.reference, set(race.levels)) == (reference, {*"bwh"})


def test_a_variable_that_is_marked_in_part_is_split():
    variables = covariates_of("y ~ race + poly(age, 2)").variables
    assert variables.groups().tolist() == [0, 1, 1, 3, 3]
    assert variables.groups(np.array([0, 1, 1, 1, 0], bool)).tolist() == [0, 1, 1, 3, 4]


def test_plain_columns_and_a_matrix_are_separate_variables():
    matrix = covariates_of("y ~ x", {"y": TABLE.y, "x": np.c_[ROWS, ROWS**2]})
    for covariates in matrix, Covariates(("a", "b"), True, True):
        assert [v.columns for v in covariates.variables] == [range(1, 2), range(2, 3)]
        assert tuple(v.name for v in covariates.variables) == covariates.names
