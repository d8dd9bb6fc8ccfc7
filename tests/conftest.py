import sys

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from problems import jobs

matplotlib.use("Agg")

# Seeded and quick by default. `--hypothesis-profile=search` tries many new examples.
PATIENT = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("search", PATIENT, max_examples=400, derandomize=False)
settings.register_profile("seeded", PATIENT, max_examples=25, derandomize=True)
if settings.get_current_profile_name() != "search":
    settings.load_profile("seeded")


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
