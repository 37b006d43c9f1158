"""Parameters as plain data. Studies keep this form for good: add optional keys, and change none."""

from typing import Any

from tuner.space.domains import DependentRange, Domain, Options, Range
from tuner.space.parameter import Case, Parameter

FORMAT = 1


def parameter_to_data(parameter: Parameter) -> dict[str, Any]:
    return {"name": parameter.name, "help": parameter.help, "cases": [case_to_data(case) for case in parameter.cases]}


def case_to_data(case: Case) -> dict[str, Any]:
    domain = case.domain
    data: dict[str, Any] = {"kind": domain.kind}
    if isinstance(domain, Options):
        data["values"] = domain.values
    else:
        data |= {"low": domain.low, "high": domain.high, "log": domain.log, "digits": domain.digits}
    data |= {"when": case.when, "default": case.default, "flag": case.flag, "switch": case.switch}
    return {key: value for key, value in data.items() if value is not None}


def parameter_from_data(data: dict[str, Any]) -> Parameter:
    cases = (
        Case(_domain(case), tree_from_data(case.get("when")), case.get("default"), case.get("flag"), case.get("switch"))
        for case in data["cases"]
    )
    return Parameter(data["name"], tuple(cases), data["help"])


def tree_from_data(data: Any) -> Any:
    return tuple(map(tree_from_data, data)) if isinstance(data, list) else data


def _domain(data: dict[str, Any]) -> Domain:
    if "values" in data:
        return Options(data["kind"], tuple(data["values"]))
    low, high = tree_from_data(data["low"]), tree_from_data(data["high"])
    shape = DependentRange if isinstance(low, tuple) or isinstance(high, tuple) else Range
    return shape(data["kind"], low, high, data["log"], data.get("digits"))
