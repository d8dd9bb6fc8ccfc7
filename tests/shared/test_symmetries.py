"""The table of symmetries: no answer depends on how the same data were coded.

Every fitting function and estimator, with the summaries of its result, is held to each symmetry,
unless `EXEMPT` says why not. `test_properties` has those of order and units, on random problems.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mvb
import oem
from mvb.estimators import MVBClassifier
from oem.estimators import OEMClassifier, OEMRegressor
from problems import jobs
from tests.shared.fits import FITS, FOLDS, Fit, plain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::mvb.ConvergenceWarning")

ROWS = 300
RANDOM = np.random.default_rng(0)
# A measurement, a genotype, a rare indicator, and a factor of three levels.
X = pd.DataFrame({"a": RANDOM.normal(size=ROWS), "g": RANDOM.binomial(2, 0.25, ROWS) * 1.0})
X["h"] = 1.0 * (RANDOM.random(ROWS) < 0.15)
FACTOR, LABELS = RANDOM.choice(3, ROWS, p=[0.2, 0.5, 0.3]), RANDOM.permutation(ROWS) % 4
LINK = np.zeros((ROWS, 3)) + np.array([-1.3, -1.8, 2.0])
LINK[:, 0] += X.a + 1.8 * (FACTOR == 2) + 0.5 * (LABELS - 1.5)
LINK[:, 1] += 1.2 * X.g - 0.5 * X.a
Y = pd.DataFrame(jobs.draw(LINK, 2, 2, RANDOM), columns=["p", "q"]).astype(int)
NUMBERS = pd.DataFrame({"p": LINK[:, 0] + LINK[:, 1] + RANDOM.normal(size=ROWS)})
WEIGHTS = RANDOM.uniform(0.5, 2, ROWS)
RATING = (X.a + 2 * Y.p + np.random.default_rng(1).normal(size=ROWS)).round().clip(-1, 3).to_numpy()
AS_GIVEN = mvb.unifit, mvb.unilps  # which add no constant column


def as_it_is(table):
    return table


@dataclass(frozen=True)
class Form:
    """One way to hand over the data."""

    levels: tuple | None = None  # of the factor, which needs a formula
    names: tuple = (0, 1, 2, 3)  # of the folds or groups
    classes: tuple = (0, 1)  # what an outcome's zeros and ones are called
    mirrored: bool = False  # whether x counts down from its largest value
    x_as: Callable = as_it_is
    y_as: Callable = as_it_is
    scale: float | None = None  # of the sampling weights, if there are any

    def x(self, fit):
        x = 1.0 * (X > 0) if fit.binary_x else X
        x = x.round().clip(-1, 1) if fit.function is mvb.libra.potts else x
        x = np.ceil(x.max()) - x if self.mirrored else x
        if self.levels is not None:
            return x.assign(f=pd.Categorical(FACTOR, self.levels))
        x = x.assign(one=1.0)[["one", *x]] if fit.function in AS_GIVEN else x
        return self.x_as(x)

    def y(self, fit):
        y = NUMBERS if fit.response == "numeric" else Y.apply(np.array(self.classes).take)
        return self.y_as(y if fit.response == "several" else y[["p"]])

    @property
    def weights(self):
        return self.scale and self.scale * WEIGHTS

    def result(self, fit):
        x, y, takes = self.x(fit), self.y(fit), inspect.signature(fit.function).parameters
        options = {name: True for name in ("intercept", "standardize") if name in takes}
        if self.scale and "weight_type" in takes:
            options["weight_type"] = "sampling"
        if self.levels is not None:
            x, y = f"{' + '.join(y)} ~ a + g + f", self.x(fit).join(y)
        return fit.call(x, y, np.array(self.names)[LABELS], self.weights, **options)


def in_chunks(count):
    return functools.partial(dd.from_pandas, npartitions=count)


def as_sparse(table):
    return sparse.csr_array(table.to_numpy())


PLAIN = Form()
SYMMETRIES = {
    "reference level": (Form(levels=(0, 1, 2)), Form(levels=(2, 0, 1))),
    "label order": (PLAIN, Form(names=("z", "b", "y", "a"), classes=("no", "yes"))),
    "which label is the event": (PLAIN, Form(classes=(1, 0))),
    "which value is zero": (PLAIN, Form(mirrored=True)),
    "sparse or dense": (PLAIN, Form(x_as=as_sparse)),
    "chunking": (PLAIN, Form(x_as=in_chunks(2), y_as=in_chunks(2))),
    "container": (PLAIN, Form(x_as=pl.from_pandas, y_as=pa.Table.from_pandas)),
    "scale of sampling weights": (Form(scale=1), Form(scale=1000)),
}


def _estimated(table):
    return table[[name for name in ("estimate", "effect", "se") if name in table]]


def _checked(tests):
    return np.sort(tests["p_value"])


def summaries(fit, form, result):
    """What a user reads off a result, in terms that no symmetry changes."""
    x, y = form.x(fit), form.y(fit)
    if fit.response == "none":
        return {"log_loss": result.log_loss(x), "strengths": result.strengths()}
    found = {"predict": getattr(values := result.predict(x), "fit", values)}
    a = f"x{int(fit.function in AS_GIVEN)}" if sparse.issparse(x) else "a"
    at = {a: [np.ceil(X.a.max()) - v if form.mirrored else v for v in (-1, 1)]}
    rows = {"weights": form.weights}
    design = {"cluster": np.array(form.names)[LABELS]} if fit.function is mvb.mvbme else {}
    readers = {
        "adjacency": lambda read: read(),
        "edges": lambda read: read()["weight"],
        "strengths": lambda read: read(),
        "odds_ratios": lambda read: read(x),
        "conditionals": lambda read: read(x, y),
        "log_loss": lambda read: read(x, y, **rows),
        "predictive_margins": lambda read: _estimated(read(x, at, **rows)),
        "marginal_effects": lambda read: abs(_estimated(read(x, by="variable", **rows))[:1]),
        "check": lambda read: _checked(read(x, y, **rows, **design).tests),
        "wald_test": lambda read: read(covariate="f" if form.levels else a).statistic,
    }
    is_scale_free = (
        form.scale is None or "weight_type" in inspect.signature(fit.function).parameters
    )
    if not is_scale_free:
        del readers["check"]
    if hasattr(result, "terms"):
        found |= {k: read(getattr(result, k)) for k, read in readers.items() if hasattr(result, k)}
    scores = ["optscore", "cvm", "cv_error"]
    if is_scale_free:
        scores += ["loglik", "aic", "bic"]
    return found | {
        name: getattr(result, name) for name in scores if getattr(result, name, None) is not None
    }


def other(function, call, response, read):
    """A function whose result does not predict: `read` gives all that is compared."""
    return Fit(call, read, response, function=function)


def estimator(model, response):
    def call(x, y, groups, weights, **options):
        return model().fit(x, y if response == "several" else _column(y), weights), x

    def read(fitted):
        return getattr(fitted[0], "predict_proba", fitted[0].predict)(fitted[1])

    return other(model, call, response, read)


def _column(y):
    return y["p"]


def _compared(x, y, groups, weights, **options):
    return mvb.compare_groups(x, y, groups, weights=weights, replicates=99, rng=0, **options)


def _stable(x, y, _, weights, **options):
    return mvb.stability("mvbnet", x, y, weights=weights, replicates=4, rng=0, **options)


def _rated(x, y, _, weights, **options):
    """Beside two binary outcomes, a rating, which a formula takes from the covariates' table."""
    if isinstance(x, str):
        x, y = f"r + {x}", y.assign(r=RATING)
    elif isinstance(y, pa.Table):
        y = y.append_column("r", pa.array(RATING))
    else:
        y = y.assign(r=pd.Series(RATING))
    return mvb.mvbnet(x, y, ordinal=["r"], weights=weights, **options)


