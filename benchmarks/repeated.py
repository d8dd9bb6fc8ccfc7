"""Repeated measures: agreement with lme4, calibration, and speed."""

import time
import warnings
from functools import partial
from unittest import mock

import numpy as np

import mvb
from mvb._methods.mixed import quadrature
from problems.repeated import people
from r_parity import live

from .harness import compare, has_r, in_r, main
from .released import against_release


def against_glmer() -> None:
    if not has_r("lme4"):
        return
    table = people(0, 3, 300, 4)
    formula, options = "a + b + c ~ x + (1 | id)", {"correlated": True, "quadrature": 1}
    ours = partial(mvb.mvbme, formula, table, max_order=1, **options)
    long = table.melt(["x", "id"], list("abc"))
    columns = {"y": long.value, "x": long.x, "id": long.id, "k": long.variable.factorize()[0]}
    live.assign({name: np.asarray(column, dtype=float) for name, column in columns.items()})
    live.r("outcome <- factor(k)")
    call = "glmer(y ~ 0 + outcome + outcome:x + (0 + outcome | id), family = binomial{})"
    compare("three outcomes, 300 people, four waves", ours, {"glmer": in_r(call.format(""))})
    fit = ours()
    # By default glmer ends its search for the modes early, which moves its likelihood.
    for control in ("", ", control = glmerControl('bobyqa', tolPwrss = 1e-12)"):
        in_r(call.format(control))()
        found = live.r("c(fixef(fit), attr(VarCorr(fit)$id, 'stddev'), cov2cor(VarCorr(fit)$id))")
        own = np.concatenate([fit.beta.ravel(), fit.sigma, fit.random_correlation], axis=None)
        gap = np.asarray(live.r("c(logLik(fit))")).item() - fit.loglik
        print(f"  glmer{control}: estimates within {np.abs(found - own).max():.1g}, ", end="")
        print(f"log-likelihood within {abs(gap):.1g}")


def against_quadrature() -> None:
    fit = partial(mvb.mvbme, "a + b + c ~ 1 + (1 | id)", people(0, 3, 400, 4), correlated=True)
    dense, others = fit(quadrature=17), {"Laplace": fit(quadrature=1), "the default": fit()}
    with mock.patch.object(quadrature, "_MOST_ON_A_GRID", 0):
        others["importance sampling"] = fit()
    for name, other in others.items():
        print(
            f"{name} ({other.quadrature} points) against 17 points an effect: coefficients within "
            f"{np.abs(other.beta - dense.beta).max():.1g}, deviations within "
            f"{np.abs(other.sigma - dense.sigma).max():.1g}, log-likelihood within "
            f"{abs(other.loglik - dense.loglik):.1g}"
        )


def calibration(runs: int = 60) -> None:
    """Five outcomes, 800 people, four waves, deviations of 1.5, correlations of 0.7, no edges."""
    rows, start = [], time.process_time()
    for seed in range(runs):
        table = people(seed, 5, 800, 4)
        fit = mvb.mvbme("a + b + c + d + e ~ x + (1 | id)", table, correlated=True, moderators=[])
        truth = np.zeros_like(fit.beta)
        truth[0, :5], truth[1, 0] = -0.5, 0.5
        covered, between = np.abs(fit.beta - truth) < 1.96 * fit.se, fit.between_edges()
        rows.append(
            [
                1 - covered[0, 5:].mean(),
                covered[:, :5].mean(),
                ((between.lower < 0.7) & (between.upper > 0.7)).mean(),
                fit.sigma[:5].mean() / 1.5,
                between.weight.mean() / 0.7,
            ]
        )
    print(
        "absent edges rejected {:.1%}; nodes' coefficients covered {:.1%}; correlations covered "
        "{:.1%}; deviations {:.1%} and correlations {:.1%} of the truth;".format(*np.mean(rows, 0)),
        f"{(time.process_time() - start) / runs:.1f} s a fit",
    )


def correlation_warning(runs: int = 100) -> None:
    """Three outcomes, 400 people, four waves, and an edge of 1."""
    for correlation in (0, 0.5):
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            for seed in range(runs):
                table = people(seed, 3, 400, 4, correlation=correlation, edge=1)
                mvb.mvbme("a + b + c ~ 1 + (1 | id)", table)
        count = sum("are correlated" in str(each.message) for each in seen)
        print(f"correlation {correlation}: {count} of {runs} independent fits warn")


def six_outcomes() -> None:
    setup = (
        "import scipy.stats; from problems.repeated import people; d = people(0, 6, 300, 5, 1, 0)"
    )
    for terms in (None, "nodes"):
        job = (
            f"mvb.mvbme(d[['x']], d[list('abcdef')], d.id, intercept=True, random_terms={terms!r})"
        )
        against_release(f"six outcomes, 300 people, five waves, random_terms={terms}", setup, job)


def growth() -> None:
    for count in (500, 5000):
        table, start = people(0, 4, count, 4), time.process_time()
        fit = mvb.mvbme("a + b + c + d ~ 1 + (1 | id)", table, correlated=True)
        middle = time.process_time()
        mvb.mvbme("a + b + c + d ~ 1 + (1 | id)", table)
        print(
            f"four outcomes, {count} people: correlated, on {fit.quadrature} points, "
            f"{middle - start:.2f} s; Laplace {time.process_time() - middle:.2f} s"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(against_glmer, against_quadrature, calibration, correlation_warning, six_outcomes, growth)
