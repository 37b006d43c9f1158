"""Prints the results as Markdown tables.

python -m studies.tuners.tables [FOLDER ...]
"""

import argparse
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from studies.tuners import results
from studies.tuners.ours import VARIANTS
from studies.tuners.results import Row
from studies.tuners.scenarios import SCENARIOS, Scenario

PEERS = ("random", "optuna", "irace", "irace-capping", "smac")
RELEASE = "release"
"""The rows that `ours` wrote at commit ee4b116."""
SHARES = {1: "full budget", 3: "a third", 10: "a tenth"}


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Entry(NamedTuple):
    """A tuner with the full budget over `divisor`."""

    tuner: str
    divisor: int = 1

    def __str__(self) -> str:
        return f"{self.tuner}, {SHARES[self.divisor]}" if self.tuner in (*VARIANTS, RELEASE) else self.tuner

    def among(self, rows: Iterable[Row], scenario: Scenario) -> list[Row]:
        """A repeat counts once: the last row of it."""
        key = scenario.name, self.tuner, scenario.budget // self.divisor
        return list({row.repeat: row for row in rows if row[:3] == key}.values())


def geometric_mean(values: Sequence[float]) -> Estimate:
    """With Student's 95% interval on the logarithms."""
    logs = np.log(values)
    return _estimate(logs.mean(), stats.sem(logs), len(logs) - 1)


def ratio(ours: Sequence[float], theirs: Sequence[float]) -> Estimate:
    """Of the geometric means, with Welch's 95% interval on the logarithms."""
    a, b = np.log(ours), np.log(theirs)
    error_a, error_b = stats.sem(a) ** 2, stats.sem(b) ** 2
    weight = error_a**2 / (len(a) - 1) + error_b**2 / (len(b) - 1)
    freedom = (error_a + error_b) ** 2 / weight if weight else 1
    return _estimate(a.mean() - b.mean(), math.sqrt(error_a + error_b), freedom)


def _estimate(log: float, error: float, freedom: float) -> Estimate:
    margin = stats.t.ppf(0.975, freedom) * error
    return Estimate(math.exp(log), math.exp(log - margin), math.exp(log + margin))


def _par10_cell(rows: list[Row]) -> str:
    return "{:,.0f} ({:,.0f} to {:,.0f})".format(*geometric_mean([row.par10 for row in rows]))


def _ratio_cell(ours: list[Row], theirs: list[Row]) -> str:
    value, low, high = ratio([row.par10 for row in ours], [row.par10 for row in theirs])
    mark = "" if low <= 1 <= high else "**"
    return f"{mark}{value:.2f}{mark} ({low:.2f} to {high:.2f})"


def _spending_cell(rows: list[Row]) -> str:
    share = statistics.fmean(row.steps / row.budget for row in rows)
    runs, noise = statistics.median(row.runs for row in rows), statistics.median(row.noise for row in rows)
    notes = "".join(f"; {sum(row.note == note for row in rows)} {note}" for note in {r.note for r in rows} - {""})
    return f"{len(rows)}; {share:.0%}; {runs:,.0f}; {noise:.1%}{notes}"


def _table(title: str, rows: list[Row], lines: Iterable[Sequence[Entry]], cell: Callable[..., str]) -> str:
    """A line's cell needs two repeats of each of its entries. Lines without a cell are left out."""
    body = []
    for entries in lines:
        groups = ([entry.among(rows, scenario) for entry in entries] for scenario in SCENARIOS.values())
        cells = [cell(*group) if min(map(len, group)) > 1 else "" for group in groups]
        if any(cells):
            body.append([" / ".join(map(str, entries)), *cells])
    header = ["", *SCENARIOS]
    return f"### {title}\n\n{markdown(header, body)}" if body else ""


def markdown(header: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *body])


def tables(rows: list[Row]) -> str:
    everyone = [[Entry(name)] for name in ("default", *PEERS)]
    everyone += [[Entry(name, divisor)] for name in (RELEASE, *VARIANTS) for divisor in SHARES]
    against = [(Entry("ours", divisor), Entry(peer)) for divisor in SHARES for peer in PEERS]
    against += [(Entry("ours", divisor), Entry(RELEASE, divisor)) for divisor in SHARES]
    ablation = [(Entry(name, d), Entry("ours", d)) for d in SHARES for name in VARIANTS if name != "ours"]
    parts = [
        _table("Test PAR10 in steps: geometric mean (95% interval)", rows, everyone, _par10_cell),
        _table(
            "Ours over each peer at its full budget, and the release: below 1, ours is better",
            rows,
            against,
            _ratio_cell,
        ),
        _table("Ablation: above 1, what was switched off helps", rows, ablation, _ratio_cell),
        _table("Repeats; mean share of the budget spent; median runs; median noise", rows, everyone, _spending_cell),
    ]
    return "\n".join(filter(None, parts))


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the results. A ratio in bold has an interval that excludes 1.")
    parser.add_argument("folders", nargs="*", type=Path, default=[results.RESULTS], help="later ones take precedence")
    try:
        text = tables([row for folder in parser.parse_args().folders for row in results.read(folder, Row)])
    except ValueError as error:
        parser.exit(2, f"{error}\n")
    print(text or "No tuner has two repeats yet.")


if __name__ == "__main__":
    main()
