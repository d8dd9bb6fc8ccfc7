"""An instance of every stored class, made with only what the first release has."""

import functools
import tempfile

import numpy as np
import pandas as pd

import mvb
import oem
from mvb import libra
from mvb.estimators import MVBClassifier
from oem.estimators import OEMClassifier, OEMRegressor
from problems import genomes


def _table(rows=240):
    random = np.random.RandomState(1)
    u, v, w = random.standard_normal((3, rows))
    g, level, site = random.randint(3, size=rows), random.randint(3, size=rows), np.arange(rows) % 8
    a = random.logistic(size=rows) < 1.2 * u + (g == 1) + random.standard_normal(8)[site] - 0.5
    b = random.logistic(size=rows) < 1.5 * a - v + 0.6 * level - 1
    c = random.logistic(size=rows) < b + w**2 - 1.5
    columns = {"a": 1 * a, "b": np.where(b, "yes", "no"), "c": c, "u": u, "v": v, "w": w}
    return pd.DataFrame(columns).assign(
        r=2 * u - v + (g == 2) + random.standard_normal(rows),
        income=np.exp(10 + v / 2 + w / 3),
        g=np.array(["p", "q", "r"])[g],
        level=pd.Categorical.from_codes(level, ["low", "mid", "high"], ordered=True),
        flag=w > 0,
        site=site,
        count=random.randint(1, 4, rows),
    )


TABLE = _table()
FRAME = TABLE[["u", "v", "w"]]
X = FRAME.to_numpy()
LABELS = TABLE[["a", "b", "c"]]
Y = np.column_stack([TABLE.a, TABLE.b == "yes", TABLE.c]).astype(int)
FOLDS = np.arange(len(TABLE)) % 4
MATRICES = {"r": TABLE.r.to_numpy(), "m": X}

# What a sample predicts from. A few rows lack some levels, and have other means than the whole.
NEW = {
    "array": X[:4],
    "frame": FRAME[:4],
    "table": TABLE[:4],
    "risks": 1.0 * (X[:4] > 0),
    "labels": LABELS[:4],
    "levels": TABLE[["g", "level", "a"]][:4],
    "matrices": {"m": X[:4]},
}

# The right-hand sides of formulas, whose codings a stored fit must remember.
CODINGS = {
    "scale": "scale(u) + center(v) + C(g)",
    "poly": "poly(u, 2) + np.log(income) + I(v**2) + sqrt(income)",
    "spline": "bs(u, df=4) + cr(v, df=3, constraints='center')",
    "factors": "g * u + level + flag + factor(site)",
    "contrasts": "C(g, contr.sum) + C(level, contr.treatment('mid')) + C(site, contr.helmert)",
    "cells": "0 + g + g:u",
}


