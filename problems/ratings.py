"""Networks of ratings with a known truth, written apart from the library."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax


@dataclass(frozen=True)
class RatedNetwork:
    thresholds: list  # for each outcome, one for each level
    weights: np.ndarray  # symmetric, with zeros on the diagonal

    @classmethod
    def of(cls, fit):
        return cls(list(fit.thresholds.values()), fit.adjacency())

    @classmethod
    def around_the_middle(cls, levels, weights, bend=0.3):
        """With each outcome's mean near the middle of its scale."""
        middle = (np.array(levels) - 1) / 2
        scores, pull = map(np.arange, levels), weights @ middle
        own = zip(scores, middle, pull, strict=True)
        return cls([-bend * s * (s - 2 * m) - s * p for s, m, p in own], weights)

    def cells(self):
        """The first outcome changes fastest."""
        ranges = [range(len(own)) for own in self.thresholds[::-1]]
        return np.array(list(itertools.product(*ranges)))[:, ::-1]

    def log_weights(self, y):
        nodes = sum(own[y[:, k]] for k, own in enumerate(self.thresholds))
        return nodes + (y @ self.weights * y).sum(axis=1) / 2

    def draw(self, rows, rng, fields=0.0, sweeps=200):
        """Each row is the end of a Gibbs chain. `fields` are added to the outcomes' slopes."""
        tops = np.array([len(own) - 1 for own in self.thresholds])
        fields = np.broadcast_to(fields, (rows, tops.size))
        y = rng.integers(tops + 1, size=fields.shape)
        for _ in range(sweeps):
            for k, own in enumerate(self.thresholds):
                slope = fields[:, k] + y @ self.weights[k]
                chances = softmax(own[:, None] + np.outer(range(len(own)), slope), axis=0)
                y[:, k] = (chances.cumsum(axis=0)[:-1] < rng.random(rows)).sum(axis=0)
            # A proposal to reverse the whole row, which carries it between a low and a high mode.
            gain = (
                self.log_weights(tops - y) - self.log_weights(y) + (fields * (tops - 2 * y)).sum(1)
            )
            y = np.where((rng.logistic(size=rows) < gain)[:, None], tops - y, y)
        return y

    def exact_posterior(self, y, scale, rng, draws=4000):
        """The mean and the deviation of every pair's weight under the exact likelihood, with flat
        priors on the thresholds and normal ones on the pairs: by Metropolis steps from a t about
        the mode.
        """
        from scipy.special import logsumexp

        a, b = np.triu_indices(y.shape[1], 1)

        def statistics(y):
            levels = [y[:, [k]] == np.arange(1, len(own)) for k, own in enumerate(self.thresholds)]
            return np.hstack([y[:, a] * y[:, b], *levels]).astype(float)

        table, total = statistics(self.cells()), statistics(y).sum(axis=0)
        precision, mode = np.zeros((2, total.size))
        precision[: a.size] = scale**-2.0
        for _ in range(30):
            mean = (chances := softmax(table @ mode)) @ table
            curvature = len(y) * (table.T * chances @ table - np.outer(mean, mean)) + np.diag(
                precision
            )
            step = np.linalg.solve(curvature, total - len(y) * mean - precision * mode)
            mode += step / max(1, np.abs(table @ step).max() / 5)
        z = rng.normal(size=(draws, mode.size)) / np.sqrt(rng.chisquare(30, (draws, 1)) / 30)
        offers = mode + z @ np.linalg.cholesky(np.linalg.inv(curvature)).T
        ratios = (
            offers @ total - len(y) * logsumexp(offers @ table.T, 1) - offers**2 @ precision / 2
        )
        ratios += (30 + mode.size) / 2 * np.log1p((z**2).sum(axis=1) / 30)
        chain = [0]
        for i, slack in enumerate(rng.exponential(size=draws)):
            chain.append(i if ratios[i] + slack > ratios[chain[-1]] else chain[-1])
        kept = offers[chain[draws // 10 :], : a.size]
        return kept.mean(axis=0), kept.std(axis=0)
