"""Scores the choices that tuners made on a surrogate again, with the solver itself. Rows that exist are skipped.

python -m studies.tuners.real.confirm --tuners release --budgets 300 --repeats 5
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from studies.tuners import results
from studies.tuners.real.live import Live
from studies.tuners.real.problems import PROBLEMS
from studies.tuners.real.rows import Row
from studies.tuners.real.run import add_cells
from studies.tuners.real.scenario import Scenario


def confirm(scenario: Scenario, rows: Sequence[Row], folder: Path) -> Iterator[Row]:
    """All choices run in one pass, beside the default."""
    done = {row[:4] for row in results.read(folder, Row)}
    rows = [row for row in rows if row.scenario == scenario.problem.name and row[:4] not in done]
    gains = scenario.gains([scenario.problem.changed(json.loads(row.changes)) for row in rows])
    for row, gain in zip(rows, gains, strict=True):
        results.append(folder, confirmed := row._replace(gain=round(gain, 5)))
        yield confirmed


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the choices made on surrogates with the solvers themselves.")
    add_cells(parser)
    given = parser.parse_args()
    try:
        rows = [
            row
            for row in results.read(given.results / "surrogate", Row)
            if row.tuner in given.tuners and row.budget in given.budgets and row.repeat <= given.repeats
        ]
        for name in given.scenarios:
            for row in confirm(Scenario(Live(PROBLEMS[name], given.rounds)), rows, given.results / "confirmed"):
                print(*row[:4], f"gain {row.gain:.4f}", file=sys.stderr)
    except (OSError, RuntimeError, ValueError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
