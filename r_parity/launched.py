"""R in another process, through mvb-rscript."""

import functools
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

import pytest

import mvb


def command() -> list[str]:
    """The wheel's own script, unless mvb is imported from a checkout."""
    if Path(mvb.__file__).is_relative_to(sysconfig.get_path("platlib")):
        return [str(shutil.which("mvb-rscript", path=sysconfig.get_path("scripts")))]
    return [sys.executable, "-m", "mvb._r.launcher"]


@functools.cache
def _has(package: str) -> bool:
    code = f"quit(status = !nzchar(system.file(package = '{package}')))"
    return bool(shutil.which("Rscript")) and subprocess.call(["Rscript", "-e", code]) == 0


def require(*packages: str) -> None:
    for package in ("stats", *packages):
        if not _has(package):
            required = package in os.environ.get("R_PARITY_REQUIRE", "").split(",")
            (pytest.fail if required else pytest.skip)(f"needs R and its package {package}")


class Launcher:
    """With a cache of its own, which the processes of one test run share."""

    def __init__(self, factory: pytest.TempPathFactory) -> None:
        require()
        base = factory.getbasetemp()
        cache = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "r-cache"
        self.environment = {"MVB_CACHE_DIR": str(cache)} | dict(os.environ)
        self.folder = factory.mktemp("r")

    def run(self, *arguments: Any, env: dict[str, str] | None = None, **options: Any) -> Any:
        options = {"cwd": self.folder, "capture_output": True, "text": True} | options
        words = [*command(), *map(str, arguments)]
        return subprocess.run(words, env=self.environment | (env or {}), timeout=900, **options)

    def output(self, *arguments: Any, **options: Any) -> str:
        done = self.run(*arguments, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