@functools.cache
def samples():
    """From a name to a stored object, and the key in NEW of what it predicts from, if it does."""
    r, few, path = TABLE.r.to_numpy(), {"nlambda": 5}, {"kappa": 3, "nt": 5, "trate": 10}
    validated = {"foldid": FOLDS, **few}
    risks = 1.0 * (X > 0)
    groups = {"penalty": ["lasso", "grp.mcp", "ols"], "groups": [1, 1, 2]}
    on_arrays = {
        "mvbfit": mvb.mvbfit(X, Y, 3, intercept=True),
        "mvblps": mvb.mvblps(X, Y, tuning="bgacv", **few),
        "stepfit": mvb.stepfit(X, Y, intercept=True),
        "mvbme": mvb.mvbme(X, Y[:, :2], TABLE.site, intercept=True),
        "structfit": mvb.structfit(X, Y, **few),
        "ssanova": mvb.ssanova(X, Y[:, :2], nbasis=6, lambda_=0.01),
        "unifit": mvb.unifit(X, r),
        "unilps": mvb.unilps(X, Y[:, 0], "binomial", **few),
        "lb": libra.lb(X, Y[:, 0], family="binomial", **path),
        "lb multinomial": libra.lb(X, TABLE.g, family="multinomial", **path),
        "iss": libra.iss(X, r),
        "cv_lb": libra.cv_lb(X, r, foldid=FOLDS, plot_it=False, **path),
        "cv_iss": libra.cv_iss(X, r, foldid=FOLDS, plot_it=False),
        "ggm": libra.ggm(X, **path),
        "oem": oem.oem(X, r, **groups, **few),
        "oem_xtx": oem.oem_xtx(X.T @ X / len(X), X.T @ r / len(X), **few),
        "big_oem": oem.big_oem(X, Y[:, 0], "binomial", **few),
        "cv_oem": oem.cv_oem(X, Y[:, 0], ["lasso", "mcp"], family="binomial", **validated),
        "xval_oem": oem.xval_oem(X, r, **validated),
        "oemfit": oem.oemfit(X, r, **few),
        "cv_oemfit": oem.cv_oemfit(X, r, **validated),
        "OEMRegressor": OEMRegressor().fit(X, r),
    }
    on_frames = {
        "mvblps path": mvb.mvblps(FRAME, LABELS, search="path", standardize=True, **few),
        "structfit cv": mvb.structfit(FRAME, LABELS, tuning="cv", **validated),
        "MVBClassifier": MVBClassifier(nlambda=5).fit(FRAME, Y),
        "OEMClassifier": OEMClassifier(lambda_=0.02).fit(FRAME, TABLE.b),
    }
    right, smooth = CODINGS["scale"], {"nbasis": 6, "lambda_": 0.01}
    on_tables = {
        **{f"unifit {name}": mvb.unifit(f"r ~ {text}", TABLE) for name, text in CODINGS.items()},
        "mvbfit formula": mvb.mvbfit(f"a + b ~ {right}", data=TABLE, weights="count"),
        "mvbfit constant": mvb.mvbfit("a + b + c ~ 1", data=TABLE),
        "mvblps formula": mvb.mvblps(f"cbind(a, b) ~ {CODINGS['factors']}", data=TABLE, **few),
        "stepfit formula": mvb.stepfit(f"a + b ~ {right}", data=TABLE),
        "structfit formula": mvb.structfit(f"a + b + c ~ {right}", data=TABLE, **few),
        "mvbme formula": mvb.mvbme(f"a ~ {right}", z="site", data=TABLE),
        "ssanova formula": mvb.ssanova("a + c ~ u * g + w", data=TABLE, linear=["w"], **smooth),
        "ssanova factor": mvb.ssanova(
            TABLE[["u", "g"]], Y[:, 0], interactions=[("u", "g")], **smooth
        ),
        "patternsearch formula": mvb.patternsearch("a ~ I(u > 0) + flag", data=TABLE),
        "unilps formula": mvb.unilps("c ~ .", TABLE[["c", "u", "g"]], "binomial", **few),
        "lb formula": libra.lb(f"r ~ {right}", data=TABLE, **path),
        "oem formula": oem.oem(f"r ~ {CODINGS['poly']}", data=TABLE, **few),
        "xval_oem formula": oem.xval_oem(f"r ~ {right}", data=TABLE, **validated),
        "oemfit formula": oem.oemfit(f"r ~ {CODINGS['factors']}", TABLE, **few),
        "cv_oemfit formula": oem.cv_oemfit(f"r ~ {right}", TABLE, **validated),
    }
    patterns = mvb.patternsearch(risks, Y[:, 0])
    slopes = mvb.mvbme(X, Y[:, 0], TABLE.site, intercept=True, random_design=X[:, :1])
    others = {
        "mvbme slopes": slopes,
        "scramble": patterns.scramble(5, rng=0),
        "wald_test": on_arrays["mvbfit"].wald_test(covariate=1),
        "summary": on_arrays["mvbfit"].summary(),
        "mvb_simu": mvb.mvb_simu(np.ones((3, 3)), X[:9], rng=0),
        "distribution": mvb.MultivariateBernoulli([0.3, -1, 0.5]),
        "lb prediction": on_arrays["lb"].predict(X[:4]),
        "lb coefficients": on_arrays["lb"].predict(type="coefficients"),
    }
    by_input = {
        "array": on_arrays,
        "frame": on_frames,
        "table": on_tables,
        "risks": {"patternsearch": patterns},
        "labels": {"ising": libra.ising(LABELS, **path)},
        "levels": {"potts": libra.potts(TABLE[["g", "level", "a"]], **path)},
        "matrices": {"unifit matrix": mvb.unifit("r ~ m - 1", MATRICES)},
        None: others,
    }
    return {name: (fit, new) for new, fits in by_input.items() for name, fit in fits.items()}


@functools.cache
def later_samples():
    """The same for the classes that the second release added."""
    return {
        "mvbnet cv": (mvb.mvbnet(X, Y, tuning="cv", foldid=FOLDS), "array"),
        "stability": (mvb.stability(mvb.mvbnet, X, Y, replicates=4, rng=0), None),
        "compare_groups": (mvb.compare_groups(X, Y, FOLDS % 2, rng=0), None),
    }


