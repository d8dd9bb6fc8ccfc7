"""What the import linter cannot see."""

import ast
from pathlib import Path

import pytest

import mvb
import oem


@pytest.mark.parametrize("package", [mvb, oem])
def test_no_module_takes_a_public_name_from_the_top(package):
    """The linter overlooks imports of `mvb` itself, which is how it sees those of `_core`."""
    for file in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "mvb":
                assert not {alias.name for alias in node.names} & set(mvb.__all__), file
            elif isinstance(node, ast.Import):
                assert "mvb" not in [alias.name for alias in node.names], file


@pytest.mark.parametrize("package", [mvb, oem])
def test_only_the_estimators_are_found_on_demand(package):
    assert package.__getattr__("estimators").__name__ == f"{package.__name__}.estimators"
    with pytest.raises(AttributeError, match="no attribute 'estimator'"):
        package.estimator  # noqa: B018
