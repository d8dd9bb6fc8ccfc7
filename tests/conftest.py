import sys

import matplotlib
import pytest

from benchmarks import jobs

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def shared():
    if not jobs.SHARED.is_dir():
        pytest.skip(f"needs the real data sets in {jobs.SHARED}")
    return jobs.SHARED
