"""mvb.libra against R's Libra, with the same arguments."""

from functools import partial

import numpy as np

from mvb import libra
from problems import jobs
from r_parity import live

from .harness import compare, has_r, in_r, main


def grid() -> None:
    if has_r("Libra"):
        x = jobs.ising_grid(5000)[0]
        live.assign({"x": x})
        ours = partial(libra.ising, x, 10, 0.1, trate=30)

        def gap() -> str:
            return f"paths {np.abs(ours().path - live.array('fit$path')).max():.0e} apart"

        compare("ising, 10 × 10 grid", ours, {"R": in_r("ising(x, 10, 0.1, trate = 30)")}, gap)


def functions() -> None:
    if not has_r("Libra"):
        return
    rng = np.random.default_rng(0)
    x = rng.standard_normal((500, 100))
    y = x[:, :30].sum(axis=1) + rng.standard_normal(500)
    b, k, z = np.sign(y), np.digitize(y, [-2, 2]), np.digitize(x[:, :15] + x[:, 1:16], [-1, 1])
    index, chain = np.arange(100) // 5 + 1, x[:, :40] + x[:, 1:41] / 2
    live.assign({"x": x, "y": y, "b": b, "k": k, "z": z, "index": index, "chain": chain})
    live.r("wide <- x[1:80, ]")
    for code, ours in {
        "lb(x, y, 10)": partial(libra.lb, x, y, 10),
        "lb(wide, y[1:80], 10)": partial(libra.lb, x[:80], y[:80], 10),
        "lb(x, y, 10, group = TRUE, index = index)": partial(
            libra.lb, x, y, 10, group=True, index=index
        ),
        "lb(x, b, 10, family = 'binomial')": partial(libra.lb, x, b, 10, family="binomial"),
        "lb(x, k, 10, family = 'multinomial')": partial(libra.lb, x, k, 10, family="multinomial"),
        "iss(x, y)": partial(libra.iss, x, y),
        "iss(wide, y[1:80])": partial(libra.iss, x[:80], y[:80]),
        "cv.lb(x, y, 10, 0.05, plot.it = FALSE)": partial(
            libra.cv_lb, x, y, 10, 0.05, plot_it=False
        ),
        "cv.iss(x, y, plot.it = FALSE)": partial(libra.cv_iss, x, y, plot_it=False),
        "potts(z, 10, trate = 10, group = TRUE)": partial(libra.potts, z, 10, trate=10, group=True),
        "ggm(chain, 10, 0.01)": partial(libra.ggm, chain, 10, 0.01),
    }.items():
        compare(code, ours, {"R": in_r(code)})


if __name__ == "__main__":
    main(grid, functions)
