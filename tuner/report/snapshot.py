"""A study as its files describe it at one moment."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuner.amounts import BudgetUnit
from tuner.errors import InputError
from tuner.export.choice import stored_space
from tuner.files import is_locked
from tuner.report.failures import Tally, tally
from tuner.report.findings import Findings, findings_in, foreign
from tuner.result import Result
from tuner.runs import Configuration, Measure, Outcome
from tuner.search.budget import Budget
from tuner.search.candidates import Candidates
from tuner.search.evidence import Table
from tuner.search.problem import DEFAULT
from tuner.search.records import RUN, Ending, as_row
from tuner.space import Space
from tuner.store.reader import Reader
from tuner.study.folder import Folder
from tuner.text import read_toml
from tuner.validation.trials import Trials


@dataclass(frozen=True)
class Stage:
    """A race, as far as it has come."""

    number: int
    best: int
    """The best configuration when it was planned."""
    spent: float
    """Of the budget, by then."""
    ending: Ending | None


@dataclass(frozen=True)
class Snapshot:
    folder: Folder
    running: bool
    space: Space
    measure: Measure
    options: dict[str, Any]
    result: Result | None
    findings: Findings | None
    candidates: Candidates
    winner: int
    """Or the best so far."""
    train: list[str]
    test: list[str]
    runs: Table
    """The counted training runs."""
    stages: list[Stage]
    unit: BudgetUnit
    spent: float
    elapsed: float
    trials: Trials | None
    tally: Tally

    @property
    def tuned(self) -> Configuration:
        return self.candidates.params(self.winner)

    @property
    def default(self) -> Configuration:
        return self.candidates.params(DEFAULT)

    @property
    def quality(self) -> bool:
        return self.measure.cost == "quality"

    @property
    def changed(self) -> list[str]:
        return [name for name in self.space.names if self.tuned.get(name) != self.default.get(name)]


def take_snapshot(folder: Folder) -> Snapshot:
    with Reader(folder.store) as store:
        store.query("BEGIN")  # one view of a study that may be writing
        space = stored_space(store)
        candidates = Candidates(space, store.configurations())
        candidates.add(store.fact("identity")["default"])
        result = Result(folder.result) if folder.result.exists() else None
        findings = findings_in(result) if result else None
        measure = Measure(**store.fact("measure"))
        limit = store.fact("term", {}).get("limit")
        unit: BudgetUnit = limit[1] if isinstance(limit, list) else "wall"
        stages, runs = _training(store, Budget(math.inf, unit, measure), not findings or findings.interrupted)
        if result and findings:
            winner, options = _winner(result, findings, candidates), findings.provenance.options
        else:
            winner = stages[-1].best if stages else DEFAULT
            options = read_toml(folder.definition) if folder.definition.is_file() else {}
        return Snapshot(
            folder=folder,
            running=not result and is_locked(folder.lock),
            space=space,
            measure=measure,
            options=options,
            result=result,
            findings=findings,
            candidates=candidates,
            winner=winner,
            train=[name for name, _ in store.instances("train")],
            test=[name for name, _ in store.instances("test")],
            runs=runs,
            stages=stages,
            unit=unit,
            spent=store.fact("tuning_wall", 0.0) if unit == "wall" else float(runs["price"].sum()),
            elapsed=store.fact("elapsed", 0.0),
            trials=_trials(store, winner) if findings and findings.validation else None,
            tally=tally(store, measure),
        )


def _winner(result: Result, findings: Findings, candidates: Candidates) -> int:
    if findings.provenance.space != candidates.space.fingerprint:
        raise foreign(result, "it comes from another space")
    try:
        params = result.params if result.params in candidates else candidates.space.validate(result.params)
    except InputError as error:
        raise foreign(result, str(error).rstrip(".")) from None
    if params not in candidates:
        raise foreign(result, "the study never ran its `params`")
    return candidates.add(params)


def _training(store: Reader, budget: Budget, with_open_races: bool) -> tuple[list[Stage], Table]:
    """In a study that came to its end, the runs of a race without an ending were spare."""
    endings = {ending.number: ending for ending in store.endings()}
    stages, tables, spent = [], [np.empty(0, RUN)], 0.0
    for number, text in store.query("SELECT number, estimate FROM races ORDER BY number"):
        if number in endings or with_open_races:
            estimate = json.loads(text or "{}")
            when = estimate.get("elapsed", 0.0) if budget.unit == "wall" else spent
            stages.append(Stage(number, estimate.get("best", DEFAULT), when, endings.get(number)))
            rows = [as_row(request, outcome, budget.price(outcome)) for request, outcome in store.runs(number)]
            tables.append(np.array(rows, RUN))
            spent += float(tables[-1]["price"].sum())
    return stages, np.concatenate(tables)


def _trials(store: Reader, winner: int) -> Trials | None:
    """The complete blocks of the last validation. The winner's column is the first, and the default's the last."""
    trials = Trials(list(dict.fromkeys([winner, DEFAULT])))
    blocks: dict[tuple[int, int], dict[int, Outcome]] = {}
    for request, outcome in store.runs(-store.fact("validation", {"number": 0})["number"]):
        blocks.setdefault((request.instance, request.seed), {})[request.configuration] = outcome
    for (instance, _), outcomes in blocks.items():
        if outcomes.keys() >= set(trials.configurations):
            trials.instances.append(instance)
            trials.outcomes.append([outcomes[number] for number in trials.configurations])
    return trials if trials.outcomes else None
