"""The grammar of a formula: R's, with those spellings of Python that do not clash with it."""

import ast
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>(?:0[xX][\da-fA-F]+|\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))
    |(?P<string>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
    |(?P<quoted>`(?:[^`\\]|\\.)+`)
    |(?:\w+::(?=[^\W\d]))?(?P<name>[\w.]+)
    |(?P<symbol>%in%|%/%|%\*%|%%|\*\*|//|&&|\|\||[<>=!]=|.)""",
    re.VERBOSE | re.DOTALL,
)
MOST_DEPTH = 100
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SYNONYMS = {"**": "^", "and": "&", "&&": "&", "@": "%*%"}

# How tightly operators bind, as in R. Python's own take the places that they have there.
_COMPARISON, _SUM, _SIGN = 4, 5, 9
_INFIX = {
    **dict.fromkeys(("|", "||", "or"), 1),
    "&": 2,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "in"), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), 6),
    **dict.fromkeys(("%in%", "%%", "%/%", "%*%"), 7),
    ":": 8,
    "^": 10,
}
_PREFIX = {"!": 3, "not": 3, "-": _SIGN, "+": _SIGN, "~": _SIGN}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Node:
    """An expression.

    `op` is an operator, or one of these, with what its `value` holds: "name", "literal", "sum"
    (the sign of each argument), "call" (the keywords; the function is the first argument),
    "attribute" (its name), "index", "column" (R's m[, j]), "list", "tuple", "()", "{}", and
    "python" (source that only Python can read).
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    text: str = field(default="", compare=False)
    depth: int = field(default=1, compare=False)

    @classmethod
    def named(cls, name: str) -> "Node":
        return cls("name", (), name, "`{}`".format(re.sub(r"([`\\])", r"\\\1", name)))

    @property
    def bare(self) -> "Node":
        """Without parentheses."""
        return self.args[0].bare if self.op == "()" else self

    @property
    def function(self) -> str | None:
        """The name that is called, if any."""
        return self.args[0].value if self.op == "call" and self.args[0].op == "name" else None

    def names(self) -> Iterator[str]:
        """Every name that may stand for a variable."""
        if self.op == "name":
            yield self.value
        elif self.op == "python":
            yield from free_names(self.value)
        elif self.function == "Q" and self.args[-1].op == "literal":
            yield str(self.args[-1].value)
        for arg in self.args[self.function is not None and "." not in self.function :]:
            yield from arg.names()

    @property
    def label(self) -> str:
        """The name of the column, spaced as Python would write it."""
        if self.op == "name":
            return str(self.value)
        tokens = _tokens(self.args[0].text if self.op == "{}" else self.text)[:-1]
        quoted = {t.text: f"_{i}_quoted" for i, t in enumerate(tokens) if t.kind == "quoted"}
        try:
            label = ast.unparse(ast.parse(_python(tokens, quoted), mode="eval"))
        except SyntaxError:
            return " ".join(self.text.split())
        for text, alias in quoted.items():
            label = label.replace(alias, text[1:-1] if text[1:-1].isidentifier() else text)
        return label


def free_names(source: str) -> list[str]:
    nodes = list(ast.walk(ast.parse(source, mode="eval")))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    return list(dict.fromkeys(node.id for node in names if node.id not in bound))


def _tokens(text: str) -> list[_Token]:
    found = [(str(match.lastgroup), match) for match in _TOKEN.finditer(text)]
    tokens = [_Token(kind, match[kind], *match.span()) for kind, match in found if kind != "space"]
    return [*tokens, _Token("end", "", len(text), len(text))]


def _python(tokens: list[_Token], aliases: dict[str, str] | None = None) -> str:
    spelled = {"^": "**", **(aliases or {})}
    return "".join(
        " " * (i > 0 and token.start > tokens[i - 1].end) + spelled.get(token.text, token.text)
        for i, token in enumerate(tokens)
    )


