import _thread
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import mvb
import oem
from mvb._base.caching import cached_property
from mvb._base.runtime import interruptibly
from problems import jobs
from tests.shared.fits import FITS

X, Y = jobs.random_model(3000, 4, 3, 3)
MANY = np.random.default_rng(0).integers(2, size=(3000, 20))


@pytest.mark.parametrize("function", [mvb.mvbfit, mvb.mvblps, mvb.structfit])
def test_relabelled_outcomes_give_the_same_model(function):
    options = {} if function is mvb.mvbfit else {"lambda_": [0.01]}
    plain, moved = (function(X, y, 3, **options).predict(X) for y in (Y, Y[:, [2, 0, 1]]))
    assert_allclose(moved, plain[:, [2, 0, 1]], atol=1e-5)


def test_flipped_outcomes_give_the_same_unpenalized_model():
    assert_allclose(mvb.mvbfit(X, 1 - Y).predict(X), 1 - mvb.mvbfit(X, Y).predict(X), atol=1e-8)


def test_fits_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda fit: fit(), [*FITS.values()] * 2))
    for fit, result in zip([*FITS.values()] * 2, results, strict=True):
        assert_array_equal(result, fit())


@pytest.fixture
def interruptible():
    """A process that a shell starts in the background ignores Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    "endless",
    [
        lambda: mvb.mvbfit(X, MANY),
        lambda: mvb.mvblps(X, MANY),
        lambda: mvb.mvbnet(X, MANY, tuning="cv", nfolds=1000),
        lambda: mvb.libra.ising(MANY, 10, 1e-3, trate=1e4),
        lambda: oem.cv_oem(X, Y[:, 0], family="binomial", nfolds=3000),
        lambda: mvb.evidence(X, Y, sweeps=10**6),
    ],
)
@pytest.mark.filterwarnings("ignore:reaching t")
def test_ctrl_c_stops_a_fit(endless, interruptible):
    # The timer's thread runs only if the fit has released the GIL.
    timer, start = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]), time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            endless()
    finally:
        timer.cancel()
    assert time.monotonic() - start < 10
    assert mvb.mvbfit(X, Y).converged


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_a_fit_survives_a_half_done_import_in_another_thread(monkeypatch):
    expected = mvb.mvbfit(X, Y).beta
    monkeypatch.setitem(sys.modules, "scipy.sparse", ModuleType("scipy.sparse"))
    assert_array_equal(mvb.mvbfit(X, Y).beta, expected)


def test_importing_loads_no_optional_library():
    loaded = python("import sys, mvb, oem; print(*sys.modules)").stdout.split()
    assert "mvb._core" in loaded
    optional = {
        "matplotlib",
        "networkx",
        "sklearn",
        "dask",
        "rpy2",
        "pandas",
        "formulaic",
        "polars",
        "narwhals",
        "scipy",
        "tqdm",
    }
    assert not optional & set(loaded)


def test_a_missing_extra_names_its_install_command():
    error = python("import sys; sys.modules['sklearn'] = None; import oem.estimators").stderr
    assert 'pip install ".[sklearn]"' in error


def test_a_linear_operator_is_not_taken_for_a_sparse_matrix():
    with pytest.raises(ValueError, match=r"^x "):
        mvb.mvbfit(aslinearoperator(X), Y)


def test_an_unknown_choice_lists_the_valid_ones():
    with pytest.raises(ValueError, match=r"'aic', 'bic', 'gacv', 'bgacv'.*; got 'best'"):
        mvb.mvblps(X, Y, tuning="best")
    with pytest.raises(ValueError, match="lambda_ must not be negative"):
        oem.oem(X, Y[:, 0], **{"lambda": [1, -1]})


def test_a_long_factorization_hears_ctrl_c(interruptible):
    release = threading.Event()

    def deaf(matrix):
        _thread.interrupt_main()
        release.wait(10)
        return matrix

    with pytest.raises(KeyboardInterrupt):
        interruptibly(deaf, np.empty((600, 600)))
    release.set()
    assert interruptibly(np.trace, np.eye(600), 0) == 600


def test_a_cached_property_holds_no_lock():
    """A lock would be inherited, still held, by a process that is forked meanwhile."""
    meeting = threading.Barrier(2, timeout=10)

    class Rows:
        @cached_property
        def moments(self):
            return meeting.wait()

    first, second = Rows(), Rows()
    (other := threading.Thread(target=lambda: first.moments)).start()
    found = second.moments
    other.join()
    assert {first.moments, found} == {0, 1}
