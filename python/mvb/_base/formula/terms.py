"""R's algebra of terms, which turns the right side of a formula into products of variables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mvb._base.runtime import require_memory

from .syntax import Node

BARS = ("|", "||")
_ALGEBRA = ("()", "+", "-", "sum", "^", ":", "*", "/", "%in%")
MOST_COLUMNS = 1_000_000


@dataclass(frozen=True)
class Product:
    variables: tuple[int, ...]  # in the order written
    scale: float = 1.0

    def __mul__(self, other: "Product") -> "Product":
        return Product(
            tuple(dict.fromkeys(self.variables + other.variables)), self.scale * other.scale
        )


Products = dict[frozenset[int], Product]


def _distinct(products: Iterable[Product]) -> Products:
    found: Products = {}
    for product in products:
        found.setdefault(frozenset(product.variables), product)
    return found


def _crossed(left: Products, right: Products) -> Products:
    return _distinct(a * b for a in left.values() for b in right.values())


def _union(products: Products) -> Products:
    every = (variable for product in products.values() for variable in product.variables)
    return _distinct([Product(tuple(dict.fromkeys(every)))])


def _is_number(node: Node) -> bool:
    return node.op == "literal" and not isinstance(node.value, str)


def _most_terms(node: Node, rest: int) -> int:
    """A bound that takes no time, where the terms themselves might take days."""
    if node.op not in _ALGEBRA:
        return rest if node.op == "." else 1
    first, *others = (_most_terms(arg, rest) for arg in node.args)
    power = node.args[-1].bare
    if node.op == "^" and _is_number(power) and power.value >= 1:
        orders = range(1, int(min(power.value, first, 64)) + 1)
        count = sum(math.comb(first, order) for order in orders)
    elif node.op in (":", "*"):
        count = first * others[0] + (first + others[0]) * (node.op == "*")
    else:
        count = first + sum(others)
    if count > MOST_COLUMNS:  # repeated variables make fewer
        count = min(count, 2 ** min(len(_leaves(node)) + rest * ("." in _leaves(node)), 64))
    return count


def _leaves(node: Node) -> set[str]:
    if node.op in _ALGEBRA:
        return set().union(*map(_leaves, node.args))
    return set() if _is_number(node) else {node.text}


def require_design_memory(rows: int, columns: int) -> None:
    job = f"A design of {rows:,} rows and about {columns:,} columns"
    require_memory(2.0 * rows * columns, job, "Use fewer terms or levels, or a sparse x.")


class Terms:
    """The right side of a formula, in which a dot stands for the columns named in `rest`."""

    def __init__(self, right: Node, rest: Sequence[str], rows: int = 0) -> None:
        """With the number of `rows`, a design that would not fit is refused before it is made."""
        self.intercept, self.rest = True, rest
        self.offsets: list[Node] = []
        self.bars: list[Node] = []
        self._numbers: dict[Node, int] = {}
        if (most := _most_terms(right, len(rest))) > MOST_COLUMNS:
            raise ValueError(
                f"the formula expands to more terms than the limit of {MOST_COLUMNS:,}; lower "
                "the order of its interactions"
            )
        require_design_memory(rows, most)
        products = self._expand(right, True)
        self.variables = list(self._numbers)  # all that are mentioned, by first appearance
        self.products = sorted(products.values(), key=lambda product: len(product.variables))

    def _variable(self, node: Node) -> Product:
        return Product((self._numbers.setdefault(node, len(self._numbers)),))

    def _operand(self, node: Node, adding: bool) -> Products:
        count = len(self.offsets) + len(self.bars)
        products = self._expand(node, adding)
        if len(self.offsets) + len(self.bars) > count:
            raise ValueError(f"{node.text} can only be added to a formula, as a term of its own")
        return products

    def _expand(self, node: Node, adding: bool) -> Products:
        """`adding` is false within what is subtracted."""
        op, args = node.op, node.args
        if op in ("()", "+"):
            return self._expand(args[0], adding)
        if op == "-":
            self._operand(args[0], not adding)
            return {}
        if op == "sum":
            total: Products = {}
            for sign, part in zip(node.value, args, strict=True):
                if sign == "+":
                    for key, product in self._expand(part, adding).items():
                        total.setdefault(key, product)
                else:
                    for key in self._operand(part, not adding):
                        total.pop(key, None)
            return total
        if op == ".":
            return _distinct(self._variable(Node.named(name)) for name in self.rest)
        if op == "literal":
            if node.value not in (0, 1):
                raise ValueError(
                    f"{node.text} is not a term; put arithmetic inside I(), and names in backticks"
                )
            self.intercept = adding == (node.value == 1)
            return {}
        if op in BARS:
            self.bars.append(node)
            return {}
        if node.function == "offset":
            self.offsets += [node] * (node not in self.offsets)
            return {}
        if op == "^":
            return self._power(node, adding)
        if op == ":" and any(map(_is_number, args)):  # formulaic's way to scale a term
            number, other = args if _is_number(args[0]) else args[::-1]
            return _crossed(self._operand(other, adding), _distinct([Product((), number.value)]))
        if op not in (":", "*", "/", "%in%"):
            return _distinct([self._variable(node)])
        left, right = (self._operand(side, adding) for side in args)
        if op == ":":
            return _crossed(left, right)
        if op == "%in%":
            return _crossed(left, _union(right))
        if op == "*":
            return _distinct([*left.values(), *right.values(), *_crossed(left, right).values()])
        return _distinct([*left.values(), *_crossed(_union(left), right).values()])

    def _power(self, node: Node, adding: bool) -> Products:
        base, power = node.args[0], node.args[1].bare
        if not (_is_number(power) and 1 <= power.value < math.inf and power.value % 1 == 0):
            raise ValueError(
                f"the power in {node.text} must be a whole number; put arithmetic inside I()"
            )
        result = single = self._operand(base, adding)
        for _ in range(min(int(power.value), 2 * len(single)) - 1):
            before, result = result, _crossed(single, result)
            if list(before) == list(result):
                break
        return result


def contrasted(
    products: Sequence[Product], factors: set[int], intercept: bool
) -> list[dict[int, bool]]:
    """For each factor of each product, whether it is coded by contrasts and not by all its levels.

    It is if the rest of its product lies within an earlier one (Chambers and Hastie, 1992).
    Without an intercept, the first factor takes its place.
    """
    earlier: dict[int, list[frozenset[int]]] = {}
    codings = []
    for product in products:
        members, coding = frozenset(product.variables), {}
        for factor in sorted(members & factors):
            rest = members - {factor}
            coding[factor] = intercept and (
                not rest or any(rest <= other for other in earlier.get(min(rest), ()))
            )
            intercept = True
        codings.append(coding)
        for variable in members:
            earlier.setdefault(variable, []).append(members)
    return codings
