"""Optuna's TPE with WilcoxonPruner."""

import statistics
import warnings
from unittest import mock

import numpy as np
import optuna

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers import signed_rank
from studies.tuners.peers.axes import Axis, axes_of, from_axes, to_axes
from studies.tuners.task import Task
from tuner.runs import Value
from tuner.space.domains import Options


def tune(scenario: Task, budget: int, repeat: int) -> Choice:
    meter, axes, rng = Meter(scenario, budget), axes_of(scenario.space), np.random.default_rng(repeat)
    seeds = rng.integers(1, 2**31, len(scenario.train)).tolist()

    def objective(trial: optuna.Trial) -> float:
        params, costs = from_axes(axes, _suggest(trial, axes)), []
        for instance in rng.permutation(len(seeds)).tolist():
            if meter.exhausted:
                trial.study.stop()
                raise optuna.TrialPruned
            costs.append(meter.run(params, instance, seeds[instance])[1])
            trial.report(costs[-1], instance)
            if trial.should_prune():
                break  # The pruner's manual returns the mean so far, so that TPE learns from the trial.
        return statistics.fmean(costs)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"), mock.patch("optuna.pruners._wilcoxon.ss", signed_rank):
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=repeat, multivariate=True, group=True),
            pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.1),
        )
        study.enqueue_trial(to_axes(axes, scenario.default(repeat)))
        study.optimize(objective)
    if not study.get_trials(deepcopy=False, states=[optuna.trial.TrialState.COMPLETE]):
        return meter.choice(scenario.default(repeat), "no trial finished")
    return meter.choice(from_axes(axes, study.best_params))


def _suggest(trial: optuna.Trial, axes: list[Axis]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for axis in axes:
        key, domain = axis.key, axis.domain
        if not axis.is_active(values):
            continue
        if isinstance(domain, Options):
            values[key] = trial.suggest_categorical(key, domain.values)  # type: ignore[assignment]
        elif domain.kind == "integer":
            values[key] = trial.suggest_int(key, int(domain.low), int(domain.high), log=domain.log)
        else:
            values[key] = trial.suggest_float(key, domain.low, domain.high, log=domain.log)
    return values