@functools.cache
def rating_samples():
    """The same for networks of ratings."""
    y = TABLE[["a", "level"]].assign(r=TABLE.r.clip(-2, 2).round())
    return {
        "mvbnet ratings": (mvb.mvbnet(X, y, ordinal=True), "array"),
        "evidence ratings": (mvb.evidence(X, y, ordinal=True, chains=2, sweeps=200), "array"),
    }


@functools.cache
def third_samples():
    """The same for the designs, the posteriors and the grouped labels of the third release."""
    table = TABLE.assign(stratum=np.arange(len(TABLE)) // 40, psu=np.arange(len(TABLE)) // 5 % 8)
    design = {"weights": "count", "weight_type": "sampling", "cluster": "psu", "strata": "stratum"}
    formula, gaps = "a + b + c ~ u + g", table.assign(a=table.a.where(table.index % 7 > 0))
    many = 1 * (np.random.RandomState(2).logistic(size=(len(X), 21)) < X[:, :1] + Y[:, :1] - 0.5)
    on_tables = {
        "mvbfit design": mvb.mvbfit(formula, table, domain="flag", **design),
        "mvbfit clusters": mvb.mvbfit(formula, table, cluster=np.arange(len(table)) // 4),
        "mvbfit missing": mvb.mvbfit(formula, gaps, missing="marginalize"),
        "unifit design": mvb.unifit("r ~ u + g", table, **design),
        "mvblps design": mvb.mvblps(formula, table, tuning="bgacv", adjust=["g"], **design),
        "mvbnet design": mvb.mvbnet(formula, table, adjust=["g"], **design),
        "evidence design": mvb.evidence(formula, table, chains=2, sweeps=50, rng=0, **design),
        "mvbme bar": mvb.mvbme("a + b ~ u + (1 + u | site)", table, random_terms=[0]),
    }
    others = {
        "stability formula": mvb.stability(mvb.mvblps, formula, table, replicates=4, rng=0),
        "compare_groups strength": mvb.compare_groups(X, Y, FOLDS % 2, rng=0),
        "cv summary": samples()["xval_oem"][0].summary(),
    }
    by_input = {
        "table": on_tables,
        "array": {"grouped labels": MVBClassifier().fit(X, many).fit_},
        None: others,
    }
    return {name: (fit, new) for new, fits in by_input.items() for name, fit in fits.items()}


@functools.cache
def exact_samples():
    """The same for the posterior on the exact likelihood."""
    options = {"likelihood": "exact", "max_order": 3, "chains": 2, "sweeps": 100}
    return {"evidence exact": (mvb.evidence("a + b + c ~ u + g", TABLE, **options), "table")}


@functools.cache
def check_samples():
    """The same for the check of a fit, and for a fit that remembers its design's columns."""
    table = TABLE.assign(psu=np.arange(len(TABLE)) // 5)
    fit = mvb.mvbfit("a + b + c ~ u + g", table, cluster="psu")
    return {"check": (fit.check(table), None), "mvbfit named design": (fit, "table")}


@functools.cache
def genotype_samples():
    """The same for a scan, and for a screened fit with alternatives."""
    counts = np.random.RandomState(3).binomial(2, 0.3, (len(Y), 12))
    counts[:, :2] = np.where(np.arange(len(Y)) % 4, Y[:, 0], 1 - Y[:, 0])[:, None]
    with tempfile.TemporaryDirectory() as folder:
        genomes.write_counts(f"{folder}/g", counts)
        x = mvb.read_plink(f"{folder}/g")
        fits = {"scan": mvb.scan(x, Y), "mvblps genotypes": mvb.mvblps(x, Y, tuning="ebic")}
        del x  # Windows cannot remove a mapped file
    return {name: (fit, None) for name, fit in fits.items()}


@functools.cache
def repeated_samples():
    """The same for correlated random effects, and for a formula that keeps a lag's step."""
    table = TABLE.assign(day=2 * TABLE.groupby("site").cumcount())
    return {
        "mvbme correlated": (mvb.mvbme("a + b ~ u + (1 | site)", TABLE, correlated=True), "table"),
        "mvbfit lag": (mvb.mvbfit("a + b ~ lag(a, by=site, time=day)", table), None),
    }
