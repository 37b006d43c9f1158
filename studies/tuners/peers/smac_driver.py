"""Runs SMAC3 on the job.json in the current folder. It needs only `smac`; pipe.py describes the messages."""

# mypy: disable-error-code="import-not-found"

import json
import math
import sys
from pathlib import Path
from typing import Any, TextIO

import ConfigSpace
import numpy as np
from smac import AlgorithmConfigurationFacade, Scenario
from smac.acquisition.function import EI
from smac.acquisition.maximizer import LocalAndSortedRandomSearch
from smac.model.random_forest import RandomForest
from smac.model.random_forest.random_forest import EPMRandomForest
from smac.runhistory import RunHistory, TrialValue
from smac.runhistory.encoder import RunHistoryLogEncoder

DRAWS = 1000
"""Random points at which the acquisition function is evaluated. The default is 5,000."""
MOST_RUNS = 150
"""For one configuration. The time for each trial grows with its square, and the default is 2,000."""
SECOND = 1e6
"""A capped run costs its cap and a second, as in SMAC3's example of adaptive capping."""


def space_of(job: dict[str, Any]) -> Any:
    space = ConfigSpace.ConfigurationSpace(seed=job["seed"])
    for axis in job["axes"]:
        key, default = axis["key"], job["default"].get(axis["key"])
        if "values" in axis:
            default = axis["values"][0] if default is None else default
            space.add(ConfigSpace.Categorical(key, axis["values"], default=default, ordered=axis["kind"] == "ordinal"))
        else:
            kind = ConfigSpace.Float if axis["kind"] == "real" else ConfigSpace.Integer
            space.add(kind(key, (axis["low"], axis["high"]), default=default, log=axis["log"]))
        needs = [ConfigSpace.InCondition(space[key], space[name], values) for name, values in axis["needs"].items()]
        if needs:
            space.add(ConfigSpace.AndConjunction(*needs) if len(needs) > 1 else needs[0])
    return space


def facade_of(job: dict[str, Any]) -> Any:
    """The facade for algorithm configuration, with its forest and acquisition function on the log of the cost."""
    features = {str(number): row for number, row in enumerate(job["features"])}
    scenario = Scenario(
        space_of(job),
        instances=list(features),
        instance_features=features,
        adaptive_capping=job["capping"],
        n_trials=10**6,
        seed=job["seed"],
    )
    forest = RandomForest(
        scenario.configspace,
        n_trees=10,
        ratio_features=5 / 6,
        min_samples_split=3,
        min_samples_leaf=3,
        max_depth=20,
        log_y=True,
        instance_features=features,
        pca_components=4,
        n_jobs=1,
        max_leaf_nodes=4096,  # never reached; memory for the default of a million takes most of SMAC3's time
        seed=job["seed"],
    )
    return AlgorithmConfigurationFacade(
        scenario,
        lambda config, instance, seed, cutoff=0: 0.0,  # required, but never called under ask and tell
        model=forest,
        acquisition_maximizer=LocalAndSortedRandomSearch(scenario.configspace, challengers=DRAWS, seed=job["seed"]),
        intensifier=AlgorithmConfigurationFacade.get_intensifier(scenario, max_config_calls=MOST_RUNS),
        acquisition_function=EI(log=True),
        runhistory_encoder=RunHistoryLogEncoder(scenario),
        logging_level=False,
        overwrite=True,
    )


def mean_over_instances(forest: Any, points: Any, features: Any, log_y: bool) -> Any:
    """Each tree's prediction for each point. SMAC3 gets the same numbers with a joblib task per tree and instance."""
    pairs = np.hstack([np.repeat(points, len(features), axis=0), np.tile(features, (len(points), 1))]).astype("f4")
    trees = [tree.tree_.predict(pairs).reshape(len(points), -1).mean(axis=1) for tree in forest.estimators_]
    return np.column_stack(trees)


def send(requests: TextIO, fields: list[object], config: Any) -> None:
    print(*fields, *(f"{key}={value}" for key, value in dict(config).items()), sep="\t", file=requests, flush=True)


def main() -> None:
    EPMRandomForest.predict_marginalized_over_instances_batch = mean_over_instances
    RunHistory._update_objective_bounds = lambda history: None  # a pass over all runs, for several objectives only
    smac = facade_of(json.loads(Path("job.json").read_text()))
    with Path(sys.argv[1]).open("w") as requests:
        left = 1.0
        while left > 0:
            trial = smac.ask()
            cap = (trial.additional_info or {}).get("cutoff", math.inf)
            send(requests, ["run", trial.instance, trial.seed, cap], trial.config)
            steps, cost, left = map(float, input().split())
            if cost > steps >= cap:
                cost = steps + SECOND
            smac.tell(trial, TrialValue(cost=cost), save=False)
        send(requests, ["best", ""], smac.intensifier.get_incumbent())


if __name__ == "__main__":
    main()
