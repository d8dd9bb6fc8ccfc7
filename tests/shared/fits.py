"""Every public fitting function, behind one signature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import mvb
import oem
from mvb import libra
from problems import jobs

RANDOM = np.random.RandomState(0)
X = RANDOM.randint(-3, 4, (240, 3)) * 1.0
Y = jobs.draw(X * [0.7, -0.5, 0.5], 2, 2, RANDOM)
FOLDS = np.arange(240) % 4


@dataclass(frozen=True)
class Fit:
    """`call(x, y, folds, weights, **options)`; `numbers` is the part of its result to compare."""

    call: Callable
    numbers: Callable
    response: str  # "several", "binary", "numeric" or "none"
    binary_x: bool = False
    function: Callable | None = None

    @property
    def x(self):
        return 1.0 * (X > 0) if self.binary_x else X

    @property
    def y(self):
        return {"several": Y, "numeric": X[:, 0] + 2 * Y[:, 1]}.get(self.response, Y[:, 0])

    def run(self, x=None, y=None, weights=None, rows=slice(None)):
        x, y = self.x[rows] if x is None else x, self.y[rows] if y is None else y
        return self.call(x, y, FOLDS[rows], weights)

    def __call__(self, *args, **options):
        return self.numbers(self.run(*args, **options))


def plain(function, field, response, binary_x=False, **options):
    def call(x, y, folds, weights, **changes):
        data = (x,) if response == "none" else (x, y)
        by_row = {name: folds for name, value in options.items() if value is FOLDS}
        return function(*data, weights=weights, **(options | by_row | changes))

    def numbers(fit):
        return np.asarray(fit[field])

    return Fit(call, numbers, response, binary_x, function)


FEW = {"nlambda": 8}
CV = {"foldid": FOLDS, **FEW}
PATH = {"kappa": 3, "nt": 8, "trate": 10}
FITS = {
    "mvbfit": plain(mvb.mvbfit, "se", "several"),
    "mvblps": plain(mvb.mvblps, "optbeta", "several", search="path", tuning="bgacv", **FEW),
    "stepfit": plain(mvb.stepfit, "beta", "several"),
    "mvbme": plain(mvb.mvbme, "beta", "several", z=FOLDS),
    "structfit": plain(mvb.structfit, "optbeta", "several", **FEW),
    "mvbnet": plain(mvb.mvbnet, "se", "several"),
    "evidence": plain(mvb.evidence, "beta", "several"),
    "ssanova": plain(mvb.ssanova, "edf", "several", lambda_=0.01),
    "patternsearch": plain(mvb.patternsearch, "beta", "binary", True),
    "unifit": plain(mvb.unifit, "se", "numeric"),
    "unilps": plain(mvb.unilps, "score", "binary", family="binomial", **FEW),
    "lb": plain(libra.lb, "path", "binary", family="binomial", **PATH),
    "iss": plain(libra.iss, "path", "numeric"),
    "cv_lb": plain(libra.cv_lb, "cv_error", "numeric", foldid=FOLDS, plot_it=False, **PATH),
    "cv_iss": plain(libra.cv_iss, "cv_error", "numeric", foldid=FOLDS, plot_it=False),
    "ising": plain(libra.ising, "path", "none", True, **PATH),
    "potts": plain(libra.potts, "mean_loss", "none", **PATH),
    "ggm": plain(libra.ggm, "path", "none", **PATH),
    "oem": plain(oem.oem, "beta", "numeric", penalty=["lasso", "mcp"], **FEW),
    "cv_oem": plain(oem.cv_oem, "cvm", "binary", family="binomial", **CV),
    "xval_oem": plain(oem.xval_oem, "cvsd", "numeric", **CV),
    "big_oem": plain(oem.big_oem, "beta", "binary", family="binomial", **FEW),
    "oemfit": plain(oem.oemfit, "beta", "numeric", **FEW),
    "cv_oemfit": plain(oem.cv_oemfit, "cvm", "numeric", **CV),
}
