"""Checks parsed expressions against the parameters, and spells their literals as the domains do."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from tuner.errors import InputError, suggestion
from tuner.runs import Value
from tuner.space.declare import located
from tuner.space.domains import DependentRange, Options
from tuner.space.expression import (
    COMPARISONS,
    LOGICAL,
    MEMBERSHIPS,
    ORDERINGS,
    Expression,
    evaluator,
    name_of,
    names_in,
    show,
)
from tuner.space.parameter import Case, Parameter
from tuner.space.values import as_number, as_text

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def bind(
    parameters: Sequence[Parameter], rules: Sequence[tuple[Expression, str]], dialect: Literal["toml", "irace", "pcs"]
) -> tuple[tuple[Parameter, ...], tuple[Expression, ...]]:
    """The checked parameters and forbidden rules. Each rule comes with its file and line."""
    binder = _Binder(parameters, dialect)
    checked = tuple(replace(parameter, cases=tuple(map(binder.case, parameter.cases))) for parameter in parameters)
    return checked, tuple(binder.rule(tree, where) for tree, where in rules)


class _Binder:
    def __init__(self, parameters: Sequence[Parameter], dialect: str) -> None:
        self.dialect, self.where = dialect, ""
        self.cases: dict[str, tuple[Case, ...]] = {}
        for parameter in parameters:
            if parameter.name in self.cases:
                raise InputError(f"{parameter.cases[0].where}: {parameter.name!r} is defined twice. Remove one.")
            self.cases[parameter.name] = parameter.cases

    def case(self, case: Case) -> Case:
        if case.when is not None:
            case = replace(case, when=self.rule(case.when, case.where))
        if isinstance(domain := case.domain, DependentRange):
            with located(case.where):
                self.require_known(case.bound_parents)
                case = replace(case, domain=replace(domain, low=self.number(domain.low), high=self.number(domain.high)))
        return case

    def rule(self, tree: Expression, where: str) -> Expression:
        self.where = where
        with located(where):
            self.require_known(names_in(tree))
            return self.truth(tree)

    def require_known(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self.cases:
                is_value = self.dialect != "pcs" and any(name in self.listed(other) for other in self.cases)
                hint = f"As a value it needs quotes: {name!r}." if is_value else suggestion(name, self.cases)
                raise InputError(f"there is no parameter {name!r}. {hint}")

    def listed(self, name: str) -> list[Value]:
        return [value for case in self.cases[name] if isinstance(case.domain, Options) for value in case.domain.values]

    def truth(self, tree: Expression) -> Expression:
        name = name_of(tree)
        if isinstance(tree, str) or (name and any(isinstance(value, str) for value in self.listed(name))):
            raise InputError(f"{show(tree)} is text, not a condition. Compare a parameter with a value by ==.")
        return self.value(tree)

    def number(self, tree: Expression) -> Expression:
        name = name_of(tree)
        values = self.listed(name) if name else [] if isinstance(tree, tuple) else [tree]
        if any(as_number(value) is None for value in values):
            raise InputError(f"{show(tree)} is not a number. Compare text by == or `in`, or as a value of an ordinal.")
        return self.value(tree)

    def value(self, tree: Expression) -> Expression:
        if not isinstance(tree, tuple) or tree[0] == "name":
            return tree
        operator, *operands = tree
        if operator in COMPARISONS and name_of(operands[1]) and not isinstance(operands[0], tuple):
            operator, operands = _MIRRORED[operator], operands[::-1]
        name = name_of(operands[0])
        if name and operator in COMPARISONS + MEMBERSHIPS and not any(isinstance(o, tuple) for o in operands[1:]):
            return self.test(operator, name, operands[1:])
        if operator in LOGICAL:
            return (operator, *map(self.truth, operands))
        takes_text = operator in ("==", "!=", "inactive", *MEMBERSHIPS)
        return (operator, *map(self.value if takes_text else self.number, operands))

    def test(self, operator: str, name: str, literals: Sequence[Value]) -> Expression:
        """A comparison of one parameter with literal values."""
        subject = ("name", name)
        if operator not in ORDERINGS:
            return (operator, subject, *(self.spelling(name, literal) for literal in literals))
        values = list(dict.fromkeys(self.listed(name)))
        is_ordinal = all(case.domain.kind == "ordinal" for case in self.cases[name])
        if is_ordinal and (self.dialect == "pcs" or any(as_number(value) is None for value in values)):
            limit = Options("ordinal", tuple(values)).find(literals[0])
            if limit is None:
                raise InputError(self.unknown_value(name, literals[0]))
            holds = evaluator((operator, ("name", "position"), values.index(limit)))
            return ("in", subject, *(value for index, value in enumerate(values) if holds({"position": index})))
        return (operator, self.number(subject), as_number(self.number(literals[0])))

    def spelling(self, name: str, literal: Value) -> Value:
        domains = [case.domain for case in self.cases[name]]
        for domain in domains:
            if (found := domain.find(literal)) is not None:
                return found
        if not all(isinstance(domain, Options) for domain in domains):
            return as_number(self.number(literal)) or 0
        if self.dialect != "irace":
            raise InputError(self.unknown_value(name, literal))
        # irace accepts this, and its users narrow a domain without touching the conditions.
        logging.getLogger("tuner").warning("%s: %s", self.where, self.unknown_value(name, literal))
        return literal

    def unknown_value(self, name: str, literal: Value) -> str:
        hint = suggestion(as_text(literal), map(as_text, self.listed(name)))
        return f"{name} never has the value {literal!r}. {hint}"
