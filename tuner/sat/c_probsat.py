"""A configuration of the built-in probSAT as flags of Balint's C solver (version SC13)."""

from pathlib import Path

from solvers import catalog
from solvers.parameters import Params
from tuner.errors import InputError
from tuner.runs import Configuration
from tuner.sat import as_input_errors
from tuner.sat.catalog import CLAUSE_LENGTHS
from tuner.space.values import as_text

_MOST_FLIPS = 2**31 - 1
"""The C solver reads --maxflips into an int."""


def c_probsat_flags(solver: str, params: Configuration, formula: Path | None) -> list[str]:
    """The flags. `formula` is needed where they depend on its clause length or on its number of variables."""
    lengths, variables = list(CLAUSE_LENGTHS), None
    if formula:
        from tuner.sat.files import inspect

        facts = inspect(formula, lenient=True)
        lengths, variables = [facts.longest_clause], facts.variables
    with as_input_errors():
        resolved = [catalog.resolve(solver, length, catalog.check(solver, params)) for length in lengths]
    if (name := resolved[0][0]) != "probsat":
        raise InputError(f"the result configures {name}, and the C probSAT cannot run that. Use `--format args`.")
    first, *others = (_flags(values, variables) for _, values in resolved)
    if any(flags != first for flags in others):
        raise InputError(
            "the result leaves `function` or `cb` to the published value for the clause length, and the C probSAT "
            "has other defaults. Name the formula with `--formula FILE`."
        )
    return first


def _flags(values: Params, variables: int | None) -> list[str]:
    exponential = values["function"] == "exp"
    if values["make"] == "on" and values["cm"] != (1 if exponential else 0):
        raise InputError(
            f"the result weighs make (cm={values['cm']}), and the C probSAT knows break alone. "
            "Tune again with `--fix make=off`."
        )
    if values["restart"] == "luby":
        raise InputError("the C probSAT has no Luby restarts. Tune again with `--fix restart=never`.")
    flags = ["--fct", str(int(exponential)), "--cb", as_text(values["cb"])]
    if not exponential:
        flags += ["--eps", as_text(values["eps"])]
    if values["restart"] == "never":
        return flags
    if variables is None:
        raise InputError(
            f"the result restarts every {values['interval']} flips per variable, and the C probSAT takes a number of "
            "flips. Name the formula with `--formula FILE`, or tune again with `--fix restart=never`."
        )
    if (flips := max(1, round(float(values["interval"]) * variables))) > _MOST_FLIPS:
        raise InputError(f"the C probSAT cannot count a try of {flips:,} flips. Tune again with `--fix restart=never`.")
    return [*flags, "--maxflips", str(flips)]
