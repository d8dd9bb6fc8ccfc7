"""The functions of MVB against their peers."""

import warnings
from functools import partial

import numpy as np
from sklearn.linear_model import LogisticRegression

import mvb
from problems import jobs
from r_parity import live

from .harness import Job, compare, has_r, in_r, main, on_two_threads, peak_growth
from .released import against_release, best_time


def simulation() -> None:
    if has_r("MVB"):
        x, y, _, _ = jobs.simulation(1, 0)
        live.assign({"x": x, "y": y})
        ours = partial(mvb.mvblps, x, y, tuning="bgacv")
        compare("simulation 1, mvblps by BGACV", ours, {"R": in_r("mvblps(x, y, tune = 'BGACV')")})
        ours = partial(mvb.stepfit, x, y, intercept=True)
        compare("simulation 1, backward stepfit", ours, {"R": in_r("stepfit(cbind(1, x), y)")})


def counties() -> None:
    if has_r("MVB"):
        x, y = (frame.to_numpy() for frame in jobs.counties()[:2])
        live.assign({"x": x, "y": y})
        peers = {"R's mvbfit": in_r("mvbfit(cbind(1, x), y, maxOrder = 3)")}
        compare("counties, mvbfit", partial(mvb.mvbfit, x, y, 3, intercept=True), peers)
        compare("counties, mvblps by BIC", partial(mvb.mvblps, x, y, 3, tuning="bic"), peers)


def tall() -> None:
    x, y = jobs.random_model(10**6, 20, 3, 3)
    ours = partial(mvb.mvbfit, x, y, 3)
    cells = (y @ [1, 2, 4]).astype(int)
    peer = LogisticRegression(C=np.inf, fit_intercept=False, tol=1e-6, max_iter=1000)

    def errors(fit: Job) -> str:
        by_cell = jobs.cell_indicators(3, 3)[1:].T
        exact = ours(tol=1e-12).beta @ by_cell
        mine, theirs = fit().beta @ by_cell - exact, (peer.coef_[1:] - peer.coef_[0]).T - exact
        return f"error {np.abs(mine).max():.0e}, scikit-learn {np.abs(theirs).max():.0e}"

    for tol in (1e-6, 1e-9):
        fit, peers = partial(ours, tol=tol), {"scikit-learn": partial(peer.fit, x, cells)}
        compare(f"mvbfit 10^6 × 20, tol {tol}", fit, peers, partial(errors, fit))
    print(f"  extra memory {peak_growth(ours) / x.nbytes:.0%} of x")
    compare("  on two threads", on_two_threads(ours), {"one thread": ours})
    # The best of many short runs would be luckier than one long run.
    ten_fits = {"ten fits of 10^6 rows": lambda: [ours() for _ in range(10)]}
    more = jobs.random_model(10**7, 20, 3, 3)
    compare("  ten times the rows", partial(mvb.mvbfit, *more, 3), ten_fits)


def univariate() -> None:
    if has_r("glmnet"):
        x, y = jobs.random_model(10**4, 100, 1, 1, size=0.1)
        ours = partial(mvb.unilps, "y ~ x", {"x": x, "y": y}, "binomial")
        live.assign({"x": x, "y": y, "grid": ours().lambda_})
        peers = {
            "glmnet": in_r("glmnet(x, y, 'binomial', lambda = grid, standardize = FALSE)"),
            "glmnet on its own, shorter grid": in_r("glmnet(x, y, 'binomial')"),
        }
        compare("binomial unilps 10^4 × 100", ours, peers)


_BY_BGACV = {
    "simulation 1": "jobs.simulation(1, 0)[:2]",
    "counties": "*jobs.counties()[:2], 3",
    "movies": "jobs.movies()",
    "K = 12": "jobs.twelve_outcomes()[:2]",
    "ability": "jobs.ability().dropna().iloc[:, :0], jobs.ability().dropna()",
    "adhd": "jobs.adhd()",
    "K = 16, sparse": "jobs.sparse_graph(16)",
    "nhanes": "jobs.nhanes()",
    "fungi": "jobs.fungi()",
    "eucalypts": "jobs.eucalypts()",
    "simulation 2, 400,000 rows": "*jobs.simulation(2, 0, 400_000)[:2], 3",
}


def main_job() -> None:
    """mvblps by BGACV, beside a release, and on two threads."""
    for name, arguments in _BY_BGACV.items():
        setup = f"from problems import jobs; arguments = {arguments}"
        job = f"mvb.mvblps(*arguments, tuning='bgacv', standardize={name == 'movies'})"
        one = against_release(name, setup, job)
        two = best_time(f"{setup}; mvb.set_num_threads(2)", job, clock="perf_counter")
        print(f"  a second thread: {one / two:.2f}× faster")


_DENSE = {
    "16 items of one trait": "jobs.common_factor(16)",
    "20 items of one trait": "jobs.common_factor(20)",
    "yeast": "jobs.yeast()",
    "medical, 20 labels": "jobs.medical()",
}


def dense_graphs() -> None:
    """The same where a pass over the rows is costly, and beside one fit of constant edges."""
    for name, arguments in _DENSE.items():
        setup = f"from problems import jobs; x, y = {arguments}"
        tuned = against_release(name, setup, "mvb.mvblps(x, y, tuning='bgacv', standardize=True)")
        if "trait" in name:
            cold = best_time(setup, "mvb.mvbfit(x, y, intercept=True, moderators=[])")
            print(f"  {tuned / cold:.1f} fits of constant edges")


def steps() -> None:
    """Backward stepfit on ten times the columns."""
    for columns in (5, 50):
        setup = (
            f"from problems import jobs; x, y = jobs.random_model(2000, {columns}, 3, 1, size=0.1)"
        )
        against_release(f"{columns} columns", setup, "mvb.stepfit(x, y, intercept=True)")


def many_outcomes() -> None:
    warnings.simplefilter("ignore")
    by_bgacv, answers = partial(mvb.mvblps, tuning="bgacv"), jobs.ability()
    complete = {"ability's complete rows": partial(by_bgacv, None, answers.dropna())}
    compare("adhd", partial(by_bgacv, *jobs.adhd()), complete)
    compare("ability, every row", partial(by_bgacv, None, answers, missing="marginalize"), complete)
    complete = {"its complete rows": partial(mvb.mvbfit, None, answers.dropna())}
    compare("  mvbfit", partial(mvb.mvbfit, None, answers, missing="marginalize"), complete)
    compare("emotions", partial(by_bgacv, *jobs.emotions(), standardize=True), {})
    compare("eucalypts", partial(by_bgacv, *jobs.eucalypts(), standardize=True), {})


if __name__ == "__main__":
    main(simulation, counties, tall, univariate, main_job, dense_graphs, steps, many_outcomes)
