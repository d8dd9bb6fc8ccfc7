"""What the import linter cannot see."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mvb
import oem


@pytest.mark.parametrize("package", [mvb, oem])
def test_no_module_takes_a_public_name_from_the_top(package):
    """These load on first use, so the linter could not follow them."""
    for file in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "mvb":
                assert not {alias.name for alias in node.names} & set(mvb.__all__), file
            elif isinstance(node, ast.Import):
                assert "mvb" not in [alias.name for alias in node.names], file


@pytest.mark.parametrize("package", [mvb, oem])
def test_the_estimators_are_found_on_demand(package):
    assert package.__getattr__("estimators").__name__ == f"{package.__name__}.estimators"
    with pytest.raises(AttributeError, match="no attribute 'estimator'"):
        package.estimator  # noqa: B018


def test_every_public_name_is_listed_and_found():
    assert set(mvb.__all__) <= set(dir(mvb))
    assert set(mvb._HOMES) <= set(mvb.__all__)
    for name in mvb.__all__:
        assert getattr(mvb, name).__name__.rpartition(".")[2] == name


FIRST_USE = """
import sys
from concurrent.futures import ThreadPoolExecutor
import mvb, oem
assert not [name for name in sys.modules if name.startswith(("mvb._m", "mvb.libra"))]
with ThreadPoolExecutor(8) as pool:
    print(len(set(pool.map(lambda name: getattr(mvb, name), mvb.__all__ * 2))))
"""


def test_methods_load_on_first_use_from_any_thread():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True)
    assert (done.stderr, done.stdout.strip()) == ("", str(len(mvb.__all__)))
