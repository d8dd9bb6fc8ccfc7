"""The R packages, as an R user meets them. Each `check` in scripts/ is a test."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mvb._r.launcher import PACKAGES, SOURCES
from r_parity.launched import Launcher, require

pytestmark = pytest.mark.xdist_group("r_packages")

FOLDER = Path(__file__).parent / "scripts"
SCRIPTS = [path for path in sorted(FOLDER.glob("*.R")) if path.name != "harness.R"]
CHECKS = [
    name for path in SCRIPTS for name in re.findall(r'^check\("(.*?)",', path.read_text(), re.M)
]


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    require("Matrix", "bigmemory", "bit64", "generics", "lme4", "survey")
    return Launcher(tmp_path_factory)


@pytest.fixture(scope="module")
def outcomes(r):
    r.output(FOLDER / "harness.R", *SCRIPTS)
    return dict(line.split("\t") for line in (r.folder / "outcomes").read_text().splitlines())


@pytest.mark.parametrize("name", CHECKS)
def test_in_r(outcomes, name):
    assert outcomes[name] == "passed"


@pytest.mark.parametrize(("file", "count"), [("fits.rds", 16), ("fits-3e547c0.rds", 22)])
def test_fits_that_a_release_saved_predict_as_they_did(r, file, count):
    stored = FOLDER.parent / "stored"
    assert r.output(stored / "fits.R", "check", stored / file).split() == ["TRUE"] * count


@pytest.mark.parametrize("package", PACKAGES)
def test_r_cmd_check(r, package, tmp_path):
    """The examples of the help pages run too."""
    library = r.output("--library").strip()
    shutil.copytree(SOURCES / package, tmp_path / package)
    # The package is installed already, and the repositories have nothing to say about it.
    (tmp_path / "install.log").write_text(f"* DONE ({package})\n")
    (tmp_path / "profile.R").write_text("options(repos = NULL)\n")
    options = ["--no-manual", f"--library={library}", "--install=check:install.log"]
    variables = {"R_LIBS": library, "R_PROFILE_USER": str(tmp_path / "profile.R")}
    done = subprocess.run(
        ["R", "CMD", "check", *options, package],
        cwd=tmp_path,
        env=r.environment | variables | {"MVB_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    # Without CRAN's Libra, data() says that the data sets are absent, and the check repeats it.
    faults = re.findall(
        r"^\* checking (?!contents of .data.).*(?:ERROR|WARNING)", done.stdout, re.M
    )
    assert not faults, done.stdout
