"""A comparison as a table, as CSV and as JSON."""

import math
from functools import partial
from typing import Any

from tuner.amounts import format_number
from tuner.compare.standings import Standing, Standings
from tuner.export.writing import csv_lines
from tuner.text import printable
from tuner.wording import difference_text, listed, number_text, speedup_text, table


def as_data(standings: Standings) -> dict[str, Any]:
    return {
        "objective": standings.cost.as_data(),
        "instances": len(standings.estimates.instances),
        "blocks": len(standings.trials.outcomes),
        "results": [_result(row, _gain_name(standings)) for row in standings.rows],
        "unsolved": standings.unsolved,
        "warnings": standings.warnings,
    }


def as_csv(standings: Standings) -> str:
    data = as_data(standings)
    keys = ["name", "solver", "objective", "solved", "seconds", "failed", _gain_name(standings)]
    header = [*keys, "low", "high", "verdict", "instances", "blocks", "basis"]
    rows = [data | row | dict(zip(("low", "high"), row["interval"] or (), strict=False)) for row in data["results"]]
    return "".join(csv_lines([header, *(map(row.get, header) for row in rows)]))


def as_table(standings: Standings) -> str:
    data, cost = as_data(standings), standings.cost
    share = "solved" if cost.is_run_length else "gave a number"
    rows = [["", cost.label, share, "CPU s a run", _gain_name(standings), "95% interval", ""]]
    number = _ratio if cost.is_run_length else partial(difference_text, cost=cost)
    for row in standings.rows:
        score, versus = row.score, row.against_first
        cells, gain = [printable(row.contender.name), number_text(score.objective), f"{score.solved:.1%}"], ["", "", ""]
        if versus:
            ends = " to ".join(map(number, versus.interval)) if versus.interval else "-"
            basis = "" if versus.basis == "cost" else f" ({versus.basis})"
            gain = ["-" if versus.gain is None else number(versus.gain), ends, versus.verdict + basis]
        rows.append([*cells, format_number(score.seconds), *gain])
    cutoff = f", cutoff {format_number(cost.cutoff)} {cost.unit}" if math.isfinite(cost.cutoff) else ""
    lines = [*table(rows), "", f"Each ran {data['blocks']:,} times in all, on {data['instances']} instances{cutoff}."]
    if names := standings.unsolved:
        lines.append(f"Nobody solved {len(names)} of them: {listed(names)}")
    return printable("\n".join(lines))


def _ratio(value: float) -> str:
    return f"{speedup_text(value)}x"


def _gain_name(standings: Standings) -> str:
    return "speedup" if standings.cost.is_run_length else "improvement"


def _result(row: Standing, gain_name: str) -> dict[str, Any]:
    who, versus = row.contender, row.against_first
    return {
        "name": who.name,
        "solver": who.solver,
        "params": who.params,
        **vars(row.score),
        gain_name: versus and versus.gain,
        "interval": versus and versus.interval and list(versus.interval),
        "verdict": versus and versus.verdict,
        "basis": versus and versus.basis,
    }