def _scanned(x, y, _, weights, **options):
    return mvb.scan(x, y, 1, weights=weights, adjust=0, **options).table()


def _loss(x, y, _, weights):
    return mvb.loglike(x, y, np.arange(9).reshape(3, 3) / 9, "mvbernoulli", weights=weights)


EXACT = plain(mvb.evidence, "beta", "several", likelihood="exact", sweeps=100)
PREDICTING = (
    FITS
    | {"exact evidence": EXACT}
    | {"mvbme correlated": plain(mvb.mvbme, "beta", "several", z=FOLDS, correlated=True)}
    | {"mvblps by default": plain(mvb.mvblps, "optbeta", "several", tuning="bgacv")}
)
SUBJECTS = PREDICTING | {
    "compare_groups": other(
        mvb.compare_groups, _compared, "several", lambda r: np.r_[r.p_value, r.statistic]
    ),
    "stability": other(mvb.stability, _stable, "several", lambda r: r.frequency),
    "mvbnet of ratings": other(mvb.mvbnet, _rated, "several", lambda r: np.abs(r.adjacency())),
    "scan": other(mvb.scan, _scanned, "several", lambda r: np.abs(r.z)),
    "loglike": other(mvb.loglike, _loss, "several", float),
    "MVBClassifier": estimator(MVBClassifier, "several"),
    "OEMClassifier": estimator(OEMClassifier, "binary"),
    "OEMRegressor": estimator(OEMRegressor, "numeric"),
}

