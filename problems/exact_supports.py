"""The posterior of `evidence(likelihood="exact")`, by a sampler that approximates nothing."""

import itertools

import numpy as np

from . import jobs

# Slopes on nodes, edges, and each moderator: each one's usual scale and its prior odds of absence.
USUAL = np.array([[0.15, 0.25], [0.7, 1], [0.1, 0.25], [0.1, 0.25], [0.1, 0.25]])


def small_job(seed, rows, intercept=-1.0):
    """Four outcomes on three covariates of few values, with effects of every strength."""
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.integers(0, 3, rows), rng.random(rows) < 0.5, rng.random(rows) < 0.3])
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    beta = rng.normal(0, 0.35, (4, 10))
    beta[1:] *= rng.random((3, 10)) < np.repeat([0.5, 0.15], [4, 6])
    beta[0] = np.r_[[intercept] * 4, rng.normal(0, 0.8, 6) * (rng.random(6) < 0.6)]
    return x, jobs.draw(beta[0] + x @ beta[1:], 4, 2, rng).astype(int)


def _slab(values, scale):
    """The log density of t on four degrees of freedom."""
    return np.log(3 / 8 / scale) - 2.5 * np.log1p((values / scale) ** 2 / 4)


def _information(design, weights, sizes, count):
    """Of the slopes, with the nodes' intercepts at their best values."""
    flat, chances = design.reshape(-1, *weights.shape), weights / weights.sum(axis=1)[:, None]
    apart = flat - (flat * chances).sum(axis=2, keepdims=True)
    whole = np.einsum("igc,jgc,gc,g->ij", apart, apart, chances, sizes, optimize=True)
    whole -= whole[:, :count] @ np.linalg.solve(whole[:count, :count], whole[:count])
    return whole[design.shape[1] :, design.shape[1] :]


class _Prior:
    """The state of each chain's slabs. A slope's has a mean, and its variable's size."""

    def __init__(self, kinds, chains, rng):
        self.kinds, self.rng, self.scales = kinds, rng, np.tile(USUAL[:, :1], chains)
        self.sizes, self.means = np.ones((chains, len(kinds))), np.zeros((chains, *kinds.shape))
        self.width = np.ones(chains)  # of the means

    def density(self, j, t, values):
        scale = self.scales[self.kinds[j, t]] * self.sizes[:, j]
        return _slab(values - self.means[:, j, t], scale)

    def slopes(self, t, shares):
        """Those of an edge that is present, drawn from the prior."""
        scales = (self.scales[self.kinds[1:, t]] * self.sizes.T[1:]).T
        values = self.means[:, 1:, t] + scales * self.rng.standard_t(4, scales.shape)
        return values * (self.rng.random(scales.shape) < shares[self.kinds[1:, t]].T)

    def _move(self, values, new, log_density):
        """One Metropolis step, in place."""
        old, before = values.copy(), log_density()
        values[:] = new
        refused = np.log(self.rng.random(new.size)) > log_density() - before
        values[refused] = old[refused]

    def _rescale(self, values, log_density):
        self._move(values, values * np.exp(self.rng.normal(0, 0.3, values.size)), log_density)

    def update(self, beta, information):
        def slabs(part):
            scales = self.scales.T[:, self.kinds] * self.sizes[:, :, None]
            own = beta[:, part]
            return (_slab(own - self.means[:, part], scales[:, part]) * (own != 0)).sum(axis=1)

        def inverse_gamma(scale, usual, count, largest):
            return -count * (np.log(scale) + usual**2 / (2 * scale**2)) - 1e9 * (scale > largest)

        def of_means():
            flat, logs = self.means[:, 1:].reshape(len(beta), -1), np.log(self.width)
            form = (flat @ information * flat + 4 * flat**2).sum(axis=1)
            return -form / self.width**2 / 2 - flat.shape[1] * logs - logs**2 / (2 * 0.5**2)

        for kind, scale in enumerate(self.scales):
            part, usual = self.kinds == kind, USUAL[kind, 0]
            self._rescale(scale, lambda: inverse_gamma(scale, usual, 4, 3) + slabs(part))  # noqa: B023
        rows, terms = np.indices(self.kinds.shape)
        steps = 2 / np.sqrt(4 + information.diagonal()).reshape(-1, terms.shape[1])
        for j in range(1, len(rows)):
            size, part = self.sizes[:, j], rows == j
            self._rescale(size, lambda: inverse_gamma(size, 1, 3, 10) + slabs(part))  # noqa: B023
            for t, step in enumerate(steps[j - 1]):
                mean, own = self.means[:, j, t], beta[:, j, t]
                new = mean + step * self.rng.standard_normal(mean.size)
                self._move(mean, new, lambda: of_means() + self.density(j, t, own) * (own != 0))  # noqa: B023
        self._rescale(self.width, of_means)


