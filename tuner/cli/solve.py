"""`tuner solve`: run a built-in solver on one formula, and answer as the SAT Competition asks."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from tuner.cli.options import Json, Lenient, option

if TYPE_CHECKING:
    from tuner.sat.solving import Solution

_EXIT_CODES = {"SATISFIABLE": 10, "UNSATISFIABLE": 20, "UNKNOWN": 0}
_LINE_WIDTH = 80


def solve(
    file: Annotated[str, typer.Argument(metavar="FILE", help="DIMACS CNF, plain or packed; - for standard input.")],
    solver: Annotated[str | None, option("A built-in solver (probsat).", "NAME")] = None,
    settings: Annotated[list[str] | None, option("Set a parameter. May be repeated.", "NAME=VALUE", "--set")] = None,
    config: Annotated[str | None, option("A tuned.json, its study or a preset. --set overrides it.", "FILE")] = None,
    seed: Annotated[int, option("The same seed takes the same walk (0).", "N")] = 0,
    cutoff: Annotated[str | None, option("Give up after so many steps (1e6) or CPU seconds (10s).", "X")] = None,
    lenient: Lenient = False,
    as_json: Json = False,
) -> None:
    """Solve one formula.

    Exits with 10 if it is satisfiable, 20 if it holds an empty clause, and 0 if the cutoff or Ctrl-C comes first.
    Local search cannot prove unsatisfiability: without --cutoff, it runs on such a formula until it is stopped.
    """
    from tuner.amounts import parse_cutoff
    from tuner.sat.solving import choose_solver, read_formula, search

    limit = None if cutoff is None else parse_cutoff(cutoff)
    chosen = choose_solver(solver, config, settings or [])
    solution = search(chosen, read_formula(file, lenient=bool(lenient)), seed, limit)
    if as_json:
        print(json.dumps(solution._asdict()))
    else:
        print(*_competition_lines(solution), sep="\n")
    raise typer.Exit(_EXIT_CODES[solution.status])


def _competition_lines(solution: "Solution") -> Iterator[str]:
    params = " ".join(f"{name}={value}" for name, value in solution.params.items())
    yield f"c {solution.solver} {params}, seed {solution.seed}"
    yield f"c {solution.variables} variables, {solution.clauses} clauses"
    yield f"c {solution.flips} flips, {solution.steps} steps, {solution.restarts} restarts, {solution.seconds:.4f} s"
    yield f"s {solution.status}"
    if solution.model is not None:
        literals = [*solution.model, 0]
        in_a_line = (_LINE_WIDTH - 1) // len(f" -{solution.variables}")
        for first in range(0, len(literals), in_a_line):
            yield "v " + " ".join(map(str, literals[first : first + in_a_line]))
