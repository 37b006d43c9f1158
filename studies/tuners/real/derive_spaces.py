"""Writes the spaces of CaDiCaL, SCIP and CP-SAT from what the installed solvers say about their options.

python -m studies.tuners.real.derive_spaces
"""

import json
import math
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from studies.tuners.real.solvers import library, program

SPACES = Path(__file__).parent / "spaces"
SPREAD = 100
"""A wide range is cut to this factor on each side of the default."""
NOT_SEARCH = re.compile(r"binary|check.*|profile|quiet|realtime|report.*|restore.*|seed|terminateint|verbose")
FREQUENCIES = re.compile(r"(heuristics|separating|propagating)/\w+/freq|constraints/(linear|knapsack)/sepafreq")
SCIP_SEARCH = re.compile(
    rf"{FREQUENCIES.pattern}|presolving/\w+/maxrounds|(branching|nodeselection|presolving|propagating|separating)/\w+"
    r"|conflict/(enable|use(prop|inflp|boundlp|sb|pseudo)|maxconss|maxvarsfac|repropagate|separate)"
    r"|lp/(initalgorithm|resolvealgorithm|pricing|scaling|presolving|(col|row)agelimit|cleanup\w+)"
    r"|branching/relpscost/((min|max)reliable|sbiterquot|maxlookahead|initcand|(conflict|inference|cutoff)weight)"
    r"|constraints/(linear|knapsack)/(maxrounds|maxsepacuts|maxsepacutsroot|presolpairwise)"
)
ALGORITHMS = "spd"
"""Automatic, primal and dual simplex. SCIP also lists a barrier, which its LP solver lacks."""
CPSAT_LEFT_OUT = {
    "limits, output and checks": r"max_(time_in|deterministic|num_deterministic|number_of|memory).*|random_seed"
    r"|use_absl_random|log_.*|debug_.*|.*[ld]rat_.*|fill_.*|ignore_names|catch_sigint_signal",
    "what counts as an answer": r".*_gap_limit|stop_after_.*|enumerate_.*|keep_all_.*|instantiate_all_variables"
    r"|.*_tolerance|use_exact_lp_reason|use_optional_variables|disable_constraint_expansion|.*_pool_(size|diversity).*",
    "what crashes 9.15 by itself": r"use_combined_no_overlap",
    "guards against overflow": r"max_\w+_activity_value|cut_max_active_count_value",
    "other workers and solvers": r".*(workers|subsolvers|share|interleave|lns|feasibility_|violation_ls|shaving).*"
    r"|use_ls_only|fp_rounding|optimize_with_max_hs",
    "what the models lack": r".*(hint|cumulative|overload|timetable|_2d|routing|circuit|reservoir|table_|all_?diff"
    r"|lin_max|pb_).*|mip_.*|only_solve_ip",
}
CPSAT_LEVELS = {"cp_model_probing_level": 3, "presolve_substitution_level": 2, "symmetry_level": 4}
"""The top of a level, where it is not 2."""


def numbers(low: float, high: float, default: float) -> dict[str, Any]:
    """A domain within a solver's own bounds, which are often 0 and the largest integer."""
    kind = "integer" if isinstance(default, int) else "real"
    if kind == "integer" and high - low <= 3:
        return {"ordinal": list(range(int(low), int(high) + 1))}
    if default <= 0:
        if kind == "integer":
            return {"ordinal": [value for value in (-1, 0, 1, 2, 5, 20) if low <= value <= high]}
        return {kind: [max(low, -1.0), min(high, 1.0)]}
    if high <= 10 * default and high <= 1000:
        return {kind: [low, high]}
    least = max(low, max(1, default // SPREAD) if kind == "integer" else float(f"{default / SPREAD:g}"))
    return {kind: [least, min(high, default * SPREAD if kind == "integer" else float(f"{default * SPREAD:g}"))]} | {
        "log": True
    }


def cadical_options() -> Iterator[tuple[str, dict[str, Any]]]:
    text = subprocess.run([program("cadical"), "--help"], capture_output=True, text=True, check=True).stdout
    for name, domain, default in re.findall(r"^  --(\w+)=(\S+) .*\[(\S+)\]$", text, re.MULTILINE):
        if NOT_SEARCH.fullmatch(name):
            continue
        if domain == "bool":
            yield name, {"choice": [True, False], "default": default == "true"}
        else:
            low, high, value = (int(float(number)) for number in (*domain.split(".."), default))
            yield name, numbers(low, high, value) | {"default": value}


def scip_options() -> Iterator[tuple[str, dict[str, Any]]]:
    model = library("pyscipopt").Model()
    with tempfile.NamedTemporaryFile("r", suffix=".set") as file:
        model.writeParams(file.name, comments=True, onlychanged=False, verbose=False)
        text = file.read()
    for kind, domain, name in re.findall(r"^# \[type: (\w+), .*range: .(.*)., default: .*\n(\S+) =", text, re.M):
        if not SCIP_SEARCH.fullmatch(name):
            continue
        default = model.getParam(name)
        if kind == "bool":
            table: dict[str, Any] = {"choice": [True, False]}
        elif kind == "char":
            table = {"choice": list(ALGORITHMS if name.endswith("algorithm") else domain)}
        elif FREQUENCIES.fullmatch(name):
            table = {"ordinal": sorted({-1, 0, 1, 5, 20, default})}
        else:
            low, high = map(type(default), domain.split(","))
            table = numbers(low, high, default)
        yield name.replace("/", "__"), table | {"default": default}


def cpsat_options() -> Iterator[tuple[str, dict[str, Any]]]:
    """CP-SAT lists types and defaults but no bounds, so a number's name says what it can be."""
    for field in library("ortools.sat.sat_parameters_pb2").SatParameters.DESCRIPTOR.fields:
        name, default = field.name, field.default_value
        if not isinstance(default, int | float) or any(re.fullmatch(each, name) for each in CPSAT_LEFT_OUT.values()):
            continue
        if field.enum_type:
            table: dict[str, Any] = {"choice": [value.name for value in field.enum_type.values]}
            default = field.enum_type.values_by_number[default].name
        elif isinstance(default, bool):
            table = {"choice": [True, False]}
        elif name.endswith("_level"):
            table = {"ordinal": list(range(CPSAT_LEVELS.get(name, 2) + 1))}
        elif name.endswith("_decay"):
            table = {"real": [0.5, 1.0]}
        elif isinstance(default, float) and default < 1:
            table = {"real": [0.0, 1.0]}
        else:
            table = numbers(min(default, 0), math.inf if isinstance(default, float) else 2**31 - 1, default)
        yield name, table | {"default": default}


def write(name: str, description: str, options: Iterator[tuple[str, dict[str, Any]]]) -> None:
    lines = ["# Written by derive_spaces.py.", f'description = "{description}"', "", "[parameters]"]
    for option, table in options:
        lines.append(f"{option} = {{ {', '.join(f'{key} = {json.dumps(value)}' for key, value in table.items())} }}")
    (SPACES / f"{name}.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write("cadical", "Every search option of CaDiCaL sc2021", cadical_options())
    write("scip", "The main MIP options of SCIP 10.0, with __ for the / in their names", scip_options())
    write("cpsat", "The options of CP-SAT 9.15 that bear on one worker and a job shop", cpsat_options())
