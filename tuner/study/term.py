"""A study's present budget or deadline, and how far it has come under it. Another budget starts a new term."""

import math
import time
from typing import Any

from tuner.amounts import parse_budget
from tuner.definition.setup import Setup
from tuner.definition.time_of_day import next_occurrence, parse_time_of_day
from tuner.store.writer import Writer
from tuner.study.clock import Clock


class Term:
    def __init__(self, setup: Setup, store: Writer, started: float, renew: bool) -> None:
        """A stored `until` keeps meaning the morning that it first meant, unless the user gave it again: `renew`."""
        self._store = store
        self._state: dict[str, Any] = store.fact("term", {})
        self._terms = [setup.measure.par, setup.definition.promote]
        until, end = setup.definition.until, None
        amount, self.unit = parse_budget(setup.budget)
        self.amount = math.inf if until else amount
        limit = until or [self.amount, self.unit]
        if until:
            began = time.time() - (time.monotonic() - started)
            keeps = self._state.get("limit") == limit and not renew
            end = self._state["end"] if keeps else next_occurrence(parse_time_of_day(until), began)
        if (self._state.get("limit"), self._state.get("end")) != (limit, end):
            self._state = {"limit": limit, "end": end, "since": store.fact("elapsed", 0.0)}
            self._note()
        self.end: float | None = end
        self._was_over = bool(self._state.get("finished"))

    @property
    def tuned(self) -> bool:
        """Whether only the validation is left."""
        return bool(self._state.get("tuned"))

    @property
    def finished(self) -> bool:
        return bool(self._state.get("finished") == self._terms)

    def end_tuning(self) -> None:
        self._note(tuned=True)

    def reopen(self) -> None:
        self._note(finished=None)

    def finish(self) -> None:
        self._note(finished=self._terms)

    def clock(self, started: float) -> Clock:
        total, earlier = self.amount if self.unit == "wall" else math.inf, self._store.fact("elapsed", 0.0)
        # Loading and compiling count against the budget, but may not use up a tiny one.
        started = max(started, time.monotonic() - max(0.0, total - earlier) / 2)
        clock = Clock(total, started, earlier, self._state["since"], self.end)
        if earlier and self.unit == "wall" and (self._was_over or clock.left <= 0):
            clock.grant_overtime()
            self.end_tuning()
        return clock

    def _note(self, **changes: object) -> None:
        self._state |= changes
        self._store.set_fact("term", self._state)
