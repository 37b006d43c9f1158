"""Every solver's parameters, declared once. Importing this compiles nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

from solvers import published
from solvers.errors import SolverInputError
from solvers.parameters import Choice, Integer, Parameter, Params, Real, Value, suggestion


@dataclass(frozen=True)
class SolverSpec:
    name: str
    summary: str
    parameters: dict[str, Parameter]


def _solver(name: str, summary: str, *parameters: Parameter) -> SolverSpec:
    return SolverSpec(name, summary, {parameter.name: parameter for parameter in parameters})


def _restarts(policy: str, interval: float) -> tuple[Parameter, ...]:
    def default_policy(clause_length: int, given: Params) -> str:
        return "fixed" if "interval" in given else policy

    return (
        Parameter("restart", Choice(("never", "fixed", "luby")), default_policy, "when a new try begins"),
        Parameter("interval", _INTERVAL, interval, "flips per variable in a try; Luby's unit"),
    )


def _make(clause_length: int, given: Params) -> str:
    neutral = 1 if given["function"] == "exp" else 0
    return "off" if given.get("cm", neutral) == neutral else "on"


_INTERVAL = Real(0.001, 1e9)
_PROBABILITY = Real(0, 1)
_PROBSAT = (
    Parameter("function", Choice(("poly", "exp")), published.function, "how weight falls with break"),
    Parameter("make", Choice(("off", "on")), _make, "whether make counts too; on if cm is given"),
    Parameter("cb", Real(0, 100), published.cb, "base (exp) or exponent (poly) for break"),
    Parameter("cm", Real(-100, 100), published.cm, "base (exp) or exponent (poly) for make"),
    Parameter("eps", Real(0.001, 1000), 1.0, "added to break (poly)"),
)
_P0 = Parameter("p0", _PROBABILITY, 0.0, "noise where a flip breaks nothing")
_P1 = Parameter("p1", _PROBABILITY, published.p1, "noise where every flip breaks a clause")
_TEXTBOOK = (
    Parameter("p", _PROBABILITY, 0.5, "noise"),
    Parameter("max_flips", Integer(1, 10**15), 10_000, "flips in a try"),
    Parameter("max_tries", Integer(0, 10**15), 0, "tries before giving up; 0 is no limit"),
)
_ALLOCATION = (
    Parameter("pad", Real(1, 1000), 1.8, "true from this ratio of positive to negative occurrences up"),
    Parameter("nad", Real(0, 1), 0.56, "false from this ratio down"),
    Parameter("bounds", Choice(("inclusive", "strict")), "inclusive", "whether a ratio equal to pad or nad counts"),
)
_EVOLUTION = (
    Parameter("generations", Integer(1, 10**6), 20, "generations of the ant colony"),
    Parameter("alpha", Real(0, 20), 2.0, "exponent of the pheromone"),
    Parameter("beta", Real(0, 20), 1.0, "exponent of a literal's share of occurrences"),
    Parameter("rho", _PROBABILITY, 0.6, "share of the pheromone that evaporates in a generation"),
    Parameter("q", Real(0, 1e6), 5.0, "pheromone that the best ant lays, over its fitness"),
    Parameter("fitness", Choice(("unsatisfied", "satisfied")), "unsatisfied", "what f counts in the pheromone rules"),
    Parameter("tau_min", Real(1e-6, 1e6), 0.01, "least pheromone"),
    Parameter("tau_max", Real(1e-6, 1e6), 10.0, "most pheromone"),
    Parameter("ants", Real(0.001, 100), 0.5, "ants per variable"),
    Parameter("population", Integer(2, 65536), 64, "individuals of the GA"),
    Parameter("ga_generations", Integer(0, 10**6), 20, "generations of the GA"),
    Parameter("crossover", _PROBABILITY, 0.8, "chance that a pair is crossed"),
    Parameter("mutation", Real(0, 1000), 1.0, "expected flips in a mutated individual"),
)
_SWITCH = (
    Parameter("small", Integer(0, 10**9), 1000, "most variables on which the GA is used"),
    Parameter("threshold", Real(0, 1e6), 4.267, "clauses per variable above which the GA is used"),
    Parameter("vav_interval", _INTERVAL, 10_000.0, "the interval where the GA is not used"),
)
_PRIOR = Parameter("prior", Real(0.001, 1e6), 1.0, "count that both values of a variable begin with")
_UPDATE = Parameter("update", Choice(("against", "towards")), "against", "how a failed try's last values count")
_BEST = Parameter("best", Integer(1, 64), 5, "how many of the best tries are kept")
_WALKSAT = (_P0, _P1)
_FU = (*_WALKSAT, *_ALLOCATION)
_NO_RESTARTS = _restarts("never", 20.0)
_SHORT_TRIES = _restarts("fixed", 100.0)

_NAMED = (
    _solver("probsat", "picks by a weight of break and make", *_PROBSAT, *_NO_RESTARTS),
    _solver("walksat", "WalkSAT/SKC, with Liu's second noise", *_WALKSAT, *_NO_RESTARTS),
    _solver("walksnc", "WalkSAT/SKC by separated non-caching", _P1, *_NO_RESTARTS),
    _solver("walksat-textbook", "Russell and Norvig's WalkSAT", *_TEXTBOOK),
    _solver("walksat-vav", "WalkSAT from the allocation strategy", *_FU, *_restarts("fixed", 10_000.0)),
    _solver("walksat-ga", "WalkSAT from a GA and an ant colony", *_FU, *_EVOLUTION, *_SHORT_TRIES),
    _solver("walksat-lg", "walksat-ga or walksat-vav, by the formula", *_FU, *_EVOLUTION, *_SWITCH, *_SHORT_TRIES),
    _solver("beta-walksat", "WalkSAT from Beta beliefs", *_WALKSAT, _PRIOR, _UPDATE, *_SHORT_TRIES),
    _solver("best5-walksat", "WalkSAT from the values of the best tries", *_WALKSAT, _PRIOR, _BEST, *_SHORT_TRIES),
    _solver("all-walksat", "WalkSAT from the values of all tries", *_WALKSAT, _PRIOR, *_SHORT_TRIES),
)
_ANY = _solver(
    "sls",
    "whichever of the others `solver` names",
    Parameter("solver", Choice(tuple(spec.name for spec in _NAMED)), "probsat", "the solver that runs"),
    *(parameter for spec in reversed(_NAMED) for parameter in spec.parameters.values()),
)
SOLVERS: dict[str, SolverSpec] = {spec.name: spec for spec in (*_NAMED, _ANY)}


def _spec(name: str) -> SolverSpec:
    if not isinstance(name, str) or name not in SOLVERS:
        hint = suggestion(str(name), SOLVERS)
        raise SolverInputError(f"there is no solver {name!r}.{hint} The solvers are {', '.join(SOLVERS)}.")
    return SOLVERS[name]


def _parameter(spec: SolverSpec, name: str) -> Parameter:
    if name not in spec.parameters:
        hint = suggestion(str(name), spec.parameters)
        raise SolverInputError(f"{spec.name} has no parameter {name!r}.{hint} It has {', '.join(spec.parameters)}.")
    return spec.parameters[name]


def check(name: str, params: Mapping[str, object]) -> dict[str, Value]:
    """The values in their parameters' types. Raises SolverInputError for any that the solver cannot take."""
    spec = _spec(name)
    if not isinstance(params, dict | Mapping):
        raise SolverInputError(f"the parameters must be a mapping of names to values; got {type(params).__name__}")
    values = {key: _parameter(spec, key).accept(value) for key, value in params.items()}
    _check_together(values)
    return values


