"""Which fitting function takes which of the options that several share."""

from dataclasses import dataclass

from mvb._base.alerts import warn


@dataclass(frozen=True)
class SharedOption:
    purpose: str
    takers: tuple[str, ...]


_NETWORKS = ("mvbnet", "evidence", "compare_groups", "stability")
_DESIGNED = ("mvbfit", "unifit", "mvblps", "stepfit", "scan", *_NETWORKS)

# The errors and the manual's table are made from this, and a test holds it to the signatures.
SHARED_OPTIONS = {
    "missing": SharedOption(
        "keeps rows that lack some outcomes",
        ("mvbfit", "mvblps", "stepfit", "scan", *_NETWORKS),
    ),
    "design": SharedOption("takes a survey's design whole", _DESIGNED),
    "cluster": SharedOption("allows for rows that depend on each other", _DESIGNED),
    "weight_type": SharedOption("reads weights as sampling weights, not counts", _DESIGNED),
    "strata": SharedOption("gives the strata of a survey", _DESIGNED),
    "domain": SharedOption("fits a subpopulation within the whole design", _DESIGNED),
    "lonely": SharedOption("says what a stratum of one cluster does", _DESIGNED),
    "ordinal": SharedOption("takes ratings as they are", _NETWORKS),
    "adjust": SharedOption(
        "keeps confounders on every node, unpenalized",
        ("mvblps", "stepfit", "structfit", "scan", "mvbnet", "evidence", "stability"),
    ),
    "moderators": SharedOption(
        "names the covariates that may act on edges",
        ("mvbfit", "mvblps", "stepfit", "mvbme", "structfit", *_NETWORKS),
    ),
}


class UnsupportedOptionError(TypeError, ValueError):
    """An option of other fitting functions. Python's own error for it would be a TypeError."""


def offered(option: str) -> str:
    """Who takes an option, and what it does there."""
    *others, last = SHARED_OPTIONS[option].takers
    return f"in {', '.join(others)} and {last} it {SHARED_OPTIONS[option].purpose}"


def check_taken(option: str, function: str) -> None:
    if option in SHARED_OPTIONS and function not in SHARED_OPTIONS[option].takers:
        raise UnsupportedOptionError(f"{function} does not support {option}=; {offered(option)}")


def check_foldid(foldid: object, tuning: str, *, refuse: bool = True) -> None:
    """Folds that no cross-validation will use are a mistake."""
    if foldid is not None and tuning != "cv":
        message = f"foldid goes with tuning='cv', but tuning is {tuning!r}"
        if refuse:
            raise ValueError(message)
        warn(f"{message}, so it is ignored")


def manual_table() -> str:
    lines = [
        f"| `{name}=` | {option.purpose.capitalize()} | `{'`, `'.join(option.takers)}` |"
        for name, option in SHARED_OPTIONS.items()
    ]
    return "\n".join(["| option | what it does | taken by |", "| --- | --- | --- |", *lines])
