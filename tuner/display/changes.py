"""The challenger's changes as the terminal's summary and the report list them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tuner.analysis.differences import differences
from tuner.costs import Cost
from tuner.result import Change
from tuner.runs import Configuration, Value
from tuner.wording import counted, gain_text, value_text

MOST_ROWS = 12
"""Of changes without estimates."""
MOST_ALONG = 3
"""Rows for what one change takes along."""
BEST = ("the best change alone", "the best two alone", "the best three alone")


class Row(NamedTuple):
    name: str
    value: str = ""
    default: str = ""
    share: str = ""
    along: bool = False
    """Whether it belongs to the change above it."""


class Gain(NamedTuple):
    of: str
    estimate: str
    interval: str


class ChangeList(NamedTuple):
    rows: list[Row]
    gains: list[Gain]
    unchanged: str
    """A sentence that counts the other parameters. Empty if there are none."""

    @property
    def has_shares(self) -> bool:
        return any(row.share for row in self.rows)

    @property
    def caveat(self) -> str:
        """What the shares and the gains are."""
        if self.has_shares:
            return (
                "Each share builds on the changes above it. The shares and these gains are a model's estimates from "
                "the training runs, not measurements"
            )
        return "A model of the training runs sees no clear gain to share out. Its estimates, not measurements"


def change_list(
    challenger: Configuration, default: Configuration, steps: Sequence[Change], cost: Cost | None
) -> ChangeList:
    """Without `steps`, the changes are listed without estimates."""
    changed = differences(default, challenger)
    rows = [row for step in steps for row in _step_rows(step, default)] or _rows(changed, default, MOST_ROWS, False)
    others = len(challenger.keys() - changed.keys() - {name for step in steps for name in step.values})
    unchanged = f"{counted(others, 'other parameter')} {'is' if others == 1 else 'are'} unchanged." if others else ""
    return ChangeList(rows, list(_gains(steps, cost)), unchanged)


def _step_rows(step: Change, default: Configuration) -> list[Row]:
    share = "" if step.share is None else "none" if not step.share else f"{step.share:.0%}"
    share = "<1%" if share == "0%" else share
    values = dict(step.values)
    if (name := step.parameter) is None:
        head = Row(f"{len(values):,} changes together", share=share)
    else:
        head = Row(name, value_text(values.pop(name)), value_text(default.get(name)), share)
    return [head, *_rows(values, default, MOST_ALONG, True)]


def _rows(values: Mapping[str, Value | None], default: Configuration, most: int, along: bool) -> list[Row]:
    names = list(values)[: most + (len(values) == most + 1)]
    rows = [Row(name, value_text(values[name]), value_text(default.get(name)), along=along) for name in names]
    return rows + [Row(f"and {len(values) - most:,} more", along=along)] * (len(names) < len(values))


def _gains(steps: Sequence[Change], cost: Cost | None) -> Iterator[Gain]:
    whole = [("all changes" if len(steps) > 1 else "this change", step) for step in steps[-1:]]
    for label, step in [*zip(BEST, steps[:-1], strict=False), *whole]:
        low, high = (gain_text(end, cost) for end in step.estimated_interval)
        yield Gain(label, gain_text(step.estimated_gain, cost), f"{low} to {high}")