def _check_together(values: Params) -> None:
    if values.get("function") == "exp":
        for base in ("cb",) if values.get("make") == "off" else ("cb", "cm"):
            if float(values.get(base, 1)) <= 0:
                raise SolverInputError(f"{base} must be above 0 where function is exp; got {values[base]}")
    if "tau_min" in values and "tau_max" in values and float(values["tau_min"]) > float(values["tau_max"]):
        raise SolverInputError(f"tau_min ({values['tau_min']}) must not exceed tau_max ({values['tau_max']})")


def parse(name: str, param: str, text: str) -> Value:
    """The value that `text` spells for a solver's parameter."""
    return _parameter(_spec(name), param).parse(text)


def defaults(name: str, clause_length: int, given: Params | None = None) -> dict[str, Value]:
    """A value for every parameter: the given one, else the published one that goes with those."""
    spec, values = _spec(name), dict(given or {})
    if spec is _ANY:
        chosen = _spec(str(values.setdefault("solver", "probsat")))
        for other in (chosen, *_NAMED):
            _fill(other, clause_length, values)
    else:
        _fill(spec, clause_length, values)
    return {key: values[key] for key in spec.parameters}


def resolve(name: str, clause_length: int, given: Params) -> tuple[str, dict[str, Value]]:
    """The solver that runs for checked values, with `sls` looked through, and all of its values."""
    spec = SOLVERS[str(given.get("solver", "probsat")) if name == _ANY.name else name]
    values = {key: value for key, value in given.items() if key in spec.parameters}
    _fill(spec, clause_length, values)
    _check_together(values)
    return spec.name, values


def _fill(spec: SolverSpec, clause_length: int, values: dict[str, Value]) -> None:
    for key, parameter in spec.parameters.items():
        if key not in values:
            default = parameter.default
            values[key] = default(clause_length, values) if callable(default) else default
