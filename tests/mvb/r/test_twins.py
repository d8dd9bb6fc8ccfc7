"""Every public function of Python's, and every method of MVB's fits, can be reached from R."""

import inspect
import re

import pytest

import mvb
import oem
from mvb._r.launcher import SOURCES

# Where the twin is not the same name with dots: an export, or a generic that has a method.
RENAMED = {
    "ssanova": "mvb.ssanova",
    "scan": "mvb.scan",  # base R has a scan
    "table": "as.data.frame",
    "coalminers": "mvb.data",
    "myopia": "mvb.data",
    "get_num_threads": "mvb.threads",
    "set_num_threads": "mvb.threads",
    "num_threads": "mvb.threads",
    "instruction_set": "mvb.instruction.set",
    "forest_plot": "plot",
    "log_loss": "log_loss",  # R would take log.loss for a method of log
    "coef_table": "tidy",
    "conf_int": "confint",
    "lrt": "anova",
    "graph": "adjacency",
}
# Methods whose answer is a field of R's list, or a comparison with one.
FIELDS = {
    "flipped": "flipped",
    "false_rate": "false.rate",
    "bounds": "edge.bound",
    "coefficients": "coefficients",
    "stable": "frequency",
    "stable_edges": "edge.frequency",
}


def reachable(package):
    text = (SOURCES / package / "NAMESPACE").read_text()
    exports = re.findall(r"[\w.]+", " ".join(re.findall(r"export\((.*?)\)", text, re.S)))
    return {*exports, *re.findall(r"S3method\((?:\w+::)?([\w.]+)", text)}


def public(module, is_kind):
    names = getattr(module, "__all__", None) or [n for n in vars(module) if not n.startswith("_")]
    found = {name: getattr(module, name) for name in names}
    return {
        k: v for k, v in found.items() if is_kind(v) and v.__module__.startswith(("mvb", "oem"))
    }


def without_twin(names, package):
    return {n for n in names if RENAMED.get(n, n.replace("_", ".")) not in reachable(package)}


@pytest.mark.parametrize(
    ("module", "package"), [(mvb, "MVB"), (mvb.datasets, "MVB"), (mvb.libra, "Libra"), (oem, "oem")]
)
def test_every_function_has_a_twin(module, package):
    functions = public(module, inspect.isfunction)
    assert functions and without_twin(functions, package) == set()


def test_every_method_of_a_result_has_a_twin():
    results = [kind for kind in public(mvb, inspect.isclass).values() if hasattr(kind, "summary")]
    methods = {name for kind in results for name, _ in inspect.getmembers(kind, inspect.isfunction)}
    assert without_twin((name for name in methods if name[0] != "_"), "MVB") == set(FIELDS)
    code = "".join(path.read_text() for path in (SOURCES / "MVB" / "R").iterdir())
    assert all(f" {field} = " in code for field in FIELDS.values())
