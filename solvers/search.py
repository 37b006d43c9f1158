"""One run of a solver, which can be paused and continued, and what it has found."""

import ctypes
import functools
import hashlib
import math
import numbers
import threading
import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from solvers import kernels
from solvers.engine import charges, tries
from solvers.engine.axes import Kernel, PickRule, Recipe
from solvers.engine.layout import Layout, layout_of
from solvers.engine.run import Run
from solvers.engine.walk import walker
from solvers.errors import SolverInputError
from solvers.formula import Formula

Status = Literal["SATISFIABLE", "UNSATISFIABLE", "UNKNOWN"]
_SLICE_SECONDS = 0.01


@dataclass(frozen=True)
class Answer:
    """The state of a run. All amounts count from its beginning."""

    status: Status
    flips: int
    steps: int
    """Flips plus the charge for all other work."""
    seconds: float
    """CPU time of the search, without compiling or laying out the formula."""
    unsatisfied: int | None
    """The fewest unsatisfied clauses reached. None for an unsolved run without `track_best`."""
    restarts: int = 0
    values: NDArray[np.uint8] | None = field(default=None, repr=False, compare=False)
    """The model as zeros and ones, variable v at index v - 1."""

    @functools.cached_property
    def model(self) -> list[int] | None:
        """The model as DIMACS literals, verified against the clauses as read."""
        if self.values is None:
            return None
        variables = np.arange(1, len(self.values) + 1)
        return np.where(self.values, variables, -variables).tolist()  # type: ignore[no-any-return]


class _Prepared:
    """A kernel's arrays for one formula."""

    def __init__(self, layout: Layout, kernel: Kernel) -> None:
        self.template = kernel.prepare(layout)
        self.nbytes = self.template.nbytes


class _Plan:
    """All that the runs of one pick rule on one formula have in common, worked out once."""

    def __init__(self, formula: Formula, rule: PickRule, track_best: bool, kernel: Kernel | None) -> None:
        layout = layout_of(formula)
        kernel = rule.kernel or kernel or kernels.fastest(layout, rule.uses_make or track_best)
        self.prepared = formula.derived(kernel.prepare, lambda: _Prepared(layout, kernel))
        run = self.template = Run.from_buffer_copy(self.prepared.template)
        run.load, run.walk = kernel.load.address, walker(kernel, rule, track_best).address
        run.restart_charge, run.fewest = charges.restart(layout), formula.clauses
        self.arrays = {
            "truth": 2 * layout.variables + 2,
            "is_pending": layout.clauses,
            "pending": layout.clauses + 128,  # A draw can fall that far past the end.
            "sums": layout.longest,
            "probes": layout.longest,
            **kernel.arrays(layout),
        }
        self.steps_per_second = 1e9 / charges.flip_time(layout)
        tries.advance.prepare()


class Search:
    """A run in progress. However it is cut into calls of `advance`, it takes the same walk. Use it from one thread."""

    def __init__(
        self, formula: Formula, recipe: Recipe, seed: int, track_best: bool, kernel: Kernel | None = None
    ) -> None:
        self._formula, self._recipe, self._track_best = formula, recipe, track_best
        self._seconds = 0.0
        self._state = tries.PAUSED
        plan = formula.derived(
            (recipe.rule, track_best, kernel), lambda: _Plan(formula, recipe.rule, track_best, kernel)
        )
        self._rate = plan.steps_per_second
        run = self._run = Run.from_buffer_copy(plan.template)
        run.allocate(**plan.arrays)
        for name, value in recipe.settings.items():
            setattr(run, name, value)
        run.start = recipe.start.part.address
        run.start_state = 0 if recipe.start.state is None else ctypes.addressof(recipe.start.state)
        run.interval, run.luby, run.max_tries = recipe.restarts
        run.draws = _stream_position(seed)

    def advance(
        self, steps: float | None = None, seconds: float | None = None, stop: threading.Event | None = None
    ) -> Answer:
        """Search until there is a model, the run has used `steps` or `seconds` in all, or `stop` is set."""
        step_limit = int(min(_limit("steps", steps), tries.FOREVER))
        time_limit = _limit("seconds", seconds)
        if self._formula.has_empty_clause:
            return Answer("UNSATISFIABLE", 0, 0, 0.0, self._formula.clauses if self._track_best else None)
        run = self._run
        # Compiled code sees neither clocks nor signals, so it runs in slices.
        while self._state == tries.PAUSED:
            left = 0.0 if stop is not None and stop.is_set() else time_limit - self._seconds
            wanted = 16 + int(min(_SLICE_SECONDS, left / 2) * self._rate) if left > 0 else 0
            before, began = run.steps, time.thread_time()
            self._state = tries.advance(run, max(before, min(step_limit, before + wanted)))
            took = time.thread_time() - began
            self._seconds += took
            if run.steps >= step_limit or not wanted:
                break
            # A slice that ends while steps are owed has counted work that it has not done, so it looks too fast.
            ceiling = self._rate if run.owed else 2 * self._rate
            self._rate = min(ceiling, max(self._rate / 4, wanted / max(took, 1e-9)))
        return self._answer()

    def _answer(self) -> Answer:
        run = self._run
        if self._state == tries.WRONG:
            raise RuntimeError("the search ended on an assignment that does not satisfy the formula; this is a bug")
        if self._state == tries.SOLVED:
            values = run.view("truth", 2 * run.variables + 2)[2::2].copy()
            return Answer("SATISFIABLE", run.flips, run.steps, self._seconds, 0, run.tries, values)
        fewest = run.fewest if self._track_best else None
        restarts = run.tries - (self._state == tries.GAVE_UP)
        return Answer("UNKNOWN", run.flips, run.steps, self._seconds, fewest, restarts)


def _limit(name: str, value: float | None) -> float:
    if value is None:
        return math.inf
    if not isinstance(value, int | float | numbers.Real) or not value >= 0:
        raise SolverInputError(f"{name} must be a number that is at least 0, or None for no limit; got {value!r}")
    return value


def _stream_position(seed: int) -> int:
    """Spreads seeds over the random stream, so that neighbouring seeds give unrelated runs."""
    if not isinstance(seed, int | np.integer):
        raise SolverInputError(f"the seed must be an integer; got {seed!r}")
    return int.from_bytes(hashlib.blake2b(b"%x" % seed, digest_size=8).digest()) >> 2
