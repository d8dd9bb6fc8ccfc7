"""One call from R: its arguments matched as R matches them, and its result or its error."""

import functools
import importlib
import inspect
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from types import MethodType
from typing import Any

from mvb._base.input.labels import tolerating_constant_outcomes
from mvb._base.options.arguments import python_name
from mvb._base.options.shared import check_taken
from mvb._base.output.summary import Summary
from mvb._base.runtime import num_threads

from .values import Ask, from_r, no_one_to_ask, to_r, with_frames
from .wire import Vector, is_ascii
from .wording import advice_in_r_words, in_r_words, r_name

# The function that takes each wrapper's further options.
_WRAPPED = {
    "oem.cv_oem": "oem.oem",
    "oem.cv_oemfit": "oem.oemfit",
    "mvb.libra.cv_lb": "mvb.libra.lb",
    "mvb.libra.cv_iss": "mvb.libra.iss",
}
_NAMING_COLUMNS = ("formula", "weights", "cluster", "strata", "domain", "foldid", "group", "z")


def _function(path: str) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


@functools.cache
def _parameters(function: Callable[..., Any]) -> tuple[str, ...]:
    found = inspect.signature(function).parameters.values()
    return tuple(p.name for p in found if p.kind is not p.VAR_KEYWORD and p.name != "self")


@functools.lru_cache(maxsize=256)
def match_arguments(spellings: Sequence[str], known: Sequence[str], function: str) -> list[str]:
    """By Python's name or R's, and then by a unique prefix among the arguments that remain."""
    whole = {s: s if s in known else python_name(s) for s in spellings}
    for option in set(whole.values()).difference(known):
        check_taken(option, function)
    remaining = [name for name in dict.fromkeys(known) if name not in whole.values()]
    matched: list[str] = []
    for spelling, name in whole.items():
        names = [name] if name in known else [n for n in remaining if n.startswith(name)]
        if not names:
            raise TypeError(f"unused argument {spelling!r}")
        if len(names) > 1:
            raise TypeError(f"{spelling!r} matches several arguments: {', '.join(names)}")
        if names[0] in matched:
            raise TypeError(f"the argument {r_name(names[0])} is given twice")
        matched += names
    return matched


def _holder(fit: Any, name: str) -> Any:
    """A pattern search leaves inference to its final model."""
    return fit if hasattr(fit, name) else getattr(fit, "model", fit)


def _field(result: Any, path: str) -> Any:
    """An attribute, or the value of a method that needs no arguments; None if there is neither."""
    if path == ".":
        return pickle.dumps(result)
    try:
        value = attrgetter(path)(result)
    except AttributeError:
        holder = _holder(result, path.partition(".")[0])
        return None if holder is result else _field(holder, path)
    value = value() if isinstance(value, MethodType) else value
    return advice_in_r_words(value) if isinstance(value, Summary) else value


def _call(name: str, fit: Any, arguments: dict[str, Any], known: list[str]) -> Any:
    function = _function(name) if fit is None else getattr(_holder(fit, name), name)
    known += _parameters(getattr(function, "__func__", function))
    if name in _WRAPPED:
        known += _parameters(_function(_WRAPPED[name]))
    if name in ("predictive_margins", "marginal_effects"):
        known += {"groups", "random_design"}.intersection(_parameters(type(fit).predict))
    if name == "check":
        known += _function("mvb._model.checks.rows.OPTIONS")
    if name == "mvb.stability":
        arguments["method"] = _function(f"mvb.{arguments['method']}")
        known += _parameters(arguments["method"])
    names = match_arguments(tuple(arguments), tuple(known), function.__name__)
    given = dict(zip(names, arguments.values(), strict=True))
    # Frames cost more than a small fit. It needs them only if an argument names a column.
    if fit is not None or any(isinstance(given.get(key), str) for key in _NAMING_COLUMNS):
        given = with_frames(given)
    return function(**given)


def _run(request: Mapping[str, Any], known: list[str], ask: Ask) -> Any:
    """`known` gains the names of the arguments, by which the caller rewords messages."""
    name, fit, arguments = request["name"], request["fit"], dict(request["arguments"] or {})
    if name and fit is not None and not hasattr(_holder(fit, name), name):
        raise ValueError(f"this kind of fit has no {r_name(name)}")
    if (parts := arguments.pop("(design)", None)) is not None:
        design = _function("mvb.SurveyDesign")(weights=arguments.pop("weights"), **parts)
        arguments = {"design": design} | arguments
    constant, dropped = arguments.pop("(constant)", 0), arguments.pop("(dropped)", 0)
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
    if constant:  # of the log-likelihood, as `glm` has it
        mean_loss = result.estimate.mean_loss - constant / result.nobs
        result.estimate = replace(result.estimate, mean_loss=mean_loss)
    if dropped:  # by R's na.action
        result.covariates = replace(result.covariates, dropped=dropped)
    if not request["fields"]:
        return result
    # Each field's name in R, and then its path in the result.
    words = request["fields"].split()
    return {
        field: _field(result, path) for field, path in zip(words[::2], words[1::2], strict=True)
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
    parts = [
        value,
        to_r(error and in_r_words(error, name, known)),
        to_r([(kind, in_r_words(text, name, known)) for kind, text in raised]),
    ]
    parts.append(to_r(all(map(is_ascii, parts))))
    return Vector.list_of(parts, ("value", "error", "warnings", "ascii"))
