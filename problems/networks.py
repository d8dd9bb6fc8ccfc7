"""Random pairwise networks, data drawn from them in plain NumPy, and the errors of a fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .jobs import SHARED


@dataclass
class Truth:
    node: np.ndarray  # (1 + covariates, K)
    edge: np.ndarray  # (1 + covariates, K, K), symmetric

    @classmethod
    def random(cls, rng, outcomes=30, covariates=4, edges=45, moderations=10, rare=False):
        """Edges of ±(0.6 to 1.2), and moderations and slopes of ±(0.4 to 0.8).

        A node has one slope on average. `rare` outcomes occur in about 3 to 10% of the rows.
        """

        def signed(low, high, size):
            return rng.uniform(low, high, size) * rng.choice([-1, 1], size)

        pairs = np.transpose(np.triu_indices(outcomes, 1))
        a, b = pairs[rng.choice(len(pairs), edges, replace=False)].T
        edge = np.zeros((1 + covariates, outcomes, outcomes))
        edge[0, a, b] = signed(0.6, 1.2, edges)
        if covariates:
            columns = 1 + rng.integers(covariates, size=moderations)
            edge[columns, a[:moderations], b[:moderations]] = signed(0.4, 0.8, moderations)
        edge += edge.transpose(0, 2, 1)
        node = signed(0.4, 0.8, (1 + covariates, outcomes))
        node *= rng.random(node.shape) < 1 / max(covariates, 1)
        share = rng.uniform(*((0.03, 0.09) if rare else (0.25, 0.5)), outcomes)
        node[0] = np.log(share / (1 - share)) - edge[0] @ share
        return cls(node, edge)

    def draw(self, rng, rows, sweeps=30, offset=0.0):
        """Standard normal covariates and their outcomes, each row by a Gibbs chain of its own."""
        x = rng.standard_normal((rows, len(self.node) - 1))
        design = np.vstack([np.ones(rows), x.T])
        field = self.node.T @ design + np.transpose(offset)
        joined = [np.argwhere(self.edge[:, k]) for k in range(len(field))]
        y = np.zeros(field.shape, dtype=bool)
        for _ in range(sweeps):
            for k, own in enumerate(joined):
                odds = field[k] + sum(self.edge[j, k, m] * design[j] * y[m] for j, m in own)
                y[k] = rng.random(rows) * (1 + np.exp(-odds)) < 1
        return x, np.ascontiguousarray(y.T, dtype=np.int8)

    def errors(self, fit):
        """False and missed edges, moderations and slopes."""
        count = self.node.shape[1]
        a, b = np.array(fit.terms[count:], dtype=int).reshape(-1, 2).T
        edge = np.zeros(self.edge.shape, dtype=bool)
        edge[:, a, b] = fit.beta[:, count:] != 0
        true = np.triu(self.edge)
        pairs = (edge[0], true[0]), (edge[1:], true[1:]), (fit.node_beta[1:], self.node[1:])
        return np.ravel([false_and_missed(*pair) for pair in pairs])


def false_and_missed(found, true):
    found, true = found != 0, true != 0
    return np.count_nonzero(found & ~true), np.count_nonzero(true & ~found)


def shared_data(name):
    return pd.read_csv(next(SHARED.glob(f"{name}.csv*"), SHARED / f"{name}.csv"))
