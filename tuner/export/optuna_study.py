"""A study as an Optuna database, with one trial for each configuration."""

import json
import logging
import sqlite3
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState, create_trial

from tuner.display.words import objective_name
from tuner.errors import InputError
from tuner.export.choice import stored_space
from tuner.export.estimates import estimates
from tuner.result import Result
from tuner.runs import Measure, Value
from tuner.search.problem import DEFAULT
from tuner.space import Parameter, Space
from tuner.space.domains import Options
from tuner.store.reader import Reader
from tuner.study.folder import Folder

MARK = "exported_by"
MANY_TRIALS = 500


def as_optuna(folder: Folder) -> bytes:
    """The content of an SQLite file."""
    result = Result(folder.result) if folder.result.is_file() else None
    with Reader(folder.store) as store:
        space = stored_space(store)
        measure = Measure(**store.fact("measure"))
        trials = _trials(store, space, measure, result)
    notes = {MARK: "racing-tuner", "fixed": dict(space.fixed), "verdict": result.verdict if result else "unvalidated"}
    if len(trials) > MANY_TRIALS:
        logging.getLogger("tuner").info("Optuna stores the %d trials one by one, which takes a while.", len(trials))
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            return _database(folder.path.resolve().name, measure, trials, notes)
    finally:
        optuna.logging.set_verbosity(verbosity)


def require_replaceable(path: Path) -> None:
    """People keep many studies in one Optuna file, and those must not be lost."""
    if not (path.is_file() and path.stat().st_size):
        return
    marked = "SELECT study_id FROM study_user_attributes WHERE key = ?"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            others = connection.execute(f"SELECT 1 FROM studies WHERE study_id NOT IN ({marked})", [MARK]).fetchall()
    except sqlite3.Error:
        others = [path]
    if others:
        raise InputError(f"{path} holds something other than an earlier export. Name another file with `--out`.")


def _trials(store: Reader, space: Space, measure: Measure, result: Result | None) -> list[FrozenTrial]:
    found = estimates(store, space, measure, finished=bool(result and not result.data.get("interrupted")))
    winner = result.params if result else None
    if not found:
        raise InputError(f"{store.path.parent} holds no runs yet. Start it with `tuner race {store.path.parent}`.")
    configurations = [json.loads(text) for text in store.configurations()]
    tuned = {dimension.name for dimension in space.dimensions}
    distributions = {
        p.name: _distribution(p, values)
        for p in space.parameters
        if p.name in tuned and (values := [c[p.name] for c in configurations if p.name in c])
    }
    trials = []
    for number, value, likeliest, runs in found:
        params = {name: value for name, value in configurations[number].items() if name in distributions}
        roles = {"default": number == DEFAULT, "winner": configurations[number] == winner}
        trial = create_trial(
            state=TrialState.FAIL if value is None else TrialState.COMPLETE,
            value=value,
            params=params,
            distributions={name: distributions[name] for name in params},
            user_attrs={
                "configuration": number,
                "runs": runs,
                "estimate": likeliest,
                "role": ", ".join(r for r in roles if roles[r]),
            },
        )
        trials.append(trial)
    return trials


def _distribution(parameter: Parameter, seen: Sequence[Value]) -> BaseDistribution:
    """Optuna allows a name one kind of distribution, so this one spans all the parameter's cases."""
    domains = [case.domain for case in parameter.cases]
    ranges = [domain for domain in domains if not isinstance(domain, Options)]
    if len(ranges) < len(domains):
        listed = [value for domain in domains if isinstance(domain, Options) for value in domain.values]
        return CategoricalDistribution(list(dict.fromkeys([*listed, *seen])))
    ends = [*seen, *(end for domain in ranges for end in (domain.low, domain.high))]
    numbers = [end for end in ends if isinstance(end, int | float)]
    low, high = min(numbers), max(numbers)
    log = low > 0 and all(domain.log for domain in ranges)
    if all(domain.kind == "integer" for domain in ranges):
        return IntDistribution(int(low), int(high), log=log)
    return FloatDistribution(low, high, log=log)


def _database(name: str, measure: Measure, trials: list[FrozenTrial], notes: dict[str, Any]) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "optuna.db")

        def connect() -> sqlite3.Connection:
            connection = sqlite3.connect(path)
            connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")  # it is only a draft
            return connection

        storage = optuna.storages.RDBStorage(f"sqlite:///{path}", engine_kwargs={"creator": connect})
        try:
            direction = StudyDirection.MAXIMIZE if measure.maximize else StudyDirection.MINIMIZE
            study = optuna.create_study(storage=storage, study_name=ascii(name)[1:-1], direction=direction)
            study.set_metric_names([f"estimated {objective_name(vars(measure))}"])
            for key, value in notes.items():
                study.set_user_attr(key, value)
            study.add_trials(trials)
        finally:
            storage.remove_session()
            storage.engine.dispose()
        return path.read_bytes()
