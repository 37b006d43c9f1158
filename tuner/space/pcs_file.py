"""Reads PCS files, in the syntax of ParamILS and in that of SMAC and AClib."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from tuner.errors import InputError, suggestion
from tuner.space.bind import bind
from tuner.space.declare import located, numeric_range, options, statements
from tuner.space.domains import Domain, member
from tuner.space.expression import COMPARISONS, LOGICAL, Expression, name_of
from tuner.space.parameter import Case, Parameter
from tuner.space.parser import MAX_SEQUENCE, parse
from tuner.space.space import Space
from tuner.space.values import as_number

_HEADINGS = ("conditionals:", "forbidden:")
_DECLARATION = re.compile(
    r"(?P<name>[^\s\[\]{}|]+)(?:\s+(?P<type>\w+))?\s*(?:\{(?P<values>[^{}]*)\}|\[(?P<bounds>[^\[\]]*)\])"
    r"\s*\[(?P<default>[^\[\]]*)\](?P<suffix>[\w\s]*)"
)
_SUFFIXES = ("i", "l", "il", "li", "log")


def read_pcs_space(text: str, path: Path) -> Space:
    lines = [
        entry for entry in statements(text, path, quotes=False) if "".join(entry[0].lower().split()) not in _HEADINGS
    ]
    cases: dict[str, Case] = {}
    for line, where in lines:
        if not line.startswith("{") and "|" not in line:
            with located(where):
                name, case = _declaration(line, where)
                if cases.setdefault(name, case) is not case:
                    raise InputError(f"{name!r} is defined twice. Remove one.")
    plain = [Parameter(name, (case,)) for name, case in cases.items()]
    rules, conditions = [], []
    for line, where in lines:
        with located(where):
            if line.startswith("{"):
                if not line.endswith("}"):
                    raise InputError("a forbidden rule ends with '}'. Add it.")
                rules.append((_between_parameters(parse(line[1:-1], cases, pcs=True), cases), where))
            elif "|" in line:
                child, _, condition = (part.strip() for part in line.partition("|"))
                if child not in cases:
                    raise InputError(f"there is no parameter {child!r}. {suggestion(child, cases)}")
                conditions.append((child, parse(condition, cases, pcs=True), where))
    # Conditions have lines of their own, so they are checked like rules and only then given to their parameters.
    _, trees = bind(plain, [(tree, where) for _, tree, where in conditions] + rules, "pcs")
    for (child, _, where), tree in zip(conditions, trees, strict=False):
        cases[child] = replace(cases[child], when=_both(cases[child].when, tree), where=where)
    return Space(path.stem, tuple(Parameter(name, (case,)) for name, case in cases.items()), trees[len(conditions) :])


def _both(earlier: Expression | None, tree: Expression) -> Expression:
    if earlier is None:
        return tree
    return (*earlier, tree) if isinstance(earlier, tuple) and earlier[0] == "and" else ("and", earlier, tree)


def _declaration(line: str, where: str) -> tuple[str, Case]:
    found = _DECLARATION.fullmatch(line)
    if not found:
        raise InputError(
            "expected `name [low, high] [default]`, `name {a, b} [default]`, a condition `child | parent in {a}` "
            f"or a forbidden rule `{{x=a, y=b}}`, but found `{line[:200]}`."
        )
    domain = _domain(found)
    default = member(domain, found["default"].strip(), f"the default of {found['name']}")
    return found["name"], Case(domain, default=default, where=where)


def _domain(found: re.Match[str]) -> Domain:
    is_list, kind, suffix = found["values"] is not None, found["type"], "".join(found["suffix"].split())
    kinds = ("categorical", "ordinal") if is_list else ("real", "integer")
    if kind and kind not in kinds:
        raise InputError(f"{kind!r} is no type for a {'list' if is_list else 'range'}. {suggestion(kind, kinds)}")
    if suffix and (is_list or suffix not in _SUFFIXES):
        hint = "Remove it." if is_list else suggestion(suffix, _SUFFIXES)
        raise InputError(f"unexpected {suffix!r} after the default. {hint}")
    items = [item.strip() for item in found["values" if is_list else "bounds"].split(",")]
    if not all(items):
        raise InputError("the domain has a gap. Fill it, or remove the spare comma.")
    if is_list:
        return options("ordinal" if kind == "ordinal" else "choice", _expanded(items))
    return numeric_range("integer" if kind == "integer" or "i" in suffix else "real", items, "l" in suffix)


def _expanded(items: list[str]) -> list[str]:
    """ParamILS writes `{a, b..c}` for the values from a up to c, in steps of b - a."""
    values: list[str] = []
    for item in items:
        second, dots, last = (part.strip() for part in item.partition(".."))
        if not dots or as_number(second) is None or as_number(last) is None:
            values.append(item)
            continue
        if not values or as_number(values[-1]) is None:
            raise InputError(f"the range {item} has no step. Put its first value before it, as in {{0, 2..10}}.")
        start = Decimal(values[-1])
        step = Decimal(second) - start
        if not step or not 1 <= (count := (Decimal(last) - start) / step) <= MAX_SEQUENCE:
            raise InputError(
                f"steps of {step} do not lead from {start} to {last} within {MAX_SEQUENCE} values. Correct the range."
            )
        values += [format(start + step * number, "f") for number in range(1, int(count) + 1)]
    return values


def _between_parameters(tree: Expression, cases: Mapping[str, Case]) -> Expression:
    """Reads b in `{a > b}` as a parameter if there is one of that name and a has no such value: PCS has no quotes."""
    if not isinstance(tree, tuple):
        return tree
    if tree[0] in LOGICAL:
        return (tree[0], *(_between_parameters(operand, cases) for operand in tree[1:]))
    if tree[0] in COMPARISONS and tree[2] in cases:
        left = cases.get(name_of(tree[1]) or "")
        if left is None or left.domain.find(tree[2]) is None:
            return (tree[0], tree[1], ("name", tree[2]))
    return tree
