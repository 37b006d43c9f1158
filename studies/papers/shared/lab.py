"""Tunes on a workload's training split, and compares on its test split."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tuner
from studies.papers.shared.optimum import optimum
from studies.papers.shared.workload import Workload
from tuner.compare import Contender, Standing, compare
from tuner.costs import Cost, Steps, Time
from tuner.runs import Configuration, Value

Row = dict[str, Any]
SEED = 1


@dataclass(frozen=True)
class Lab:
    workload: Workload
    timed: bool
    jobs: int
    earlier: Callable[[str], list[Row]]
    """The rows that another part of the study measured on the same set."""

    @property
    def cost(self) -> Cost:
        return Time(self.workload.cutoff) if self.timed else Steps(self.workload.cutoff)

    def tune(self, name: str, space: str, **fix: Value) -> Contender:
        """The winner of a race that never sees the test split."""
        with tempfile.TemporaryDirectory() as folder:
            result = tuner.race(
                space=space,
                fix=fix,
                instances=[instance.path for instance in self.workload.split.train],
                test=[],
                cutoff=self.workload.cutoff,
                budget=f"{self.workload.budget:.0f}steps",
                seed=SEED,
                jobs=self.jobs,
                report=False,
                out=Path(folder, "study"),
            )
        # Rounded before the test runs, so that the values in the tables are the ones that were measured.
        return Contender(name, result.data["solver"], _rounded(result.params))

    def sweep(self, solver: str, fixed: Mapping[str, Value], parameter: str, values: Sequence[float]) -> Row:
        """Where on a grid of one parameter the PAR10 of the training split is least."""
        field = [Contender(str(value), solver, {**fixed, parameter: value}) for value in values]
        train = self.workload.split.train
        standings = compare(field, train, self.cost, runs=self.workload.runs, seed=SEED, jobs=self.jobs)
        best, low, high = optimum(values, standings.estimates.by_instance(range(len(field)))[1])
        curve = [round(row.score.objective) for row in standings.rows]
        return {"best": best, "low": low, "high": high, "values": list(values), "par10": curve}

    def versus(self, *field: Contender, seed: int = SEED) -> list[Row]:
        """A row for each contender, with its speedup over the first on the test split."""
        test = self.workload.split.test
        standings = compare(field, test, self.cost, runs=self.workload.runs, seed=seed, jobs=self.jobs)
        if failed := [row.contender.name for row in standings.rows if row.score.failed]:
            raise RuntimeError(f"runs of {failed[0]} failed: {' '.join(standings.warnings)}")
        return [_row(standing) for standing in standings.rows]

    def tuned_versus(self, published: Contender, space: str, **fix: Value) -> Row:
        """Tune, and compare the winner with the published configuration."""
        theirs, ours = self.versus(published, self.tune(published.name, space, **fix))
        return ours | {"published": theirs}


def contender_of(row: Row, name: str) -> Contender:
    return Contender(name, row["solver"], row["params"])


def changed(contender: Contender, name: str, **params: Value) -> Contender:
    return replace(contender, name=name, params={**contender.params, **params})


def _rounded(params: Configuration) -> Configuration:
    return {name: float(f"{value:.3g}") if isinstance(value, float) else value for name, value in params.items()}


def _row(standing: Standing) -> Row:
    one, score = standing.contender, standing.score
    row: Row = {"name": one.name, "solver": one.solver, "params": one.params}
    figures = {"par10": score.objective, "solved": score.solved}
    if gain := standing.against_first:
        figures |= {"speedup": gain.gain, "low": gain.interval[0], "high": gain.interval[1]}
    return row | figures
