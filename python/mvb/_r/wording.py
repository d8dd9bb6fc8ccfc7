"""A message of the Python library, in R's names and with indices from 1."""

import re
from collections.abc import Iterable

# Where the rule for arguments, an underscore for each dot, does not run backwards.
_SPELLINGS = {
    "lambda_": "lambda",
    "max_order": "maxOrder",
    "print_iter": "printIter",
    "num_group": "numGroup",
    "mvb.libra.ising": "Libra::ising",
    "mvb.mvbnet": "mvbnet",
    "oem_xtx": "oem.xtx",
    "big_oem": "big.oem",
    "predictive_margins": "predictive.margins",
    "marginal_effects": "marginal.effects",
    "compare_groups": "compare.groups",
    "True": "TRUE",
    "False": "FALSE",
    "None": "NULL",
    "nan": "NA",
    "inf": "Inf",
}
# A quotation holds a choice or a name of the user's, and is left as it is.
_QUOTATION = r"""((?<!\w)'[^']*'(?!\w)|"[^"]*")"""


def r_name(name: str, function: str = "") -> str:
    if name == "max_iter" and function.endswith("oemfit"):
        return "maxIter"
    return _SPELLINGS.get(name, name.replace("_", "."))


def _reworded(text: str, names: dict[str, str]) -> str:
    text = re.sub(r"\b(row|column) (\d+)\b", lambda found: f"{found[1]} {int(found[2]) + 1}", text)
    text = re.sub(r"shape \((\d+), (\d+)\)", r"dimensions \1 x \2", text)
    text = re.sub(r"an index below \d+ or ", "", text)
    text = re.sub(r"\btuning(?==| must)", "tune", text)
    text = re.sub(r"\w+(?:\.\w+)*", lambda found: names.get(found[0], found[0]), text)
    return re.sub(r"(?<=\w)=(?!=)", " = ", text).replace("missing value (NaN)", "missing value")


def in_r_words(message: str, function: str, arguments: Iterable[str]) -> str:
    names = _SPELLINGS | {name: r_name(name, function) for name in arguments}
    parts = re.split(_QUOTATION, message)
    parts[::2] = (_reworded(part, names) for part in parts[::2])
    return "".join(parts)


def advice_in_r_words(report: str) -> str:
    """Only a report's advice, such as ``max_order=3``, and its codings: the rest holds names."""

    def reworded(found: re.Match[str]) -> str:
        return in_r_words(found[0], "", [found[1]])

    report = re.sub(r"True(\s\(against\s)False", r"TRUE\1FALSE", report)
    return re.sub(r"\b([a-z_]+)=\w*", reworded, report)
