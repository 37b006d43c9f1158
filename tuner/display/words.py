"""Sentences and labels for a result, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from tuner.amounts import format_number
from tuner.runs import Configuration

DEFAULT_SOURCES = {
    "declared": "the space's declared default",
    "published": "the published setting for this clause length",
    "initial": "the first initial configuration, as the space declares no default",
    "centre": "the centre of the space, wherever it declares no default",
    "promoted": "the configuration that was live when the study began",
}


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text.expandtabs())


def brief(params: Configuration, width: int = 90) -> str:
    text = printable(" ".join(f"{name}={value}" for name, value in params.items())).replace("\n", " ")
    return text if len(text) <= width else text[: width - 3] + "..."


def objective_name(objective: Mapping[str, Any]) -> str:
    if objective["cost"] == "quality":
        return f"mean quality ({'higher' if objective['maximize'] else 'lower'} is better)"
    return f"PAR{objective['par']:g} ({objective['unit']})"


def verdict_sentence(result: Mapping[str, Any]) -> str:
    verdict, validation = result["verdict"], result["validation"]
    if not validation:
        return "It was not compared with the default on test instances."
    if result["params"] == result["default"]["params"]:
        return "The default itself won the race."
    low, high = validation["interval"]
    if "speedup" in validation:
        size = f"{validation['speedup']:,.2f}x the default's speed (95% interval {low:,.2f} to {high:,.2f})"
        missed = f"{high - 1:.0%}" if high < 2 else f"{high:,.1f}x"
    else:
        gain, low, missed = map(format_number, (validation["improvement"], low, high))
        size = f"an improvement of {gain} on the default (95% interval {low} to {missed})"
    return {
        "better": f"{size[0].upper()}{size[1:]}.",
        "same": f"No difference shown: {size}. The test could have missed a gain of up to {missed}.",
        "worse": f"Keep the default: the winner of the training runs gave {size}.",
    }[verdict]


def promotion_sentence(promotion: Mapping[str, Any]) -> str:
    file, gain = promotion["file"], ""
    if promotion["interval"]:
        low, high = map(format_number, promotion["interval"])
        gain = (
            f" Its gain on the live configuration is {format_number(promotion['gain'])} "
            f"({promotion['confidence'] * 100:.3g}% interval {low} to {high}, attempt {promotion['attempt']})."
        )
    return {
        "first": f"Promoted: {file} did not exist, and now holds the winner.",
        "better": f"Promoted: {file} now holds the winner.{gain}",
        "default": f"Not promoted: the winner is worse, so the new file {file} holds the default.",
        "defended": f"Not promoted: {file} holds the winner already.",
        "same": f"Not promoted: the winner is not significantly better than {file}.{gain}",
        "worse": f"Not promoted: the winner is worse than {file}.{gain}",
        "unvalidated": f"Not promoted: too few test runs ended to compare the winner with {file}.",
        "overtaken": f"Not promoted: {file} changed during the validation.",
    }[promotion["outcome"]]
