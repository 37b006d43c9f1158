"""Runs tuners on the real scenarios and scores their choices. Rows that exist are skipped.

python -m studies.tuners.real.run --tuners ours release --budgets 100 300 --repeats 20
"""

import argparse
import itertools
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from studies.tuners import results
from studies.tuners.measure import Choice
from studies.tuners.peers import irace, smac, smac2, tpe
from studies.tuners.real import racing, records
from studies.tuners.real.live import Live
from studies.tuners.real.problems import PROBLEMS
from studies.tuners.real.rows import RESULTS, Row
from studies.tuners.real.scenario import Scenario
from studies.tuners.real.surrogate import Surrogate
from studies.tuners.run import positive

TUNERS: dict[str, Callable[[Scenario, int, int], Choice]] = {
    "ours": racing.ours,
    "ours-no-cheap-first": partial(racing.ours, cheap_first=False),
    "ours-unpruned": racing.unpruned,
    "release": racing.release,
    "irace": irace.tune_insisting,
    "smac2": smac2.tune,
    "smac3": partial(smac.tune, capping=True),
    "optuna": tpe.tune,
}
VISITS = 100
"""How many of a study's runs are written to the file of visits."""


def run(
    scenarios: Sequence[Scenario],
    tuners: Sequence[str],
    budgets: Sequence[int],
    repeats: int,
    folder: Path,
    visits: Path | None = None,
) -> Iterator[Row]:
    """Repeats are the outer loop, so that stopping early leaves all cells about equally full."""
    done = {row[:4] for row in results.read(folder, Row)}
    for repeat, scenario, tuner, budget in itertools.product(range(1, repeats + 1), scenarios, tuners, budgets):
        key = scenario.problem.name, tuner, budget, repeat
        if key in done:
            continue
        scenario.visits.clear()
        choice = TUNERS[tuner](scenario, budget * scenario.default_run, repeat)
        changes, (gain,) = scenario.problem.changes(choice.params), scenario.gains([choice.params])
        spent, text = round(choice.steps / scenario.default_run, 1), json.dumps(changes, separators=(",", ":"))
        row = Row(*key, round(gain, 5), len(changes), spent, choice.runs, text, choice.note)
        results.append(folder, row)
        done.add(key)
        if visits:
            _note_visits(scenario, visits)
        yield row


def _note_visits(scenario: Scenario, path: Path) -> None:
    """Evenly spaced over the study, so that a tuner with many short runs weighs no more than another."""
    problem, count = scenario.problem, len(scenario.visits)
    with path.open("a") as file:
        for place in sorted({number * count // VISITS for number in range(VISITS)} if count else ()):
            print(json.dumps({"problem": problem.name, "changes": problem.changes(scenario.visits[place])}), file=file)


def add_cells(parser: argparse.ArgumentParser) -> None:
    """The options that say which results are meant."""
    development = [name for name, problem in PROBLEMS.items() if not problem.held_out]
    parser.add_argument("--scenarios", nargs="+", choices=PROBLEMS, default=development, help="not held out: all")
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=["ours"])
    parser.add_argument("--budgets", nargs="+", type=positive, default=[100, 300], help="in default runs")
    parser.add_argument("--repeats", type=positive, default=20)
    parser.add_argument("--rounds", type=positive, default=2, help="seeds for each test instance in a live score")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder to append to")


def main() -> None:
    parser = argparse.ArgumentParser(description="Run tuners on the real scenarios and score their choices.")
    add_cells(parser)
    parser.add_argument("--live", action="store_true", help="run the solver, not its surrogate")
    parser.add_argument("--visits", type=Path, help="append the configurations that the tuners ran to this file")
    options = parser.parse_args()
    folder = options.results / ("live" if options.live else "surrogate")
    try:
        scenarios = [
            Scenario(Live(problem, options.rounds) if options.live else Surrogate(problem, records.read(problem.name)))
            for problem in map(PROBLEMS.__getitem__, options.scenarios)
        ]
        for row in run(scenarios, options.tuners, options.budgets, options.repeats, folder, options.visits):
            print(*row[:4], f"gain {row.gain:.4f}, {row.changed} changes, {row.runs} runs", row.note, file=sys.stderr)
    except (OSError, RuntimeError, ValueError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
