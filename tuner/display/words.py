"""Sentences and labels for a result, for the terminal and the report alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tuner.amounts import format_number
from tuner.costs import make_cost
from tuner.result import Result
from tuner.runs import Configuration
from tuner.text import printable
from tuner.wording import speedup_text

DEFAULT_SOURCES = {
    "declared": "the space's declared default",
    "published": "the published setting for this clause length",
    "initial": "the first initial configuration, as the space declares no default",
    "centre": "the centre of the space, wherever it declares no default",
    "promoted": "the configuration that was live when the study began",
}


def brief(params: Configuration, width: int = 90) -> str:
    text = printable(" ".join(f"{name}={value}" for name, value in params.items())).replace("\n", " ")
    return text if len(text) <= width else text[: width - 3] + "..."


def objective_name(objective: Mapping[str, Any]) -> str:
    return make_cost(**objective).label


def verdict_sentence(result: Result) -> str:
    """What the test split showed of the challenger."""
    verdict, validation = result.verdict, result.validation
    if not validation:
        return "The challenger was not compared with the default on test instances."
    if result.challenger["params"] == result.default:
        return "The default itself won the races."
    basis, size = validation.get("basis", "cost"), _size(validation)
    if basis == "wrong answer":
        return "The challenger gave a wrong answer."
    if basis == "failures":
        ours, theirs = validation["tuned"]["failed"], validation["default"]["failed"]
        failures = f"The challenger gave no result in {ours:,} of its test runs, and the default in {theirs:,}."
        return f"{failures} Where both did: {size}." if size else failures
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


def typical_sentence(validation: Mapping[str, Any]) -> str:
    """Empty where there is no such figure."""
    if not (typical := validation.get("typical_speedup")):
        return ""
    interval = _interval(validation["typical_interval"], speedup_text)
    return f"On a typical instance: {speedup_text(typical)}x{interval}, as the geometric mean of their speedups."


def _size(validation: Mapping[str, Any]) -> str:
    if (speedup := validation.get("speedup")) is not None:
        return f"{speedup_text(speedup)}x the default's speed{_interval(validation['interval'], speedup_text)}"
    if (gain := validation.get("improvement")) is not None:
        return (
            f"an improvement of {format_number(gain)} on the default{_interval(validation['interval'], format_number)}"
        )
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
        "first": f"Promoted: {file} did not exist, and now holds the challenger.",
        "better": f"Promoted: {file} now holds the challenger.{gain}",
        "default": f"Not promoted: the test does not support the challenger, so the new file {file} holds the default.",
        "defended": f"Not promoted: {file} holds the challenger already.",
        "same": f"Not promoted: the challenger is not significantly better than {file}.{gain or too_few}",
        "worse": f"Not promoted: the challenger is worse than {file}.{gain}",
        "outdone": f"Not promoted: the challenger beats {file}, but is worse than the study's default.",
        "unsound": f"Not promoted: the challenger gave a wrong answer or failed too often, so {file} stays.",
        "unvalidated": f"Not promoted: the test runs gave nothing to compare the challenger with {file} on.",
        "overtaken": f"Not promoted: {file} changed during the validation.",
    }[promotion["outcome"]]
