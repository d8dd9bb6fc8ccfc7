"""The manual as a site: sphinx-build -W docs site."""

import re
from importlib import import_module
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

from mvb._base.output.result import Result

project = html_title = "mvb-oem"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
html_math_renderer = "mathml"

templates_path = exclude_patterns = ["_templates"]
default_role, autodoc_typehints = "literal", "none"
_MODULES = ("mvb", "mvb.datasets", "mvb.estimators", "mvb.libra", "oem", "oem.estimators")
_public = {
    module.__name__: [name for name in module.__all__ if callable(getattr(module, name))]
    for module in map(import_module, _MODULES)
}
_public["oem"] = [name for name in _public["oem"] if name not in _public["mvb"]]
autosummary_context = {"public": _public}
# Some file systems could not tell these classes from their functions.
autosummary_filename_map = {
    f"mvb.{name}": f"mvb.{name}-class" for name in ("Evidence", "Scan", "Stability")
}
numpydoc_show_class_members = False
# Every public object has a summary, known sections in order, and no parameter that it lacks.
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "SS01", "SS03", "PR02", "PR07", "PR10"}


def _with_contents(_: Any, page: str, source: list[str]) -> None:
    """The sidebar follows the index's lists, so that the index stays plain Markdown."""
    if page != "index":
        return
    for heading, items in re.findall(r"^## (.*)\n\n((?:- .*\n)+)", source[0], re.MULTILINE):
        entries = re.sub(r"- \[(.*?)\]\((.*?)\.\w+\).*", r"\1 <\2>", items)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```\n"


def _without_fields(
    app: Any, kind: str, name: str, target: Any, *_: Any
) -> tuple[str, None] | None:
    """Users never construct a result, so its signature would only repeat its attributes."""
    return ("", None) if isinstance(target, type) and issubclass(target, Result) else None


def _is_for_the_fits(app: Any, kind: str, name: str, *_: Any) -> bool | None:
    """Users index genotypes, and read their tables. The fits call the rest."""
    is_genotypes = app.env.temp_data.get("autodoc:class") == "Genotypes"
    return (is_genotypes and name not in ("names", "samples", "variants")) or None


def _write_math(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw with no script, and so with no network."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("source-read", _with_contents)
    app.connect("autodoc-process-signature", _without_fields)
    app.connect("autodoc-skip-member", _is_for_the_fits)
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
