"""What a release offered is still there. The record only grows.

`python -m tests.shared.test_surface` adds what the installed packages offer, for a release.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.shared.contents import fields, is_ours
from tests.shared.samples import later_samples, samples, third_samples

RECORD = Path(__file__).parent / "stored" / "surface.json"
MODULES = ("mvb", "mvb.datasets", "mvb.estimators", "mvb.libra", "oem", "oem.estimators")

# Objects inside results, whose fields the manual names: a sample, and its field.
PARTS = [
    ("mvblps", "path"),
    ("mvblps", "outcomes"),
    ("mvblps", "covariates"),
    ("patternsearch", "step1"),
    ("oem", "beta"),
]


def arguments(function):
    """A signature without annotations, in words: "x", "y=None", "*", "**options"."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    words = [str(p) for p in bare]
    keyword = [p.kind is p.KEYWORD_ONLY for p in bare]
    if any(keyword) and not any(p.kind is p.VAR_POSITIONAL for p in bare):
        words.insert(keyword.index(True), "*")
    return words


def defined_here(value):
    return getattr(value, "__module__", "").partition(".")[0] in ("mvb", "oem")


def surface():
    """From each public name to its arguments, its bases or its fields."""
    found, classes = {}, {}
    for module in map(import_module, MODULES):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", [name for name in own if name[0] != "_"]):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                classes[path] = value
            elif callable(value):
                found[f"{path}()"] = arguments(value)

    instances = {}
    for fit, _ in (samples() | later_samples() | third_samples()).values():
        instances.setdefault(type(fit), []).append(fit)
    for path, kind in classes.items():
        builtin = [base.__name__ for base in kind.__mro__ if base.__module__ == "builtins"]
        found[f"{path} bases"] = builtin + [k for k, v in classes.items() if issubclass(kind, v)]
        if not issubclass(kind, Warning) and not hasattr(kind, "summary"):
            found[f"{path}()"] = arguments(kind)
        for name, member in inspect.getmembers(kind, inspect.isroutine):
            if name[0] != "_" and defined_here(member) and callable(member):
                found[f"{path}.{name}()"] = arguments(member)
        if kind in instances:
            found[f"{path} fields"] = sorted({k for fit in instances[kind] for k in fields(fit)})
        if kind in instances and hasattr(kind, "plot"):
            plots = {k: v for fit in instances[kind] for k, v in fit._plots().items()}
            found[f"{path} default plot"] = [next(iter(plots))]
            for name, plot in plots.items():
                found[f"{path}.plot({name!r})"] = [
                    "*",
                    *(w for w in arguments(plot)[1:] if w != "*"),
                ]
    for name, field in PARTS:
        part = getattr(samples()[name][0], field)
        assert is_ours(part)
        found[f"{name}(...).{field} fields"] = sorted(fields(part))
    return found


def broken_calls(old, new):
    """Why a call that the arguments `old` took would fail, or mean something else, under `new`."""

    def parsed(words):
        end = next((i for i, word in enumerate(words) if word[0] == "*"), len(words))
        defaults = dict(word.partition("=")[::2] for word in words if word != "*")
        return list(defaults)[:end], defaults

    (old_order, old), (new_order, new) = parsed(old), parsed(new)
    if new_order[: len(old_order)] != old_order:
        yield f"the positions were {old_order}"
    for name, default in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif default and new[name] != default:
            yield f"the default of {name} was {default}"
    for name, default in new.items():
        if name not in old and name[0] != "*" and not default:
            yield f"{name} is new and has no default"


def test_the_released_surface_is_still_there():
    today, faults = surface(), []
    for name, released in json.loads(RECORD.read_text()).items():
        if name not in today:
            faults.append(f"{name} is gone")
        elif name.endswith(")"):
            faults += [f"{name}: {fault}" for fault in broken_calls(released, today[name])]
        else:
            faults += [f"{name} lack {word}" for word in released if word not in today[name]]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        ("x=None y=1 z=2 tol=3 * more=4 **options", None),
        ("y=1 x * tol=3 **options", "positions"),
        ("x * y=1 tol=3 **options", "positions"),
        ("x y=2 * tol=3 **options", "default of y"),
        ("x y=1 * **options", "tol is gone"),
        ("x y=1 * tol=3", "options is gone"),
        ("x y=1 * tol=3 more **options", "more is new"),
    ],
)
def test_breaks_are_recognized(new, fault):
    faults = list(broken_calls(["x", "y=1", "*", "tol=3", "**options"], new.split()))
    assert [fault in text for text in faults] == ([True] if fault else [])


if __name__ == "__main__":
    if RECORD.exists():
        test_the_released_surface_is_still_there()
    lines = [
        f"{json.dumps(name)}: {json.dumps(words)}" for name, words in sorted(surface().items())
    ]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
