"""One call from R: its arguments matched as R matches them, and its result or its error."""

import importlib
import inspect
import pickle
import warnings
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

from mvb._base.input.labels import tolerating_constant_outcomes
from mvb._base.options.arguments import python_name
from mvb._base.options.shared import check_taken
from mvb._base.output.summary import Summary
from mvb._base.runtime import num_threads

from .values import Ask, from_r, no_one_to_ask, to_r
from .wire import Vector
from .wording import advice_in_r_words, in_r_words, r_name

# The function that takes each wrapper's further options.
_WRAPPED = {
    "oem.cv_oem": "oem.oem",
    "oem.cv_oemfit": "oem.oemfit",
    "mvb.libra.cv_lb": "mvb.libra.lb",
    "mvb.libra.cv_iss": "mvb.libra.iss",
}


def _function(path: str) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


def _parameters(function: Callable[..., Any]) -> list[str]:
    found = inspect.signature(function).parameters.values()
    return [each.name for each in found if each.kind is not each.VAR_KEYWORD]


def match_arguments(given: Mapping[str, Any], known: list[str]) -> dict[str, Any]:
    """By Python's name or R's, and then by a unique prefix among the arguments that remain."""
    whole = {s: s if s in known else python_name(s) for s in given}
    remaining = [name for name in dict.fromkeys(known) if name not in whole.values()]
    matched = {}
    for spelling, name in whole.items():
        names = [name] if name in known else [n for n in remaining if n.startswith(name)]
        if not names:
            raise TypeError(f"unused argument {spelling!r}")
        if len(names) > 1:
            raise TypeError(f"{spelling!r} matches several arguments: {', '.join(names)}")
        if names[0] in matched:
            raise TypeError(f"the argument {r_name(names[0])} is given twice")
        matched[names[0]] = given[spelling]
    return matched


def _holder(fit: Any, name: str) -> Any:
    """A pattern search leaves inference to its final model."""
    return fit if hasattr(fit, name) else getattr(fit, "model", fit)


def _field(result: Any, path: str) -> Any:
    """An attribute, or the value of a method that needs no arguments; None if there is neither."""
    try:
        value = attrgetter(path)(_holder(result, path.partition(".")[0]))
    except AttributeError:
        return None
    value = value() if inspect.ismethod(value) else value
    return advice_in_r_words(value) if isinstance(value, Summary) else value


def _call(name: str, fit: Any, arguments: dict[str, Any], known: list[str]) -> Any:
    function = _function(name) if fit is None else getattr(_holder(fit, name), name)
    known += _parameters(function)
    if name in _WRAPPED:
        known += _parameters(_function(_WRAPPED[name]))
    if name in ("predictive_margins", "marginal_effects"):
        known += {"groups", "random_design"}.intersection(_parameters(fit.predict))
    if name == "mvb.stability":
        arguments["method"] = _function(f"mvb.{arguments['method']}")
        known += _parameters(arguments["method"])
    for option in set(map(python_name, arguments)).difference(known):
        check_taken(option, function.__name__)
    return function(**match_arguments(arguments, known))


def _run(request: Mapping[str, Any], known: list[str], ask: Ask) -> Any:
    """`known` gains the names of the arguments, by which the caller rewords messages."""
    name, fit, arguments = request["name"], request["fit"], dict(request["arguments"] or {})
    if name and fit is not None and not hasattr(_holder(fit, name), name):
        raise ValueError(f"this kind of fit has no {r_name(name)}")
    if (about := arguments.pop("(terms)", None)) is None:
        result = fit if name is None else _call(name, fit, arguments, known)
    else:
        from . import terms

        if fit is None:
            arguments["x"] = terms.coded_columns(arguments["x"], about)
            terms.forget_coding(result := _call(name, fit, arguments, known))
        else:
            arguments |= {k: terms.as_columns(v) for k, v in arguments.items() if k == "newx"}
            result = _call(name, terms.with_variables(fit, about, ask), arguments, known)
    if not request["fields"]:
        return result
    return {
        field: pickle.dumps(result) if path == "." else _field(result, path)
        for field, path in request["fields"].items()
    }


def answer(request: Vector | None, ask: Ask = no_one_to_ask) -> Vector | None:
    """The reply to a request for the `fields` of a function's or a `fit`'s method's result."""
    known: list[str] = []
    name, value, error = "", None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            given = from_r(request, ask)
            name = given["name"] or ""
            with num_threads(given.get("threads")), tolerating_constant_outcomes():
                value = to_r(_run(given, known, ask))
        except MemoryError as failure:
            error = f"out of memory. {failure}"
        except (ValueError, TypeError, OSError) as failure:
            error = str(failure)
        except Exception as failure:
            error = f"internal error ({type(failure).__name__}): {failure}"
    # A message may advise an argument of another function, or of the fit that a method is of.
    known += ["max_iter", "irls_maxit", "type_measure", "random_design", "return_error"]
    raised = dict.fromkeys((w.category.__name__, str(w.message)) for w in caught)
    parts = {
        "value": value,
        "error": to_r(error and in_r_words(error, name, known)),
        "warnings": to_r([(kind, in_r_words(text, name, known)) for kind, text in raised]),
    }
    return Vector.list_of(parts.values()).having({"names": Vector.strings(parts)})