def exact_draws(x, y, rng, chains=100, sweeps=600):
    """Draws by design columns by terms, by reversible-jump Metropolis under the default prior.

    x is standardized. The statistics are regressed on the outcomes, which only shears the flat
    prior of the intercepts.
    """
    count, (points, group, sizes) = y.shape[1], np.unique(x, False, True, True, axis=0)
    indicators = jobs.cell_indicators(count, 2)
    cell = (y[:, None] == indicators[:, :count]).all(axis=2).argmax(axis=1)
    design = np.einsum("gj,ct->jtgc", np.column_stack([np.ones(len(points)), points]), indicators)
    seen = design[:, :, group, cell]
    seen = seen - seen.mean(axis=2, keepdims=True)
    shear = seen @ np.linalg.pinv(seen[0, :count])
    shear[0, :count] = 0
    design = design - np.einsum("jtk,kgc->jtgc", shear, design[0, :count])
    observed = design[:, :, group, cell].sum(axis=2)
    steps = 2 / np.sqrt(1 + len(y) * design[:, :, group, cell].var(axis=2))

    kinds = np.indices(observed.shape)[0] + 1
    kinds[:, :count], kinds[0] = 0, np.where(np.arange(kinds.shape[1]) < count, -1, 1)
    beta, prior = np.zeros((chains, *kinds.shape)), _Prior(kinds, chains, rng)
    beta[:, 0, :count] = np.log(y.mean(axis=0) / (1 - y.mean(axis=0)))
    weights, kept = np.exp(np.einsum("njt,jtgc->ngc", beta, design)), []

    def propose(j, t, new, log_ratio):
        """`j` is a design column, or a slice of them."""
        change = (new - beta[:, j, t]).reshape(chains, -1)
        logs = np.tensordot(change, design[j, t].reshape(-1, *weights.shape[1:]), 1)
        moved = weights * np.exp(logs.clip(-50, 50))
        gain = change @ np.ravel(observed[j, t])
        gain -= np.log(moved.sum(axis=2) / weights.sum(axis=2)) @ sizes
        accepted = np.log(rng.random(chains)) < gain + log_ratio
        beta[accepted, j, t], weights[accepted] = new[accepted], moved[accepted]

    for sweep in range(sweeps):
        present = np.array(
            [np.count_nonzero(beta[:, kinds == k], axis=1) for k in range(len(USUAL))]
        )
        possible = [[np.sum(kinds == 0)], [np.sum(kinds == 1)]] * np.ones(chains)
        possible = np.vstack([possible, *[present[1]] * 3])
        shares = rng.beta(1 + present, USUAL[:, 1:] + possible - present).clip(max=1 - 1e-12)
        if sweep < sweeps // 4:  # the prior of the means rests on the information at the mean
            middle = np.exp(np.einsum("jt,jtgc->gc", beta.mean(axis=0), design))
            information = _information(design, middle, sizes, count)
        prior.update(beta, information)
        for j, t in itertools.product(*map(range, kinds.shape)):
            kind, old, step = kinds[j, t], beta[:, j, t].copy(), steps[j, t]
            new = old + step * rng.standard_normal(chains) * ((kind < 0) | (old != 0))
            propose(j, t, new, (kind >= 0) * (prior.density(j, t, new) - prior.density(j, t, old)))
            if kind < 0:
                continue
            absent = beta[:, j, t] == 0
            value = np.where(absent, step * rng.standard_normal(chains), beta[:, j, t])
            birth = np.log(shares[kind] / (1 - shares[kind])) + prior.density(j, t, value)
            birth += np.log(step * np.sqrt(2 * np.pi)) + (value / step) ** 2 / 2
            ratio = np.where(absent, birth, -birth)
            if kind == 1:  # an edge comes and goes with its slopes
                whole = np.column_stack([value, prior.slopes(t, shares)])
                propose(slice(None), t, absent[:, None] * whole, ratio)
            else:
                propose(j, t, absent * value, ratio - 1e9 * ((kind > 1) & (beta[:, 0, t] == 0)))
        if sweep >= sweeps // 4:
            kept.append(beta.copy())
    draws = np.concatenate(kept)
    draws[:, 0, :count] -= np.einsum("njt,jtk->nk", draws, shear)
    return draws


def gaps(fit, draws):
    """For every coefficient: of the mean in deviations, of the deviation, of the probability."""
    table, draws = fit.coef_table(), draws.transpose(0, 2, 1).reshape(len(draws), -1)
    sd = draws.std(axis=0)
    shift = (table["estimate"] - draws.mean(axis=0)) / sd
    return np.abs([shift, table["sd"] / sd - 1, table["probability"] - (draws != 0).mean(axis=0)])