def _check_depth(depth: int) -> int:
    if depth > MOST_DEPTH:
        raise ValueError(
            f"the formula nests brackets or operators deeper than the limit of {MOST_DEPTH}"
        )
    return depth


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.at = text, _tokens(text), 0
        steps = ((t.text in _CLOSERS) - (t.text in _CLOSERS.values()) for t in self.tokens)
        _check_depth(max(itertools.accumulate(steps)))
        self.depth = 0

    @property
    def token(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *texts: str) -> str | None:
        if self.token.text not in texts:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def unexpected(self) -> SyntaxError:
        if self.token.kind == "end":
            return SyntaxError("it ends too soon")
        before = self.text[: self.token.start].strip()[-30:]
        return SyntaxError(f"unexpected {self.token.text!r}" + f" after {before!r}" * bool(before))

    def expect(self, text: str) -> None:
        if self.token.text != text:
            raise self.unexpected()
        self.at += 1

    def node(self, first: int, op: str, *args: Node, value: Any = None) -> Node:
        text = self.text[self.tokens[first].start : self.tokens[self.at - 1].end]
        depth = _check_depth(1 + max((arg.depth for arg in args), default=0))
        return Node(op, args, value, text, depth)

    def expression(self, floor: int = 0) -> Node:
        self.depth = _check_depth(self.depth + 1)
        try:
            return self.operation(floor)
        finally:
            self.depth -= 1

    def operation(self, floor: int) -> Node:
        first, following = self.at, self.tokens[min(self.at + 1, len(self.tokens) - 1)]
        is_variable = self.token.text == "not" and following.text in (*_INFIX, "", ")", "~")
        if not is_variable and (sign := self.take(*_PREFIX)):
            operand = self.expression(_PREFIX[sign])
            left = self.node(first, sign if sign in "+-" else "!", operand)
        else:
            left = self.suffixed()
        while True:
            op = _SYNONYMS.get(self.token.text, self.token.text)
            power = _INFIX.get(op, 0)
            if power <= floor:
                return left
            if power == _SUM:  # flat, since a formula may add thousands of terms
                signs, parts = ["+"], [left]
                while sign := self.take("+", "-"):
                    signs.append(sign)
                    parts.append(self.expression(_SUM))
                left = self.node(first, "sum", *parts, value=tuple(signs))
                continue
            if power == _COMPARISON == _INFIX.get(left.op):
                raise SyntaxError("comparisons do not chain; join them with &")
            self.at += 1
            left = self.node(first, op, left, self.expression(power - (op == "^")))

    def suffixed(self) -> Node:
        first, left = self.at, self.primary()
        while True:
            if self.token.text == "(":
                keywords, args = self.arguments()
                left = self.node(first, "call", left, *args, value=keywords)
            elif self.token.text == "[":
                left = self.subscript(first, left)
            elif self.take("$") or (self.token.kind == "name" and self.token.text[0] == "."):
                if self.token.kind not in ("name", "quoted") or self.token.text == ".":
                    raise self.unexpected()
                name = self.primary()
                for part in [name.value] if "`" in name.text else name.value.strip(".").split("."):
                    left = self.node(first, "attribute", left, value=part)
            else:
                return left

    def primary(self) -> Node:
        first, (kind, text, _, _) = self.at, self.token
        if text == "{":
            keywords, args = self.arguments()
            if keywords != (None,):
                raise SyntaxError("braces hold one expression")
            return self.node(first, "{}", *args)
        if text in ("(", "["):
            self.at += 1
            items = []
            while self.token.text != _CLOSERS[text]:
                items.append(self.expression())
                if not self.take(","):
                    break
            single = len(items) == 1 and self.tokens[self.at - 1].text != ","
            self.expect(_CLOSERS[text])
            return self.node(first, "list" if text == "[" else "()" if single else "tuple", *items)
        if kind in ("symbol", "end"):
            raise self.unexpected()
        self.at += 1
        if kind == "number":
            number = text.rstrip("L")
            value = int(number) if number.replace("_", "").isdigit() else ast.literal_eval(number)
            return self.node(first, "literal", value=value)
        if kind == "string":
            return self.node(first, "literal", value=ast.literal_eval(text))
        name = re.sub(r"\\([`\\])", r"\1", text[1:-1]) if kind == "quoted" else text
        return self.node(first, "." if text == "." else "name", value=name)

    def enclosed(self, opening: int) -> str:
        """What stands in a bracket, as Python source. The parser moves past the bracket."""
        depth = 0
        for at in range(opening, len(self.tokens)):
            text = self.tokens[at].text
            depth += (text in _CLOSERS) - (text in _CLOSERS.values())
            if depth == 0:
                self.at = at + 1
                return _python(self.tokens[opening + 1 : at])
        raise SyntaxError(f"a {self.tokens[opening].text!r} is never closed")

    def arguments(self) -> tuple[tuple[str | None, ...], list[Node]]:
        opening, closer = self.at, _CLOSERS[self.token.text]
        keywords, args = list[str | None](), []
        try:
            self.at += 1
            while self.token.text != closer:
                named = self.token.kind != "end" and self.tokens[self.at + 1].text == "="
                keywords.append(str(self.primary().value) if named else None)
                self.at += named
                if self.token.text == "{":  # a dict or a set
                    raise self.unexpected()
                args.append(self.expression())
                if not self.take(","):
                    break
            self.expect(closer)
        except SyntaxError as error:
            try:
                call: Any = ast.parse(f"f({self.enclosed(opening)})", mode="eval").body
            except SyntaxError:
                raise error from None
            sources = [ast.unparse(a) for a in (*call.args, *(k.value for k in call.keywords))]
            keywords = [None] * len(call.args) + [keyword.arg for keyword in call.keywords]
            if any(source.startswith("*") for source in sources) or "chain" in str(error):
                raise error from None
            args = [_either(source) for source in sources]
        return tuple(keywords), args

    def subscript(self, first: int, table: Node) -> Node:
        opening = self.at
        self.at += 1
        if self.take(","):
            column = self.expression()
            self.expect("]")
            return self.node(first, "column", table, column)
        source = self.enclosed(opening)
        if any(token.text in (":", ",") for token in self.tokens[opening : self.at]):
            source = ast.unparse(ast.parse(f"np.s_[{source}]"))
            return self.node(first, "index", table, Node("python", (), source, source))
        return self.node(first, "index", table, _either(source))


@functools.lru_cache(maxsize=256)  # or nested calls would be read a number of times that doubles
def _either(source: str) -> Node:
    """Valid Python, read by this grammar if it can be."""
    try:
        if not source.startswith("{"):
            return parse_expression(source)
    except SyntaxError:
        ast.parse(source, mode="eval")
    return Node("python", (), source, source)


def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression()
    parser.expect("")
    return node


def parse_formula(formula: str) -> tuple[Node, Node]:
    """The two sides."""
    parser = _Parser(formula)
    texts = [token.text for token in parser.tokens]
    if "~" not in texts[1:-2] or texts[0] == "~":
        raise ValueError(f"a formula has the form 'outcomes ~ covariates'; got {formula!r}")
    try:
        left = parser.expression()
        parser.expect("~")
        right = parser.expression()
        parser.expect("")
    except SyntaxError as error:
        shown = formula if len(formula) < 200 else formula[:200] + "..."
        raise ValueError(f"cannot read the formula {shown!r}: {error.msg}") from None
    return left, right
