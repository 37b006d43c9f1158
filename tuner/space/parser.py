"""One precedence-climbing parser for the conditions and bounds of TOML, irace (R) and PCS files."""

import re
from collections.abc import Collection
from typing import NamedTuple, NoReturn

from tuner.errors import InputError, suggestion
from tuner.space.expression import COMPARISONS, FUNCTIONS, MEMBERSHIPS, PRECEDENCE, Expression
from tuner.space.values import as_number

MAX_DEPTH = 50
MAX_SEQUENCE = 10_000

_QUOTED = r"""(?P<text>"[^"]*"|'[^']*')"""
_TOKEN = re.compile(
    _QUOTED + r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)|(?P<word>[\w.]+)|(?P<name>`[^`]+`)"
    r"|(?P<symbol>%in%|%%|%/%|\*\*|&&|\|\||[=!<>]=|[-+*/%^<>!&|()\[\]{},:])"
)
# In PCS anything between the delimiters is a word: `@1:del-cfl` is a name, and `+` can be a value.
_PCS_TOKEN = re.compile(r"(?P<symbol>&&|\|\||[=!<>]=|[<>=(){},])|(?P<word>[^\s&|=!<>(){},]+)")
_SPELLINGS = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "**": "^", "=": "=="}
_SPELLINGS |= {"ceiling": "ceil", "as.integer": "trunc", "as.numeric": "number", "is.na": "inactive"}
_BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_INFIX = {name: level for name, level in PRECEDENCE.items() if name not in ("not", "neg")} | {"%%": 7, "%/%": 7}


class _Token(NamedTuple):
    kind: str
    text: str


_END = _Token("end", "")


def parse(text: str, names: Collection[str] = (), *, pcs: bool = False) -> Expression:
    """The tree of an expression. `names` are the parameters, so that one such as `max-flips` is read whole."""
    parser = _Parser(text, names, pcs)
    tree = parser.expression(0, 0)
    if parser.ahead != _END:
        parser.fail("an operator")
    if _depth(tree) > MAX_DEPTH:
        _too_deep()
    return tree


def _depth(tree: Expression) -> int:
    depth, level = 0, [tree]
    while level := [operand for node in level if isinstance(node, tuple) for operand in node[1:]]:
        depth += 1
    return depth


def _too_deep() -> NoReturn:
    raise InputError(f"the expression is nested more than {MAX_DEPTH} deep. Simplify it.")


def _tokens(text: str, names: Collection[str], pcs: bool) -> list[_Token]:
    unusual = sorted((name for name in names if not pcs and not name.isidentifier()), key=len, reverse=True)
    known = re.compile(rf"(?P<name>{'|'.join(map(re.escape, unusual)) or '(?!)'})(?![\w.])")
    tokens, position = [], 0
    while position < len(text):
        if text[position].isspace():
            position += 1
        elif found := known.match(text, position) or (_PCS_TOKEN if pcs else _TOKEN).match(text, position):
            tokens.append(_Token(found.lastgroup or "", found[0]))
            position = found.end()
        else:
            character = text[position]
            hints = {"=": " Did you mean '=='?", '"': " Close the quote.", "'": " Close the quote."}
            hint = " Use straight quotes." if character in "\u2018\u2019\u201c\u201d" else hints.get(character, "")
            raise InputError(f"unexpected {character!r} in `{text.strip()[:200]}`.{hint}")
    return tokens


class _Parser:
    def __init__(self, text: str, names: Collection[str], pcs: bool) -> None:
        self.text, self.names, self.pcs = text, names, pcs
        self.rest = [_END, _END, *reversed(_tokens(text, names, pcs))]

    @property
    def ahead(self) -> _Token:
        return self.rest[-1]

    def fail(self, wanted: str) -> NoReturn:
        found = repr(self.ahead.text) if self.ahead.text else "the end"
        raise InputError(f"expected {wanted} but found {found} in `{self.text.strip()[:200]}`.")

    def accept(self, text: str) -> bool:
        if found := self.ahead.text == text:
            self.rest.pop()
        return found

    def expression(self, context: int, depth: int) -> Expression:
        """Operands joined by every operator that binds more tightly than `context`."""
        if depth > MAX_DEPTH:
            _too_deep()
        tree = self.operand(depth + 1)
        compared: Expression | None = None
        while True:
            negated = self.ahead.text == "not" and self.rest[-2].text == "in"
            operator = "in" if negated else _SPELLINGS.get(self.ahead.text, self.ahead.text)
            if self.pcs and operator == ",":
                operator = "and"
            level = _INFIX.get(operator, 0)
            if level <= context:
                return tree
            del self.rest[-2 if negated else -1 :]
            if operator in MEMBERSHIPS:
                tree = (operator, tree, *self.members(depth + 1))
                tree = ("not", tree) if negated else tree
                continue
            if self.pcs and operator in COMPARISONS and self.ahead.kind == "word":
                right: Expression = self.rest.pop().text
            else:
                right = self.expression(level - (operator == "^"), depth + 1)
            if operator in COMPARISONS and compared is not None:
                tree = _join("and", tree, (operator, compared, right))
            else:
                tree = _join(operator, tree, right)
            compared = right if operator in COMPARISONS else None

    def operand(self, depth: int) -> Expression:
        kind, text = self.ahead
        if kind == "end" or (kind == "symbol" and text not in ("(", "!", "-", "+")):
            self.fail("a name or a value")
        self.rest.pop()
        if kind == "text":
            return text[1:-1]
        if kind == "name" or text in self.names:
            if self.ahead.text != "(":
                return ("name", text.strip("`"))
        elif text == "(":
            tree = self.expression(0, depth)
            return tree if self.accept(")") else self.fail("')'")
        elif text in ("!", "not"):
            return ("not", self.expression(PRECEDENCE["not"], depth))
        elif text in ("-", "+"):
            tree = self.expression(PRECEDENCE["neg"], depth)
            return tree if text == "+" else -tree if isinstance(tree, int | float) else ("neg", tree)
        elif (number := as_number(text.removesuffix("L"))) is not None:
            return number
        if self.accept("("):
            return self.call(_SPELLINGS.get(text, text), depth)
        return _BOOLEANS.get(text, ("name", text))

    def call(self, function: str, depth: int) -> Expression:
        if function not in FUNCTIONS:
            raise InputError(f"there is no function {function!r}. {suggestion(function, FUNCTIONS)}")
        arguments = [self.expression(0, depth)]
        while self.accept(","):
            arguments.append(self.expression(0, depth))
        if not self.accept(")"):
            self.fail("',' or ')'")
        if function not in ("min", "max") and len(arguments) > (2 if function == "round" else 1):
            raise InputError(f"{function}() has too many arguments in `{self.text.strip()[:200]}`.")
        return (function, *arguments)

    def members(self, depth: int) -> list[Expression]:
        """The right side of `in`: a list in any brackets, R's `c(...)`, or one item."""
        if self.ahead.text == "c" and self.rest[-2].text == "(":
            self.rest.pop()
        if self.ahead.text not in _BRACKETS:
            return self.item(depth)
        closing = _BRACKETS[self.rest.pop().text]
        members = []
        while not self.accept(closing):
            members += self.item(depth)
            if self.ahead.text != closing and not self.accept(","):
                self.fail(f"',' or {closing!r}")
        return members

    def item(self, depth: int) -> list[Expression]:
        if self.pcs:
            words = []
            while self.ahead.kind == "word":
                words.append(self.rest.pop().text)
            return [" ".join(words)] if words else self.fail("a value")
        first = self.expression(PRECEDENCE["in"], depth)
        if not self.accept(":"):
            return [first]
        last = self.operand(depth)
        if not (isinstance(first, int) and isinstance(last, int) and abs(last - first) < MAX_SEQUENCE):
            raise InputError(f"':' needs two whole numbers less than {MAX_SEQUENCE} apart. Use >= and <= instead.")
        return list(range(min(first, last), max(first, last) + 1))


def _join(operator: str, left: Expression, right: Expression) -> Expression:
    if operator == "%/%":
        return ("floor", ("/", left, right))
    if operator in ("and", "or") and isinstance(left, tuple) and left[0] == operator:
        return (*left, right)
    return ("%" if operator == "%%" else operator, left, right)
