"""Conditions and bounds as trees, and their evaluation.

A tree is a literal value or a tuple `(operator, *operands)`, and `("name", "cb")` stands for a parameter. Studies
store these trees, so an operator never changes its meaning. Logic has three values, as in R: whatever reads an
inactive parameter is None.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from tuner.runs import Value
from tuner.space.values import as_number, as_text, same

Expression: TypeAlias = Value | tuple[Any, ...]

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = ("==", "!=", *ORDERINGS)
# They differ on an inactive parameter: "in" is unknown, like any comparison, and R's "%in%" is false.
MEMBERSHIPS = ("in", "%in%")
LOGICAL = ("and", "or", "not")

PRECEDENCE = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "neg": 8, "^": 9}
PRECEDENCE |= dict.fromkeys(COMPARISONS + MEMBERSHIPS, 4)
Values: TypeAlias = Mapping[str, Value | None]
Evaluator: TypeAlias = Callable[[Values], Any]

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "round": lambda number, digits=0: round(float(number), int(digits)),
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "abs": abs,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "number": float,
    "inactive": lambda value: value is None,
}
_ON_NUMBERS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "^": math.pow,
    "neg": operator.neg,
}


def name_of(tree: Expression) -> str | None:
    """The parameter that a tree is, if it is nothing more."""
    return str(tree[1]) if isinstance(tree, tuple) and tree[0] == "name" else None


def names_in(tree: Expression | None) -> list[str]:
    """The parameters that a tree reads, each once."""
    if not isinstance(tree, tuple):
        return []
    if tree[0] == "name":
        return [tree[1]]
    return list(dict.fromkeys(name for operand in tree[1:] for name in names_in(operand)))


def show(tree: Expression, context: int = 0) -> str:
    """A tree in the syntax of a TOML space, in brackets if it binds less tightly than `context`."""
    if not isinstance(tree, tuple):
        text = repr(tree) if isinstance(tree, str) else as_text(tree)
        return f"({text})" if text.startswith("-") and context > PRECEDENCE["neg"] else text
    operator, *operands = tree
    if operator == "name":
        return str(operands[0])
    if operator not in PRECEDENCE:
        return f"{operator}({', '.join(map(show, operands))})"
    level = PRECEDENCE[operator]
    parts = [show(operand, level + 1) for operand in operands]
    if operator in MEMBERSHIPS:
        text = f"{parts[0]} in [{', '.join(parts[1:])}]"
    elif operator in ("not", "neg"):
        text = ("not " if operator == "not" else "-") + parts[0]
    else:
        text = f" {operator} ".join(parts)
    return f"({text})" if level < context else text


def evaluator(tree: Expression) -> Evaluator:
    """A function from the active parameters' values to the value of a tree that `bind` has checked."""
    if not isinstance(tree, tuple):
        return lambda values: tree
    kind, *operands = tree
    if kind == "name":
        name = operands[0]
        return lambda values: values.get(name)
    if kind in ("==", "!=", *MEMBERSHIPS):
        return _match(kind, operands[0], operands[1:])
    parts = [evaluator(operand) for operand in operands]
    if kind in ("and", "or"):
        return _junction(kind == "or", parts)
    first = parts[0]
    if kind == "not":
        return lambda values: None if (value := first(values)) is None else not value
    if kind == "inactive":
        return lambda values: FUNCTIONS[kind](first(values))
    return _numeric(_ON_NUMBERS[kind], parts)


def _junction(decisive: bool, parts: Sequence[Evaluator]) -> Evaluator:
    def evaluate(values: Values) -> bool | None:
        result: bool | None = not decisive
        for part in parts:
            value = part(values)
            if value is None:
                result = None
            elif bool(value) is decisive:
                return decisive
        return result

    return evaluate


def _match(kind: str, subject: Expression, members: Sequence[Expression]) -> Evaluator:
    unknown = False if kind == "%in%" else None
    negated = kind == "!="
    name = name_of(subject)
    if name is not None and not any(isinstance(member, tuple) for member in members):
        # The common case. `bind` spelled the literals as the parameter does, so a look-up is enough.
        literals = frozenset(members)
        return lambda values: unknown if (value := values.get(name)) is None else (value in literals) != negated
    left, rights = evaluator(subject), [evaluator(member) for member in members]

    def evaluate(values: Values) -> bool | None:
        value, others = left(values), [right(values) for right in rights]
        if value is not None and any(same(value, other) for other in others):
            return not negated
        return unknown if value is None or None in others else negated

    return evaluate


def _numeric(function: Callable[..., Any], parts: Sequence[Evaluator]) -> Evaluator:
    def evaluate(values: Values) -> Any:
        numbers = [as_number(part(values)) for part in parts]
        if None in numbers:
            return None
        try:
            result = function(*numbers)
        except (ArithmeticError, ValueError):
            return None
        return result if isinstance(result, bool) else as_number(result)

    return evaluate
