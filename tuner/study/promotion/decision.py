"""Whether the winner of a study goes live."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from tuner.definition.setup import Setup
from tuner.runs import Configuration
from tuner.study.promotion.live import LiveFile
from tuner.validation.estimate import Comparison, Estimates

ERROR = 0.05
"""Two-sided, so an equal challenger passes half as often."""
STRICTEST_ATTEMPT = 10
EARLIER_CHALLENGERS = 3


def confidence(attempt: int) -> float:
    """Each further attempt on one configuration faces a wider interval, or trying every night would win in the end."""
    return 1 - ERROR / min(attempt, STRICTEST_ATTEMPT)


def attempt(history: Sequence[Mapping[str, Any]], live: Configuration | None) -> int:
    """From 1."""
    reign = takewhile(lambda entry: entry.get("live") == live, reversed(history))
    return 1 + sum(entry["challenger"] != live and entry.get("interval") is not None for entry in reign)


def with_live_default(setup: Setup, file: LiveFile, live: Configuration | None) -> Setup:
    """The live configuration is the one to beat. The space's default and the latest challengers also enter."""
    latest = [entry["challenger"] for entry in file.history()[-EARLIER_CHALLENGERS:]]
    initial = (*setup.initial, *map(setup.space.closest, latest))
    if live is None:
        return replace(setup, initial=initial)
    if (allowed := setup.space.closest(live)) != live:  # it then meets the winner in the validation alone
        return replace(setup, initial=(*initial, allowed))
    return replace(setup, initial=(live, *initial), default_source="promoted")


def promote(
    file: LiveFile,
    content: dict[str, Any],
    live: Configuration | None,
    estimates: tuple[Estimates, int] | None,
    study: str,
    mark: str,
) -> dict[str, Any]:
    """Decide and act. `estimates` come with the column of `live`, as it was when the validation began.

    A study that was killed in here and is continued knows its own work by `mark`, and does none of it twice.
    """
    with file.locked():
        history = file.history()
        number = attempt([entry for entry in history if (entry.get("id"), entry.get("live")) != (mark, live)], live)
        challenger, comparison = content["params"], None
        if estimates and live not in (None, challenger):
            comparison = estimates[0].compare(0, estimates[1], confidence(number))
        outcome = "overtaken" if file.read() != live else _outcome(content, live, comparison)
        decision = {
            "id": mark,
            "file": str(file.path),
            "promoted": outcome in ("better", "first"),
            "outcome": outcome,
            "live": live,
            "attempt": number,
            "confidence": confidence(number),
            "gain": comparison and comparison.gain,
            "interval": comparison and list(comparison.interval),
        }
        if file.decision().get("id") == mark:
            decision = file.decision()
        elif outcome == "default":
            kept = {"params": content["default"]["params"], "verdict": "same", "validation": None}
            file.replace(content | kept | {"promotion": decision})
        elif decision["promoted"]:
            file.replace(content | {"promotion": decision})
        file.record(decision | {"time": content["provenance"]["created"], "study": study, "challenger": challenger})
    return decision


def _outcome(content: Mapping[str, Any], live: Configuration | None, comparison: Comparison | None) -> str:
    if live is None:
        return "default" if content["verdict"] == "worse" else "first"
    if content["params"] == live:
        return "defended"
    return comparison.verdict if comparison else "unvalidated"
