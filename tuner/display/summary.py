"""A result in words: the terminal's summary, and the sentences that the report shares with it."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from tuner.amounts import format_duration, format_number
from tuner.costs import make_cost
from tuner.result import Result
from tuner.text import printable
from tuner.wording import counted, listed, number_text, quoted_output, short_path, speedup_text, table

MOST_UNCHANGED = 20
"""With more parameters than this, those that kept their default are left out."""
_FAILURES = {
    "timeouts": "runs reached the cutoff or gave up",
    "failed": "runs failed",
    "wrong": "answers were wrong",
    "disqualified": "configurations are disqualified",
}
DEFAULT_SOURCES = {
    "declared": "the space's declared default",
    "published": "the published setting for this clause length",
    "initial": "the first initial configuration, as the space declares no default",
    "centre": "the centre of the space, wherever it declares no default",
    "promoted": "the configuration that was live when the study began",
}


def summary(result: Result) -> str:
    folder = short_path(result.path)
    file = folder / "tuned.json"
    lines = [*table(_rows(result)), "", f"Verdict: {result.verdict}. {verdict_sentence(result)}"]
    lines += [*filter(None, [typical_sentence(result)]), result.reason, *_remarks(result.data), "", f"Result: {file}"]
    if (folder / "report.html").exists():
        lines.append(f"Report: {folder / 'report.html'}")
    if result.params != result.challenger["params"]:
        lines.append(f"Search on with a larger budget: tuner race {shlex.quote(str(folder))} --budget ...")
    else:
        use = "solve FILE --config" if result.data["solver"] else "export"
        lines.append(f"Use it: tuner {use} {shlex.quote(str(file))}")
    return printable("\n".join(lines))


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
        cost = make_cost(**data["objective"])
        rows += [
            ("", "", ""),
            (f"on {counted(validation['instances'], 'test instance')}, {validation['blocks']:,} runs each", "", ""),
            (cost.label, number_text(ours["objective"]), number_text(theirs["objective"])),
            ("solved" if cost.is_run_length else "gave a number", f"{ours['solved']:.1%}", f"{theirs['solved']:.1%}"),
        ]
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
    yield from map(quoted_output, failures["examples"])
    yield from (f"Warning: {warning}" for warning in data["warnings"])


def verdict_sentence(result: Result) -> str:
    """What the test split showed of the challenger."""
    verdict, validation = result.verdict, result.validation
    if not validation:
        return "The challenger was not compared with the default on test instances."
    if result.challenger["params"] == result.default:
        return "The default itself won the races."
    basis, size = basis_of(result), _size(validation)
    if basis == "wrong answer":
        return "The challenger gave a wrong answer."
    if basis != "cost":
        ours, theirs = validation["tuned"]["failed"], validation["default"]["failed"]
        failures = f"The challenger gave no result in {ours:,} of its test runs, and the default in {theirs:,}."
        return f"{failures} Where both did: {size}." if size and "compared" in validation else failures
    if not size:
        return "One of them cost nothing at all, so there is no ratio."
    if verdict != "same":
        return f"The challenger gave {size}."
    if not validation["interval"]:
        return f"There are too few runs to show a difference: {size}."
    high = validation["interval"][1]
    ratio = "speedup" in validation
    if high <= ratio:
        return f"No gain shown: {size}."
    missed = format_number(high) if not ratio else f"{high - 1:.0%}" if high < 2 else f"{high:,.1f}x"
    return f"No difference shown: {size}. The test could have missed a gain of up to {missed}."


def basis_of(result: Result) -> str:
    """What decided the verdict: `cost`, `failures`, `mixed` or `wrong answer`."""
    validation = result.validation or {}
    if "basis" not in validation and result.verdict == "worse" and validation.get("interval"):
        # Format 1 names no basis. There, only a wrong answer makes a verdict worse than its interval.
        return "wrong answer" if validation["interval"][1] >= (1 if "speedup" in validation else 0) else "cost"
    return str(validation.get("basis", "cost"))


def typical_sentence(result: Result) -> str:
    """The typical speedup. Empty where there is none, or where a wrong answer makes it meaningless."""
    validation = result.validation or {}
    if not (typical := validation.get("typical_speedup")) or basis_of(result) == "wrong answer":
        return ""
    interval = _interval(validation.get("typical_interval"), speedup_text)
    return f"On a typical instance: {speedup_text(typical)}x{interval}, as the geometric mean of their speedups."


def _size(validation: Mapping[str, Any]) -> str:
    if (speedup := validation.get("speedup")) is not None:
        return f"{speedup_text(speedup)}x the default's speed{_interval(validation['interval'], speedup_text)}"
    if (gain := validation.get("improvement")) is not None:
        interval = _interval(validation["interval"], format_number)
        return f"an improvement of {format_number(gain)} on the default{interval}"
    return ""


def _interval(ends: Sequence[float] | None, text: Callable[[float], str]) -> str:
    return f" (95% interval {text(ends[0])} to {text(ends[1])})" if ends else ""


def promotion_sentence(promotion: Mapping[str, Any]) -> str:
    file, gain = promotion["file"], ""
    if promotion["interval"]:
        low, high = map(format_number, promotion["interval"])
        gain = (
            f" Its gain on the live configuration is {format_number(promotion['gain'])} "
            f"({promotion['confidence'] * 100:.4g}% interval {low} to {high}, attempt {promotion['attempt']})."
        )
    too_few = f" Attempt {promotion['attempt']} needs more test instances or runs than there were."
    return {
        "first": f"Promoted: {file} did not exist, and was given the challenger.",
        "better": f"Promoted: the challenger was written to {file}.{gain}",
        "default": f"Not promoted: the test does not support the challenger, so the new file {file} holds the default.",
        "defended": f"Not promoted: {file} holds the challenger already.",
        "same": f"Not promoted: the challenger is not significantly better than {file}.{gain or too_few}",
        "worse": f"Not promoted: the challenger is worse than {file}.{gain}",
        "outdone": f"Not promoted: the challenger beats {file}, but is worse than the study's default.",
        "barred": f"Not promoted: the history of {file} records this challenger as unsound.",
        "unsound": f"Not promoted: the challenger gave a wrong answer or failed too often, so {file} stays.",
        "unvalidated": f"Not promoted: the test runs gave nothing to compare the challenger with {file} on.",
        "overtaken": f"Not promoted: {file} changed during the validation.",
    }[promotion["outcome"]]
