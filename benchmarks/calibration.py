"""The size of each test and the cover of each interval under survey designs, by simulation.

Three outcomes depend on `x`, and the first two on each other. A cluster's `treated`, a row's
`noise` and its three-level `group` have no effect, and every hypothesis that is tested is true.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

import mvb
from problems import jobs

from .harness import main

CELLS = jobs.cell_indicators(3, 2)
CONSTANTS, SLOPES = np.array([-1, -0.5, 0, 1, 0, 0]), np.array([0.5, 0, -0.5, 0, 0, 0])
FORMULA = "a + b + c ~ x + treated + noise + group"
TRUE = {(term, "(Intercept)") for term in ("a", "b", "c", "a:b")} | {("a", "x"), ("c", "x")}

# The rows, their design, and the true constants.
Drawn = tuple[pd.DataFrame, mvb.SurveyDesign, Any]


def _people(rng: np.random.Generator, site: Any, alike: float, constants: Any) -> pd.DataFrame:
    """A share of the rows use their cluster's noise, so each row alone follows the model."""
    rows, sites = site.size, site.max() + 1
    x, shared = rng.standard_normal(rows), rng.random((rows, 1)) < alike
    noise = np.where(shared, rng.gumbel(size=(sites, 8))[site], rng.gumbel(size=(rows, 8)))
    y = CELLS[((constants + np.outer(x, SLOPES)) @ CELLS.T + noise).argmax(axis=1), :3]
    return pd.DataFrame(y, columns=[*"abc"]).assign(
        site=site,
        x=x,
        treated=rng.permutation(np.arange(sites) % 2)[site],
        noise=rng.standard_normal(rows),
        group=pd.Categorical.from_codes(rng.integers(3, size=rows), [*"pqr"]),
    )


def _clusters(rng: np.random.Generator) -> Drawn:
    table = _people(rng, np.arange(2000) % 50, 0.3, CONSTANTS)
    return table, mvb.SurveyDesign(cluster="site"), CONSTANTS


def _strata(rng: np.random.Generator, constants: Any = CONSTANTS) -> Drawn:
    """Thirty strata of two clusters, with weights that vary by stratum and by row."""
    table = _people(rng, np.arange(2400) % 60, 0.3, constants)
    table["stratum"] = table.site // 2
    table["w"] = (1 + table.stratum / 15) * rng.lognormal(0, 0.5, len(table))
    return table, mvb.SurveyDesign(weights="w", strata="stratum", cluster="site"), constants


def _replicates(rng: np.random.Generator) -> Drawn:
    """The same sample, with Fay's replicates in place of its strata and clusters."""
    table = _strata(rng)[0]
    signs = hadamard(32)[1 + table.stratum] * (1 - 2 * (table[["site"]].to_numpy() % 2))
    weights = (1 + signs / 2) * table[["w"]].to_numpy()
    design = mvb.SurveyDesign(weights="w", replicate_weights=weights, scale=4 / 32, mse=True)
    return table, design, CONSTANTS


def _oversampling(rng: np.random.Generator) -> Drawn:
    """Every case of an outcome whose prevalence is 2%, and one control in fifty."""
    constants = CONSTANTS - [3.5, 0, 0, 0, 0, 0]
    table = _people(rng, np.arange(40_000), 0, constants)
    table = table.assign(w=50 - 49 * table.a)[(table.a == 1) | (rng.random(len(table)) < 0.02)]
    return table, mvb.SurveyDesign(weights="w"), constants


def _one_large(rng: np.random.Generator) -> Drawn:
    """One of fifty clusters holds half of the rows."""
    table = _people(rng, np.maximum(np.arange(2000) % 98 - 48, 0), 0.3, CONSTANTS)
    return table, mvb.SurveyDesign(cluster="site"), CONSTANTS


def _rare(rng: np.random.Generator) -> Drawn:
    """The stratified sample, in which the first outcome has a prevalence of 3%."""
    return _strata(rng, CONSTANTS - [3, 0, 0, 0, 0, 0])


