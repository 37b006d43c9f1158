"""Conditions and bounds as trees.

A tree is a literal value or a tuple `(operator, *operands)`, and `("name", "cb")` stands for a parameter. Studies
store these trees, so an operator never changes its meaning.
"""

from typing import Any, TypeAlias

from tuner.runs import Value
from tuner.space.values import as_text

Expression: TypeAlias = Value | tuple[Any, ...]

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = ("==", "!=", *ORDERINGS)
# They differ on an inactive parameter: "in" is unknown, like any comparison, and R's "%in%" is false.
MEMBERSHIPS = ("in", "%in%")
LOGICAL = ("and", "or", "not")

PRECEDENCE = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "neg": 8, "^": 9}
PRECEDENCE |= dict.fromkeys(COMPARISONS + MEMBERSHIPS, 4)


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
