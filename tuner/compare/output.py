"""A comparison as a table, as CSV and as JSON."""

import math
from typing import Any

from tuner.amounts import format_number
from tuner.compare.standings import Standing, Standings
from tuner.display.summary import table
from tuner.display.words import objective_name, printable
from tuner.export.cells import csv_lines


def as_data(standings: Standings) -> dict[str, Any]:
    measure = standings.measure
    return {
        "objective": vars(measure) | {"cutoff": measure.cutoff if math.isfinite(measure.cutoff) else None},
        "instances": len(standings.estimates.instances),
        "blocks": len(standings.trials.outcomes),
        "results": [_result(row, _gain_name(standings)) for row in standings.rows],
        "unsolved": standings.unsolved,
        "warnings": standings.warnings,
    }


def as_csv(standings: Standings) -> str:
    data = as_data(standings)
    keys = ["name", "solver", "objective", "solved", "seconds", "failed", _gain_name(standings)]
    rows = [
        [*map(row.get, keys), *(row["interval"] or (None, None)), row["verdict"], data["instances"], data["blocks"]]
        for row in data["results"]
    ]
    return "".join(csv_lines([[*keys, "low", "high", "verdict", "instances", "blocks"], *rows]))


def as_table(standings: Standings) -> str:
    data, measure = as_data(standings), standings.measure
    share = "gave a number" if measure.cost == "quality" else "solved"
    rows = [["", objective_name(data["objective"]), share, "CPU s a run", _gain_name(standings), "95% interval", ""]]
    number = format_number if measure.cost == "quality" else _ratio
    for row in standings.rows:
        score, versus = row.score, row.against_first
        cells = printable(row.contender.name), format_number(score.objective), f"{score.solved:.1%}"
        gain = (number(versus.gain), " to ".join(map(number, versus.interval)), versus.verdict) if versus else [""] * 3
        rows.append([*cells, format_number(score.seconds), *gain])
    cutoff = f", cutoff {format_number(measure.cutoff)} {measure.unit}" if math.isfinite(measure.cutoff) else ""
    lines = [*table(rows), "", f"Each ran {data['blocks']:,} times in all, on {data['instances']} instances{cutoff}."]
    if names := standings.unsolved:
        lines.append(f"Nobody solved {len(names)} of them: {', '.join(names[:5])}{', ...' if len(names) > 5 else ''}")
    return printable("\n".join(lines))


def _ratio(value: float) -> str:
    return f"{value:,.2f}x" if value >= 0.1 else f"{value:.2g}x"


def _gain_name(standings: Standings) -> str:
    return "improvement" if standings.measure.cost == "quality" else "speedup"


def _result(row: Standing, gain_name: str) -> dict[str, Any]:
    who, versus = row.contender, row.against_first
    return {
        "name": who.name,
        "solver": who.solver,
        "params": who.params,
        **vars(row.score),
        gain_name: versus and versus.gain,
        "interval": versus and list(versus.interval),
        "verdict": versus and versus.verdict,
    }
