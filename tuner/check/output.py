"""The result of a check, as data and as text."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

from tuner.amounts import format_duration, format_number
from tuner.check.advice import advice
from tuner.check.forecast import forecast
from tuner.check.probes import Probes
from tuner.definition.setup import Setup
from tuner.display.summary import table
from tuner.display.words import DEFAULT_SOURCES, brief
from tuner.runs import Status, cause_of
from tuner.text import printable

MOST_FAILURES = 3
_STATUSES = ("solved", "capped", "timeout", "failed", "wrong")


def as_data(setup: Setup, probes: Probes) -> dict[str, Any]:
    """`ok` says that the default ran, and never failed."""
    cost, expected = setup.cost, forecast(setup, probes)
    failures: dict[str, dict[str, Any]] = {}
    for request, outcome in sorted(probes.done, key=lambda run: run[0].configuration):
        if outcome.status >= Status.FAILED:
            where = {"name": _name(request.configuration), "instance": setup.train[request.instance].name}
            cause = cause_of(outcome.detail)
            failures.setdefault(cause, where | {"detail": outcome.detail})
    return {
        "ok": bool(probes.done) and all(outcome.status < Status.FAILED for outcome in probes.of(0)),
        "space": setup.space.name,
        "parameters": len({dimension.name for dimension in setup.space.dimensions}),
        "default_source": setup.default_source,
        "train": len(setup.train),
        "test": len(setup.test),
        "objective": cost.as_data(),
        "budget": f"until {setup.definition.until}" if setup.definition.until else setup.definition.budget,
        "jobs": setup.jobs,
        "command": setup.target.invocation(probes.first)
        + " --lenient" * bool(setup.solver and setup.definition.lenient),
        "configurations": [_tally(setup, probes, number) for number in range(len(probes.configurations))],
        "failures": list(failures.values())[:MOST_FAILURES],
        "forecast": expected and vars(expected),
        "notes": setup.notes,
        "advice": advice(setup, probes, expected),
    }


def _name(configuration: int) -> str:
    return f"sample {configuration}" if configuration else "default"


def _tally(setup: Setup, probes: Probes, number: int) -> dict[str, Any]:
    runs = [(request.cap, outcome) for request, outcome in probes.done if request.configuration == number]
    words: list[str] = [setup.cost.ending(outcome.status, cap) for cap, outcome in runs]
    costs = [outcome.cost for _, outcome in runs if outcome.status == Status.SOLVED]
    return {
        "name": _name(number),
        "params": probes.configurations[number],
        "runs": len(runs),
        **{status: words.count(status) for status in _STATUSES},
        "cost": math.fsum(one / len(costs) for one in costs) if costs else None,
        "seconds": fmean(outcome.seconds for _, outcome in runs) if runs else None,
    }


def as_text(data: Mapping[str, Any]) -> str:
    return printable("\n".join([*_heading(data), "", *_table(data), *_ending(data)]))


def _heading(data: Mapping[str, Any]) -> Iterator[str]:
    objective = data["objective"]
    cutoff = f"cutoff {format_number(objective['cutoff'])} {objective['unit']}" if objective["cutoff"] else "no cutoff"
    yield f"Space      {data['space']}: {data['parameters']} to tune"
    yield f"Default    {DEFAULT_SOURCES[data['default_source']]}"
    yield f"Instances  {data['train']} for training, {data['test']} for the test"
    yield f"Cost       {objective['cost']}{', maximized' if objective['maximize'] else ''}, {cutoff}"
    yield f"First run  {data['command']}"
    yield from (f"Note       {note}" for note in data["notes"])


def _table(data: Mapping[str, Any]) -> list[str]:
    tallies = data["configurations"]
    counts = ["runs", "solved", *(status for status in _STATUSES[1:] if any(row[status] for row in tallies))]
    rows = [["", *counts, "mean if solved", "CPU s a run"]]
    for row in tallies:
        means = ["-" if row[key] is None else format_number(row[key]) for key in ("cost", "seconds")]
        rows.append([row["name"], *(str(row[key]) for key in counts), *means])
    params = ["", *(brief(row["params"], 50) for row in tallies)]
    return [f"{line}  {text}".rstrip() for line, text in zip(table(rows), params, strict=True)]


def _ending(data: Mapping[str, Any]) -> Iterator[str]:
    for failure in data["failures"]:
        yield f"\n{failure['name'].capitalize()} on {failure['instance']}:"
        yield textwrap.indent(failure["detail"].rstrip(), "  | ", lambda line: True)
    yield ""
    if expected := data["forecast"]:
        test = (
            f", and {expected['test_runs']:,} test runs each of the challenger and the default" if data["test"] else ""
        )
        runs = " to ".join(f"{count:,}" for count in dict.fromkeys(expected["runs"]))
        yield (
            f"The budget ({data['budget']}) buys roughly {runs} tuning runs{test}. "
            f"With --jobs {data['jobs']} that takes about {format_duration(expected['seconds'])}."
        )
    yield from (f"Advice: {line}" for line in data["advice"])
    yield "The target works." if data["ok"] else "Not ready: the default did not get through its runs."