DESIGNS: dict[str, Callable[[np.random.Generator], Drawn]] = {
    "clusters": _clusters,
    "strata": _strata,
    "replicates": _replicates,
    "oversampling": _oversampling,
    "one large cluster": _one_large,
    "rare outcome": _rare,
}


def _misses(table: pd.DataFrame, truth: Any) -> Any:
    return ~((table.lower <= truth) & (truth <= table.upper))


def _false(fit: Any) -> bool:
    """Whether a selection has any coefficient that is truly zero."""
    found = fit.coef().T.stack()
    return bool(set(found[found != 0].index) - TRUE)


def _errors(table: pd.DataFrame, design: Any, constants: Any) -> Iterator[tuple[str, Any]]:
    """For each test whether it rejected at 5%, and for each 95% interval whether it missed."""
    truth = np.zeros((6, 6))
    truth[:2] = constants, SLOPES
    fit = mvb.mvbfit(FORMULA, table, moderators=[], design=design)
    flat = truth.T.ravel()[fit.estimate.estimated]
    yield "`mvbfit`: coefficients", _misses(fit.coef_table(), flat)
    yield "`wald_test`: a factor on one term", fit.wald_test("a", "group").p_value < 0.05
    yield "`wald_test`: a covariate on all", fit.wald_test(covariate="treated").p_value < 0.05
    for contrast, null in (("difference", 0), ("ratio", 1)):
        margins = fit.predictive_margins(table, {"treated": [0, 1]}, contrast=contrast)
        yield f"`predictive_margins`: {contrast}s", _misses(margins, null)
    effects = fit.marginal_effects(table, by="variable")
    yield "`marginal_effects`", _misses(effects.xs("noise", level=1), 0)
    linear = mvb.unifit("a ~ treated + noise + group", table, design=design)
    yield "`unifit`: linear slopes", _misses(linear.coef_table()[1:], 0)
    lasso = mvb.mvblps(FORMULA, table, moderators=[], tuning="bic", design=design)
    scores = lasso.left_out().set_index(["term", "covariate"]).z.drop(list(TRUE), errors="ignore")
    yield "`left_out`: scores beyond 1.96", scores.abs() > 1.96
    yield "`mvblps`, BIC: any false term", _false(lasso)
    network = mvb.mvbnet(FORMULA, table, moderators=[], design=design)
    yield "`mvbnet`: any false term", _false(network)
    network = mvb.mvbnet(FORMULA, table, moderators=[], adjust=["treated", "noise"], design=design)
    adjusted = network.coef_table().query("covariate in ('treated', 'noise')")
    yield "`mvbnet`: adjusted slopes", _misses(adjusted, 0)
    edge = mvb.evidence("a + b + c ~ x", table, moderators=[], design=design).edges()
    is_true = (edge.source == "a") & (edge.target == "b")
    yield "`evidence`: the true edge", _misses(edge[is_true], 1)
    yield "`evidence`: false edges present", edge.verdict[~is_true] == "present"
    for by, kind in (("treated", "clusters"), ("group", "rows")):
        test = mvb.compare_groups(
            "a + b + c ~ x", table, by, moderators=[], design=design, replicates=399
        )
        yield f"`compare_groups` of {kind}: overall", test.p_value <= 0.05
        yield f"`compare_groups` of {kind}: pairs", test.p < 0.05
        yield f"`compare_groups` of {kind}: strength", test.strength_p_value <= 0.05


def sizes(runs: int = 300, names: Any = tuple(DESIGNS)) -> None:
    rates = defaultdict[str, dict[str, list[float]]](lambda: defaultdict(list))
    for name in names:
        rng = np.random.default_rng(0)
        for _ in range(runs):
            with warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("always")
                for what, errors in _errors(*DESIGNS[name](rng)):
                    rates[what][name].append(np.mean(errors))
            warned = any("too small" in str(each.message) for each in raised)
            rates["Runs warned of small errors"][name].append(warned)
    print("| % wrong |", *(f"{name} |" for name in names))
    for what, by_design in rates.items():
        print(f"| {what} |", *(f"{100 * np.mean(by_design[name]):.1f} |" for name in names))


if __name__ == "__main__":
    main(sizes)
