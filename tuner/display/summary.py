"""The result as the terminal shows it at the end."""

import shlex
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tuner.amounts import format_duration, format_number
from tuner.display.words import DEFAULT_SOURCES, objective_name, promotion_sentence, typical_sentence, verdict_sentence
from tuner.result import Result
from tuner.text import printable
from tuner.wording import counted, listed

MOST_UNCHANGED = 20
"""With more parameters than this, those that kept their default are left out."""


def summary(result: Result) -> str:
    data = result.data
    file = result.path / "tuned.json"
    shown = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
    lines = [*table(_rows(result)), "", f"Verdict: {result.verdict}. {verdict_sentence(result)}"]
    lines += [*filter(None, [typical_sentence(result.validation or {})]), result.reason, *_remarks(data), ""]
    lines.append(f"Result: {shown}")
    if file.with_name("report.html").exists():
        lines.append(f"Report: {shown.with_name('report.html')}")
    if result.params != result.challenger["params"]:
        lines.append(f"Search on with a larger budget: tuner race {shlex.quote(str(shown.parent))} --budget ...")
    else:
        use = "solve FILE --config" if data["solver"] else "export"
        lines.append(f"Use it: tuner {use} {shlex.quote(str(shown))}")
    return printable("\n".join(lines))


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def _rows(result: Result) -> list[tuple[str, str, str]]:
    data, tuned, default = result.data, result.challenger["params"], result.default
    names = list(tuned | default)
    shown = [name for name in names if len(names) <= MOST_UNCHANGED or tuned.get(name) != default.get(name)]
    rows = [("parameter", "challenger", "default")]
    rows += [(name, str(tuned.get(name, "-")), str(default.get(name, "-"))) for name in shown]
    if len(shown) < len(names):
        rows.append((f"and {len(names) - len(shown)} unchanged", "", ""))
    if validation := data["validation"]:
        ours, theirs = validation["tuned"], validation["default"]
        rows += [
            ("", "", ""),
            (f"on {counted(validation['instances'], 'test instance')}, {validation['blocks']:,} runs each", "", ""),
        ]
        means = ("-" if score["objective"] is None else format_number(score["objective"]) for score in (ours, theirs))
        rows.append((objective_name(data["objective"]), next(means), next(means)))
        rows.append(("solved", f"{ours['solved']:.1%}", f"{theirs['solved']:.1%}"))
        if ours["failed"] or theirs["failed"]:
            rows.append(("runs without a result", f"{ours['failed']:,}", f"{theirs['failed']:,}"))
        rows.append(("CPU seconds a run", format_number(ours["seconds"]), format_number(theirs["seconds"])))
    return rows


def _remarks(data: Mapping[str, Any]) -> Iterator[str]:
    spent, training, failures = data["spent"], data["training"], data["failures"]
    if promotion := data.get("promotion"):
        yield promotion_sentence(promotion)
    yield f"The default is {DEFAULT_SOURCES[data['default']['source']]}."
    yield (
        f"Tuning: {spent['runs']:,} runs of {spent['configurations']:,} configurations in {spent['races']} races, on "
        f"{training['used']} of {training['instances']} instances, in {format_duration(spent['wall_seconds'])}."
    )
    for split, part in ("training", training), ("test", data["validation"]):
        if part and (names := part["unsolved"]):
            yield f"No run solved {len(names)} of the {split} instances within the cutoff: {listed(names)}"
    counts = [f"{failures[kind]:,} {word}" for kind, word in _FAILURES.items() if failures[kind]]
    if counts:
        yield f"Ranked last: {', '.join(counts)}."
    for example in failures["examples"]:
        yield textwrap.indent(example.rstrip(), "  | ", lambda line: True)
    yield from (f"Warning: {warning}" for warning in data["warnings"])


_FAILURES = {
    "timeouts": "runs reached the cutoff or gave up",
    "failed": "runs failed",
    "wrong": "answers were wrong",
    "disqualified": "configurations are disqualified",
}
