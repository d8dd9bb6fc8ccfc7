"""Mixed effects, pattern search, the structure penalty and smoothing splines."""

import tempfile
import time
import warnings
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import expit, rel_entr

import mvb
from mvb._base.types import Floats, Ints
from problems import jobs
from problems.smooth_model import smooth_model
from r_parity import live

from .harness import best_times, compare, has_r, in_r, main, on_two_threads, peak_growth
from .released import against_release


def mixed() -> None:
    x, y, state = jobs.counties()
    if has_r("lme4", "glmmTMB"):
        live.assign({"x": x, "y": y["poverty"], "state": state.factorize()[0]})
        ours = partial(mvb.mvbme, x, y["poverty"], state, intercept=True)
        peers = {
            name: in_r(f"{name}(y ~ x + (1 | state), family = binomial)")
            for name in ("glmer", "glmmTMB")
        }
        compare("counties, poverty alone", ours, peers)
    ours = partial(mvb.mvbme, x, y, state, intercept=True)
    compare("counties, order 2", ours, {}, lambda: f"converged: {ours().converged}")


def _grouped(rows: int, groups: int) -> tuple[Floats, Floats, Ints]:
    rng = np.random.default_rng(0)
    x, group = rng.standard_normal((rows, 3)), rng.integers(groups, size=rows)
    effects = rng.standard_normal((groups, 3)) * [1, 0.5, 0.5]
    return x, jobs.draw(x @ np.diag([1, -1, 0.5]) + effects[group], 2, 2, rng), group


def mixed_growth() -> None:
    for rows, groups in [(10**4, 100), (10**5, 1000), (10**6, 1000), (10**6, 10**4)]:
        ours = partial(mvb.mvbme, *_grouped(rows, groups), intercept=True)
        memory = f"{peak_growth(ours) / 2**20:.0f} MiB"
        compare(f"mvbme, K = 2, {rows} rows in {groups} groups, {memory}", ours, {})
    compare("  on two threads", on_two_threads(ours), {"one thread": ours})


def _risk_data(rows: int, variables: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    x = 1.0 * (rng.random((rows, variables)) < 0.5)
    link = -2 + 1.5 * x[:, 0] + 1.5 * x[:, 1:3].prod(axis=1) + 2 * x[:, 3:6].prod(axis=1)
    return x, 1.0 * (rng.random(rows) < expit(link))


def patterns() -> None:
    if has_r("glmnet"):
        x, y = _risk_data(4000, 12)
        cells, masks = (x @ 2 ** np.arange(12)).astype(int)[:, None], np.arange(1, 4096)
        expanded = sparse.coo_array(cells & masks == masks)
        ours = partial(mvb.patternsearch, x, y)
        live.assign({"i": expanded.row + 1, "j": expanded.col + 1, "y": y})
        live.assign({"grid": ours().step1.lambda_})
        live.r("x <- Matrix::sparseMatrix(i, j, x = 1, dims = c(4000, 4095))")
        call = "glmnet(x, y, 'binomial', standardize = FALSE{})"
        peers = {
            "glmnet's path": in_r(call.format("")),
            "glmnet on our penalties alone": in_r(call.format(", lambda = grid")),
        }
        compare("4,095 patterns, n = 4000", ours, peers, lambda: str(ours().patterns))


def many_patterns() -> None:
    x, y = _risk_data(2000, 200)
    for tuning in ("bgacv", "ebic"):
        start, fits = time.perf_counter(), []
        search = partial(mvb.patternsearch, x, y, 3, tuning=tuning)
        memory = peak_growth(lambda: fits.append(search())) / 2**20  # noqa: B023
        seconds = time.perf_counter() - start
        print(f"200 variables at order 3, {tuning}: {seconds:.3g} s, {memory:.0f} MiB")
        print(f"  {fits[0].patterns}")


def structure() -> None:
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    x, y, _ = jobs.graph_model(4, 0)
    fits = []
    (seconds,) = best_times(lambda: fits.append(mvb.structfit(x, y)))
    print(f"structfit, K = 10, 1,023 terms, n = 1000: {seconds:.3g} s; {fits[0].cliques}")


def splines() -> None:
    if has_r("gss"):
        rng = np.random.default_rng(0)
        u, v = rng.random((2, 2000))
        truth = expit(2 * np.sin(2 * np.pi * u) + 6 * (v - 0.5) ** 2 + 8 * (u - 0.5) * (v - 0.5))
        table = {"u": u, "v": v, "y": rng.random(2000) < truth}
        live.assign(table)

        def errors(formula: str) -> str:
            theirs = live.array("plogis(predict(fit, data.frame(u, v)))")
            ours = mvb.ssanova(formula, table).predict(table)[:, 0]
            gaps = np.sqrt(np.mean(np.square([ours - theirs, ours - truth, theirs - truth]), 1))
            return "probabilities {:.3f} apart; from the truth {:.3f}, gss {:.3f}".format(*gaps)

        for formula in ("y ~ u + v", "y ~ u * v"):
            peers = {"gssanova": in_r(f"gssanova({formula}, 'binomial')")}
            ours = partial(mvb.ssanova, formula, table)
            compare(f"ssanova, {formula}", ours, peers, partial(errors, formula))


def smooth_outcomes() -> None:
    x, y, truth = smooth_model(1000)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := f"{folder}/data.npz", x, y)
        against_release(
            "ssanova, K = 3, n = 1000, four covariates and an interaction",
            f"x, y = np.load({path!r}).values()",
            "mvb.ssanova(x, y, interactions=[(0, 1)])",
        )
    for averaging in ("block", "scalar"):
        fit = mvb.ssanova(x, y, interactions=[(0, 1)], averaging=averaging)
        divergence = rel_entr(truth, fit.predict(x, "joint")).sum(axis=1).mean()
        print(f"  {averaging}: GACV {fit.score:.6f}, {divergence:.4f} from the truth (KL)")


if __name__ == "__main__":
    main(mixed, mixed_growth, patterns, many_patterns, structure, splines, smooth_outcomes)