ESTIMATORS = "MVBClassifier, OEMClassifier, OEMRegressor"
UNCENTRED = "cv_oem, xval_oem, big_oem, oemfit, cv_oemfit"
# For each symmetry: a reason, and the functions that it exempts.
EXEMPT = {
    "reference level": {
        "It takes no formula.": f"ising, potts, ggm, loglike, scan, {ESTIMATORS}",
        "The published objective penalizes the columns as they are coded.": (
            "mvblps, structfit, unilps, lb, iss, cv_lb, cv_iss, oem, cv_oem, xval_oem, big_oem"
        ),
        "Its patterns are products of the indicators.": "patternsearch",
    },
    "which label is the event": {
        "Swapping the events adds each edge's slopes to its nodes, so a model that is sparse or "
        "penalized in one coding is not so in the other.": (
            "stepfit, structfit, ssanova, evidence, exact evidence, compare_groups"
        ),
        "The same mixes the terms' random effects, which are independent.": "mvbme",
        "As in R, its grid starts from the products of y with uncentred columns.": (
            "unilps, cv_oem, big_oem"
        ),
        "It is given the coefficients.": "loglike",
    },
    "which value is zero": {
        "As in R, it may drop a term's intercept and keep its slopes.": "stepfit",
        "As in R, its scales or its grid come from uncentred columns.": f"unilps, {UNCENTRED}",
        "It is given the coefficients.": "loglike",
    },
    "sparse or dense": {"As in R, a sparse x is scaled without being centred.": "oem"},
    "scale of sampling weights": {
        "It takes no sampling weights, and the sum of its counts is the n of a score or a scale.": (
            "mvbme, mvbme correlated, structfit, patternsearch, unilps, ising, potts, ggm, "
            "xval_oem, big_oem"
        ),
    },
}
APPROXIMATE = {
    # The sampler's draws are not mirrored with a covariate.
    ("evidence", "which value is zero"): 0.02,
    # The same variables are selected, but their light penalty is on the columns as coded.
    ("mvblps by default", "reference level"): 0.005,
}


def is_exempt(name, symmetry):
    return any(name in names.split(", ") for names in EXEMPT.get(symmetry, {}).values())


@functools.cache
def answers(name, form):
    fit = SUBJECTS[name]
    result = form.result(fit)
    found = summaries(fit, form, result) if name in PREDICTING else {"all": fit.numbers(result)}
    return {key: np.asarray(value, dtype=float) for key, value in found.items()}


@pytest.mark.parametrize(
    ("name", "symmetry"), [(n, s) for n in SUBJECTS for s in SYMMETRIES if not is_exempt(n, s)]
)
def test_the_coding_changes_no_answer(name, symmetry):
    first, second = (answers(name, form) for form in SYMMETRIES[symmetry])
    tolerance = APPROXIMATE.get((name, symmetry), 1e-4)
    for key, expected in first.items():
        assert np.isfinite(expected).all(), key
        found = second[key]
        if symmetry == "which label is the event":  # a risk or its log odds is then the other's
            images = found, 1 - found, -found
            found = np.choose(np.argmin([abs(each - expected) for each in images], axis=0), images)
        assert_allclose(found, expected, rtol=tolerance, atol=tolerance, err_msg=key)


def test_the_table_has_every_fitting_function():
    homes = mvb, mvb.libra, oem
    public = {getattr(home, name) for home in homes for name in home.__all__ if name.islower()}
    fitting = {f for f in public if callable(f) and "weights" in inspect.signature(f).parameters}
    assert fitting <= {fit.function for fit in SUBJECTS.values()}
    named = {n for why in EXEMPT.values() for names in why.values() for n in names.split(", ")}
    assert named <= set(SUBJECTS) and set(EXEMPT) <= set(SYMMETRIES)
