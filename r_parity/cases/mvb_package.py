"""Against MVB."""

from functools import partial
from typing import Any

import numpy as np

import mvb
from tests.brute_force import Model, with_constant

from ..case import Answer, Case
from .inputs import outcomes, regression

pair, triple = partial(outcomes, 2), partial(outcomes, 3)
case = partial(Case, package="MVB", tolerance=1e-5)

GRID = np.array([[0.08, 0.05, 0.02, 0.01], [0.08, 0.02, 0.05, 0.01], [0.08, 0.03, 0.03, 0.002]])


def _no_worse(objectives: Any, ours: Any, theirs: Answer, scored: int) -> None:
    """R's lasso stops early. Ours is never higher, and agrees wherever R's is as low."""
    mine, others = objectives(ours["beta"]), objectives(theirs["beta"])
    assert np.all(mine <= others + 1e-12)
    finished = others - mine < 1e-12
    np.testing.assert_allclose(ours["beta"][:, finished], theirs["beta"][:, finished], atol=1e-5)
    same = np.all((np.abs(ours["beta"]) > 1e-6) == (np.abs(theirs["beta"]) > 1e-6), axis=0)
    assert same.sum() >= scored
    np.testing.assert_allclose(
        ours["score"].ravel()[same], theirs["score"].ravel()[same], atol=1e-5
    )


def _check_mvbfit(order: int, d: Any, ours: Any, theirs: Answer) -> None:
    """R may stop a little short of the optimum, by a step that brute force measures."""
    remaining = Model(with_constant(d.x), d.y, order).newton_step(theirs["beta"])
    assert np.abs(remaining).max() < 1e-4
    np.testing.assert_allclose(ours["beta"], theirs["beta"] + remaining, rtol=0, atol=1e-7)


def _check_grid(d: Any, ours: Any, theirs: Answer) -> None:
    levels = np.repeat(GRID, 4, axis=0)
    levels[[0, 4]] = 0

    def objectives(beta: Any) -> Any:
        losses = [mvb.loglike(d.x, d.y, column, "mvbernoulli") for column in beta.T]
        return losses + (levels * np.abs(beta)).sum(axis=0)

    _no_worse(objectives, ours, theirs, scored=2)


def _check_unilps(family: str, d: Any, ours: Any, theirs: Answer) -> None:
    np.testing.assert_allclose(ours["lambda"], theirs["lambda"], rtol=1e-9)
    y, share = (d.y, 0.5) if family == "gaussian" else (d.b, 1)

    def objectives(beta: Any) -> Any:
        losses = np.array([mvb.loglike(d.x, y, column, family) for column in beta.T])
        return share * losses + ours["lambda"] * np.abs(beta[1:]).sum(axis=0)

    _no_worse(objectives, ours, theirs, scored=4)


def _fields(fit: Any, *names: str) -> dict[str, Any]:
    return {name: fit[name] for name in names}


def _unilps(family: str, tune: str, d: Any) -> dict[str, Any]:
    data = {"x": d.x, "y": d.y if family == "gaussian" else d.b}
    options = {"nlambda": 12, "lambda.min.ratio": 0.002, "tune": tune}
    return _fields(mvb.unilps("y ~ x", data, family, **options), "beta", "score", "lambda")


def _grid(tune: str, d: Any) -> dict[str, Any]:
    return _fields(mvb.mvblps(d.x, d.y, lambda_=GRID, tune=tune), "beta", "score")


def _stepfit(direction: str, tune: str, d: Any) -> dict[str, Any]:
    return _fields(mvb.stepfit(d.x, d.y, direction=direction, tune=tune), "beta")


CASES = [
    *(
        case(
            name=f"mvbfit, K {count}, order {order}",
            inputs=partial(outcomes, count),
            r=f"list(beta = mvbfit(cbind(1, x), y, maxOrder = {order})$beta)",
            python=lambda d, order=order: _fields(
                mvb.mvbfit(d.x, d.y, maxOrder=order, intercept=True), "beta"
            ),
            check=partial(_check_mvbfit, order),
        )
        for count, order in [(2, 2), (3, 1), (3, 2), (3, 3), (4, 2)]
    ),
    case(
        name="unifit",
        inputs=regression,
        r="""list(linear = unifit(y ~ x)$beta,
            logistic = unifit(b ~ x - 1, family = 'binomial')$beta)""",
        python=lambda d: {
            "linear": mvb.unifit("y ~ x", vars(d)).beta,
            "logistic": mvb.unifit("b ~ x - 1", vars(d), "binomial").beta,
        },
    ),
    *(
        case(
            name=f"unilps, {family}, {tune}",
            inputs=regression,
            r=f"""unilps({y} ~ x, family = '{family}', nlambda = 12, lambda.min.ratio = 0.002,
                tune = '{tune}')[c('beta', 'score', 'lambda')]""",
            python=partial(_unilps, family, tune),
            check=partial(_check_unilps, family),
        )
        for family, y in [("gaussian", "y"), ("binomial", "b")]
        for tune in ("AIC", "BIC")
    ),
    *(
        case(
            name=f"mvblps, {tune}",
            inputs=lambda: pair() | {"grid": GRID},
            r=f""".Call('mvblps', cbind(1, x), y, 2L, grid, 0L, 100L, '{tune}', 'grid',
                PACKAGE = 'MVB')[c('beta', 'score')]""",
            python=partial(_grid, tune),
            check=_check_grid,
            served=f"mvblps(x, y, lambda = grid, tune = '{tune}')[c('beta', 'score')]",
        )
        for tune in ("AIC", "BIC")
    ),
    *(
        case(
            name=f"stepfit, {direction}, {tune}",
            inputs=pair,
            r=f"list(beta = stepfit(x, y, direction = '{direction}', tune = '{tune}')$beta)",
            python=partial(_stepfit, direction, tune),
        )
        for direction in ("backward", "forward")
        for tune in ("AIC", "BIC")
    ),
    case(
        name="loglike",
        inputs=triple,
        r="""list(plain = loglike(x, y, beta[-1, 1:6], 'mvbernoulli'),
            constant = loglike(x[, 1:2], y[, 1:2], beta[1:3, 1:3], 'mvbernoulli'),
            binomial = loglike(x, y[, 1], beta[-1, 1], 'binomial'),
            gaussian = loglike(x, y[, 1], beta[-1, 1], 'gaussian'))""",
        python=lambda d: {
            "plain": mvb.loglike(d.x, d.y, d.beta[1:, :6], "mvbernoulli"),
            "constant": mvb.loglike(d.x[:, :2], d.y[:, :2], d.beta[:3, :3], "mvbernoulli"),
            "binomial": mvb.loglike(d.x, d.y[:, 0], d.beta[1:, 0], "binomial"),
            "gaussian": mvb.loglike(d.x, d.y[:, 0], d.beta[1:, 0], "gaussian"),
        },
    ),
    case(
        name="mvb.simu",
        inputs=triple,
        r="list(beta = mvb.simu(beta[-1, 1:4], x, K = 3, c(0.5, 0.5))$beta)",
        python=lambda d: _fields(mvb.mvb_simu(d.beta[1:, :4], d.x, 3, [0.5, 0.5], rng=0), "beta"),
    ),
]
