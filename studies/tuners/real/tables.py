"""Prints the results on the real scenarios as Markdown tables.

python -m studies.tuners.real.tables [FOLDER ...]
"""

import argparse
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from studies.tuners import results
from studies.tuners.real.problems import PROBLEMS
from studies.tuners.real.rows import RESULTS, Row
from studies.tuners.tables import Estimate, geometric_mean, markdown, ratio

LOSS = 1.1
"""A result is a loss if its cost is over this many times the default's."""
KINDS = ("surrogate", "live", "confirmed")
Cells = Mapping[tuple[str, int], Mapping[str, list[Row]]]
"""The rows of each tuner and budget on each scenario."""


def _cells(rows: Sequence[Row]) -> Cells:
    """A repeat counts once: the last row of it."""
    cells: dict[tuple[str, int], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted({row[:4]: row for row in rows}.values(), key=lambda row: (row.budget, row.tuner)):
        cells[row.tuner, row.budget][row.scenario].append(row)
    return dict(cells)


def _number(value: float, scenario: str) -> str:
    return f"{value:.4f}" if PROBLEMS[scenario].quality else f"{value:.2f}"


def _interval(estimate: Estimate, scenario: str, mark: str = "") -> str:
    value, low, high = (_number(number, scenario) for number in estimate)
    return f"{mark}{value}{mark} ({low} to {high})"


def _gain(rows: list[Row]) -> str:
    gains, scenario = [row.gain for row in rows], rows[0].scenario
    if len(rows) < 4:  # An interval would say less than the values.
        return ", ".join(_number(gain, scenario) for gain in gains)
    return _interval(geometric_mean(gains), scenario)


def _facts(rows: list[Row]) -> str:
    changes, losses = statistics.median(row.changed for row in rows), sum(row.gain < 1 / LOSS for row in rows)
    refusals = sum(row.note == "refused" for row in rows)
    spent = statistics.fmean(row.spent / row.budget for row in rows)
    return f"{changes:g}; {losses} of {len(rows)}; {spent:.0%}" + f"; {refusals} refused" * bool(refusals)


def _ratio(ours: list[Row], theirs: list[Row]) -> str:
    if min(len(ours), len(theirs)) < 2:
        return ""
    estimate = ratio([row.gain for row in ours], [row.gain for row in theirs])
    return _interval(estimate, ours[0].scenario, "" if estimate.low <= 1 <= estimate.high else "**")


def _table(title: str, lines: Mapping[str, Mapping[str, str]]) -> str:
    header = ["", *(name + " (held out)" * problem.held_out for name, problem in PROBLEMS.items())]
    body = [[label, *(line.get(name, "") for name in PROBLEMS)] for label, line in lines.items() if any(line.values())]
    return f"### {title}\n\n{markdown(header, body)}" if body else ""


def _each(cells: Cells, text: Callable[[list[Row]], str]) -> dict[str, dict[str, str]]:
    return {
        f"{tuner}, {budget}": {name: text(rows) for name, rows in cell.items()}
        for (tuner, budget), cell in cells.items()
    }


def _against(cells: Cells) -> dict[str, dict[str, str]]:
    """Each peer at the same budget, and the release with 300 default runs at any."""
    return {
        f"ours, {budget} / {peer}, {theirs}": {name: _ratio(ours[name], other[name]) for name in ours if name in other}
        for (tuner, budget), ours in cells.items()
        for (peer, theirs), other in cells.items()
        if tuner == "ours" != peer and (theirs == budget or (peer, theirs) == ("release", 300))
    }


def tables(surrogate: Sequence[Row], live: Sequence[Row], confirmed: Sequence[Row]) -> str:
    promised = {(*row[:4], row.changes): row.gain for row in surrogate}

    def side_by_side(rows: list[Row]) -> str:
        means = (
            math.exp(statistics.fmean(map(math.log, gains)))
            for gains in zip(*((promised[*row[:4], row.changes], row.gain) for row in rows), strict=True)
        )
        return " and ".join(_number(mean, rows[0].scenario) for mean in means) + f" ({len(rows)})"

    parts = []
    for kind, cells in ("On surrogates", _cells(surrogate)), ("Live", _cells(live)):
        parts += [
            _table(f"{kind}: gain, as a geometric mean (95% interval)", _each(cells, _gain)),
            _table(f"{kind}: median changes; results over 10% worse; budget spent", _each(cells, _facts)),
            _table(f"{kind}: our gain over a peer's. Above 1, ours is better", _against(cells)),
        ]
    current = _cells([row for row in confirmed if (*row[:4], row.changes) in promised])
    parts.append(_table("The same choices' gain on the surrogate and live (choices)", _each(current, side_by_side)))
    return "\n".join(filter(None, parts))


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the results. A ratio in bold has an interval that excludes 1.")
    parser.add_argument("folders", nargs="*", type=Path, default=[RESULTS], help="later ones take precedence")
    folders = parser.parse_args().folders
    try:
        text = tables(*([row for folder in folders for row in results.read(folder / kind, Row)] for kind in KINDS))
    except ValueError as error:
        parser.exit(2, f"{error}\n")
    print(text or "There are no results yet.")


if __name__ == "__main__":
    main()
