"""The size and power of compare_groups: python -m benchmarks.groups [size] [power] [adhd]."""

import copy
import os
import warnings

import numpy as np

import mvb
from problems.networks import Truth, shared_data

from .harness import main

RUNS = int(os.environ.get("RUNS", 400))


def study(seed, outcomes, sizes=(600, 200), change=None, survey=None):
    """Groups that differ in their intercepts, their slopes and the mean of their covariate."""
    rng = np.random.default_rng(seed)
    truth, parts = Truth.random(rng, outcomes, 1, outcomes, 0), []
    for g, size in enumerate(sizes):
        own = copy.deepcopy(truth)
        if g:
            own.node += rng.normal([[-0.7], [0]], [[0.5], [0.3]], own.node.shape)
            own.edge = change(own.edge) if change else own.edge
        x, y = own.draw(rng, size, 15)
        parts.append((x + 0.5 * g, y))
    x, y = map(np.vstack, zip(*parts, strict=True))
    with warnings.catch_warnings(action="ignore"):
        group = np.repeat(np.arange(len(sizes)), sizes)
        y, options = survey(rng, y, group) if survey else (y, {})
        return mvb.compare_groups(x, y, group, replicates=399, rng=rng, **options)


def report(title, tests):
    overall, pairs = np.mean([(t.p_value <= 0.05, t.p_adjusted.min() <= 0.05) for t in tests], 0)
    strength = np.mean([t.strength_p_value <= 0.05 for t in tests])
    print(
        f"{title}: rejects {overall:.1%} of {len(tests)}; names a pair in {pairs:.1%}; global "
        f"strength differs in {strength:.1%}",
        flush=True,
    )


def size():
    for outcomes, sizes, runs in [(5, (600, 200), 2), (5, (400, 200, 100), 1), (25, (600, 200), 1)]:
        tests = [study(seed, outcomes, sizes) for seed in range(runs * RUNS)]
        report(f"no edge differs, K = {outcomes}, n = {sizes}", tests)


def gaps(rng, y, group):
    """A fifth of the answers are missing, more often in one group and where the first is 1."""
    lost = rng.random(y.shape) < (0.1 + 0.15 * group + 0.15 * y[:, 0])[:, None]
    return np.where(lost & (np.arange(y.shape[1]) > 0), np.nan, y), {"missing": "marginalize"}


def strata(rng, y, _):
    site, weights = rng.permutation(len(y)) % 80, rng.lognormal(0, 0.5, len(y))
    return y, {"strata": site // 2, "cluster": site, "weights": weights, "weight_type": "sampling"}


def surveys():
    for survey in (gaps, strata):
        tests = [study(seed, 5, survey=survey) for seed in range(RUNS)]
        report(f"no edge differs, K = 5, with {survey.__name__}", tests)


def one_edge(edge):
    """The first edge changes sign, which moves it by 1.8 on average."""
    a, b = np.argwhere(edge[0])[0]
    edge[0, [a, b], [b, a]] *= -1
    return edge


def power():
    for outcomes in (5, 25):
        for name, change in [("one edge reversed", one_edge), ("all halved", lambda e: e / 2)]:
            tests = [study(seed, outcomes, change=change) for seed in range(RUNS // 8)]
            report(f"{name}, K = {outcomes}", tests)


def adhd():
    children = shared_data("adhd")
    print(mvb.compare_groups(None, children, "group"))


if __name__ == "__main__":
    main(size, surveys, power, adhd)
