"""Every form of x gives the sums of its float64 copy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mvb
import oem
from mvb import _core
from mvb._base.rows.block import Block, compressed_columns
from mvb._base.rows.scaling import Scaling
from mvb._model.distribution.family import family_of
from mvb._model.distribution.terms import terms_up_to
from tests.core.test_kernels import kernels  # noqa: F401

ROWS, COLUMNS = 1203, 14
FORMS = {
    "float32": lambda x: x.astype(np.float32),
    "bytes": lambda x: x.astype(np.uint8),
    "signed bytes": lambda x: x.astype(np.int8),
    "bytes by column": lambda x: np.asfortranarray(x, np.uint8),
    "float32 by column": lambda x: np.asfortranarray(x, np.float32),
    "strided": lambda x: np.repeat(x[::-1], 2, axis=1).astype(np.int8)[::-1, ::2],
    "sparse": lambda x: sparse.csc_array(x.astype(float)),
}


def counts(rng, share):
    return rng.integers(1, 256, (ROWS, COLUMNS)) * (rng.random((ROWS, COLUMNS)) < share)


def as_floats(x):
    return x.toarray() if sparse.issparse(x) else x.astype(float)


@pytest.mark.parametrize("form", FORMS)
def test_cross_products_by_fold(kernels, form):  # noqa: F811
    rng = np.random.default_rng(0)
    x, (shift, scale) = FORMS[form](counts(rng, 0.4)), rng.normal(size=(2, COLUMNS))
    y, weights = rng.random((2, ROWS))
    folds = rng.integers(3, size=ROWS, dtype=np.int32)
    z = np.c_[np.ones(ROWS), (as_floats(x) - shift) * scale, y]
    held = compressed_columns(x) if sparse.issparse(x) else x
    design = _core.DenseDesign(held, shift, scale, True, False)
    for fold, found in enumerate(design.cross_products(y, weights, folds, 3)):
        assert_allclose(found, (z.T * weights * (folds == fold)) @ z, 1e-10)
    assert_allclose(design.column_sums(weights)[:, 0], weights @ z[:, :-1], 1e-10)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("outcomes", [1, 3])
@pytest.mark.parametrize(
    ("form", "share", "kind"),
    [("bytes", 0.4, "DenseLoss"), ("sparse", 0.4, "DenseLoss"), ("sparse", 0.03, "SparseLoss")],
)
def test_losses_agree(form, share, kind, outcomes, gaps):
    rng, family = np.random.default_rng(0), family_of(terms_up_to(outcomes, 2))
    x, weights = FORMS[form](counts(rng, share)), rng.random(ROWS)
    unknown = rng.integers(2**outcomes, size=ROWS, dtype=np.int32) * (rng.random(ROWS) < 0.3 * gaps)
    y = rng.integers(2**outcomes, size=ROWS, dtype=np.int32) & ~unknown
    scaling = Scaling(as_floats(x).mean(axis=0), 1 / as_floats(x).std(axis=0), True)
    found, expected = (
        Block(held, y, weights, unknown=unknown if gaps else None).loss(
            scaling, family, weights.sum(), reused=False
        )
        for held in (x, as_floats(x))
    )
    assert outcomes == 1 or type(found).__name__ == kind
    every = list(range(found.size))
    beta, inside = np.zeros(found.size), every[::4]
    beta[inside] = rng.normal(size=len(inside)) / 5
    for job in (
        lambda loss: loss.evaluate(beta, every, inside, True),
        lambda loss: loss.border(beta, inside, every),
        lambda loss: [loss.gram(inside, every)],
    ):
        for ours, theirs in zip(job(found), job(expected), strict=True):
            assert_allclose(ours, theirs, 1e-10, 1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.uint8, np.int8])
def test_narrow_memory_maps_are_read_in_place(tmp_path, dtype):
    rng = np.random.default_rng(0)
    x, y = counts(rng, 0.9).astype(dtype), rng.integers(2, size=(ROWS, 2))
    maps = []
    for held in (x, x.astype(np.int16)):  # the second is converted
        np.save(path := tmp_path / f"{len(maps)}.npy", held)
        maps.append(np.load(path, mmap_mode="r"))
    assert_array_equal(*(mvb.mvbfit(held, y).beta for held in maps))
    assert_array_equal(*(oem.big_oem(held, y[:, 0], penalty="lasso").beta[0] for held in maps))
