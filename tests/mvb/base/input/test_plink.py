"""PLINK's files as a matrix."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvb
import oem
from problems import genomes

pytestmark = pytest.mark.filterwarnings("ignore:the score statistics are inflated")

RANDOM = np.random.default_rng(0)
# More rows and variants than a tile of the kernel, and a last byte that is not full.
COUNTS = RANDOM.binomial(2, RANDOM.uniform(0.1, 0.9, 600), (2087, 600)) * 1.0
COUNTS[:, 300:][RANDOM.random((2087, 300)) < 0.02] = np.nan
COUNTS[:, 1], COUNTS[:, 2], COUNTS[:, 3], COUNTS[:, 4] = COUNTS[:, 0], 2 - COUNTS[:, 0], 2, np.nan
NAMES = np.array([f"s{i}" for i in range(len(COUNTS))])
Y = pd.DataFrame(1 * (COUNTS[:, [7, 9]] + RANDOM.logistic(size=(2087, 2)) > 1), NAMES, ["a", "b"])


def filled(counts):
    means = np.nansum(counts, axis=0) / np.maximum(np.isfinite(counts).sum(axis=0), 1)
    return np.where(np.isnan(counts), means, counts)


@pytest.fixture
def prefix(tmp_path):
    genomes.write_counts(tmp_path / "g", COUNTS)
    return tmp_path / "g"


def test_it_reads_what_plink_writes(tmp_path):
    if not shutil.which("plink2"):
        pytest.skip("needs plink2")
    for options in ("--dummy 203 50 0.05 acgt --seed 1 --make-bed", "--bfile g --export A"):
        command = f"plink2 {options} --out g --threads 1 --memory 700".split()
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    x, table = mvb.read_plink(tmp_path / "g.bed"), pd.read_csv(tmp_path / "g.raw", sep="\t")
    calls = table.iloc[:, 6:]
    counts_a1 = calls.columns == x.variants["id"] + "_" + x.variants["a1"]
    assert_allclose(x, filled(np.where(counts_a1, calls, 2 - calls)))
    assert_array_equal(x.samples.index, table["IID"])
    assert_array_equal(x.variants["missing"], calls.isna().sum())


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("count", [1, 5, 19])
def test_products_are_those_of_the_dense_matrix(prefix, count, rough):
    rows, ages = RANDOM.permutation(2087)[:2060], pd.DataFrame({"age": np.arange(2087.0)}, NAMES)
    x = mvb.read_plink(prefix, samples=NAMES[rows], covariates=ages / 2087)
    shift, values = RANDOM.random(601), RANDOM.normal(size=(rows.size, count))
    dense = np.column_stack([rows / 2087, filled(COUNTS[rows])]) - shift
    found = []
    for threads in (1, 2):
        with mvb.num_threads(threads):
            found.append(np.vstack([sums for _, sums in x.products(values, 1, shift, rough)]))
    expected = np.column_stack([dense.T @ values, dense.T**2 @ values[:, -1]])
    assert_allclose(found[0], expected, atol=1e-3 if rough else 1e-10)
    assert_array_equal(*found)


def test_gaps_constants_and_copies_are_counted(prefix):
    note = f"2 are monomorphic and 2 are copies.*{np.isnan(COUNTS).sum():,} missing calls"
    x = mvb.read_plink(prefix)
    assert (
        pd.Series([repr(x), mvb.scan(x, Y).summary()])
        .str.replace("\n", " ")
        .str.contains(note)
        .all()
    )
    assert np.isnan(mvb.scan(x, Y, weights=RANDOM.uniform(0.5, 2, 2087)).z[3:5]).all()


def test_samples_are_matched_by_identifier(prefix):
    rows, weights = RANDOM.permutation(2087)[:500], pd.Series(1 + np.arange(2087) % 3, NAMES)
    x, y, dense = mvb.read_plink(prefix), Y.iloc[rows], filled(COUNTS[rows])
    expected = mvb.scan(dense, y, weights=weights.iloc[rows]).z
    assert_allclose(mvb.scan(x, y, weights=weights).z, expected, atol=1e-9)
    assert_allclose(mvb.scan(x, {"a": y.a, "b": Y.b}, weights=weights).z, expected, atol=1e-9)
    assert_allclose(mvb.scan(x, Y.reset_index(drop=True)).z, mvb.scan(x, Y[::-1]).z, atol=1e-9)
    fit = mvb.mvblps(x, Y, tuning="ebic")
    assert fit.log_loss(x, Y[::-1]) == pytest.approx(fit.log_loss(filled(COUNTS), Y))
    assert_allclose(fit.check(x, Y[::-1]).outcomes, fit.check(filled(COUNTS), Y).outcomes, 1e-6)
    given = Y[["a"]]
    assert_allclose(fit.predict(x, given=given[::-1]), fit.predict(filled(COUNTS), given=given))


def test_predictions_count_the_allele_of_the_fit(prefix, tmp_path):
    fit = mvb.mvblps(mvb.read_plink(prefix), Y, tuning="ebic")
    genomes.write_counts(tmp_path / "new", 2 - COUNTS[:, :20])
    bim = tmp_path / "new.bim"
    bim.write_text(text := bim.read_text().replace("A\tG", "G\tA"))
    assert_allclose(fit.predict(mvb.read_plink(tmp_path / "new")), fit.predict(filled(COUNTS)))
    bim.write_text(text.replace("G\tA", "C\tT"))
    with pytest.raises(ValueError, match="counts allele A of 'rs7'"):
        fit.predict(mvb.read_plink(tmp_path / "new"))


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_oem_reads_them_in_place(prefix, family):
    x, y = mvb.read_plink(prefix, samples=NAMES[:200]), Y.a[:200]
    options = {
        "family": family,
        "nlambda": 6,
        "lambda_min_ratio": 0.4,
        "foldid": np.arange(200) % 3,
    }
    ours, dense = (oem.cv_oem(own, y, **options) for own in (x, np.asarray(x)))
    assert_allclose(ours.cvm, dense.cvm, rtol=1e-6)
    assert_allclose(ours.predict(x), dense.predict(np.asarray(x)), atol=1e-5)


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        ("bed", lambda b: b"xy" + b[2:], "not a PLINK .bed"),
        ("bed", lambda b: b[:2] + b"\0" + b[3:], "sample-major"),
        ("bed", lambda b: b[:-1], "2,087 samples of its .fam"),
        ("fam", lambda b: b + b"f s 0 0 0 1\n" * 2, "2,089 samples of its .fam"),
        ("fam", lambda b: b[: b.rindex(b"f2086")], "has calls for more samples"),
        ("fam", lambda b: b.replace(b" s1 ", b" s0 "), "lacks 1 of the 2,087 .* 's1'"),
        ("bim", lambda b: b.replace(b"rs5\t", b""), "six fields"),
    ],
)
def test_broken_files_are_refused(prefix, suffix, change, message):
    file = prefix.with_suffix(f".{suffix}")
    file.write_bytes(change(file.read_bytes()))
    with pytest.raises(ValueError, match=message):
        mvb.scan(mvb.read_plink(prefix), Y)


def test_bad_identifiers_and_covariates_are_refused(prefix):
    with pytest.raises(ValueError, match="samples repeats the identifiers 's1'"):
        mvb.read_plink(prefix, samples=["s1", "s1"])
    with pytest.raises(ValueError, match="covariates lacks 1 of"):
        mvb.read_plink(prefix, covariates=Y[1:])
    with pytest.raises(ValueError, match="covariate 'a' is missing for 's0'"):
        mvb.read_plink(prefix, covariates=Y.shift())
    with pytest.raises(FileNotFoundError, match=r"other\.bed"):
        mvb.read_plink(prefix.with_name("other"))


def test_variants_without_names_get_their_places(prefix):
    bim = prefix.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("rs0\t", ".\t").replace("rs1\t", ".\t"))
    assert mvb.read_plink(prefix).names[:3] == (".@1:1:A:G", ".@1:101:A:G", "rs2")
