"""Prints how well each surrogate predicts recorded runs that it was not fitted to, and how good the records are.

python -m studies.tuners.real.fidelity
"""

import argparse
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from studies.tuners.real import forest, records
from studies.tuners.real.forest import Floats
from studies.tuners.real.problems import PROBLEMS, Problem
from studies.tuners.real.records import Record
from studies.tuners.real.surrogate import Surrogate, slowness
from studies.tuners.tables import markdown

FOLDS = 5
GROUPS = {"near": ["near"], "far": ["far"], "visited": ["visited", "beside"]}
PREDICTIONS = ["scenario", "runs", "count", "explained", "error", "noise", "slope", "best tenth: predicted, measured"]
RECORDS = ["scenario", "runs", "default run", "at cutoff", "failed", "other optimum", "timing", "drift", "work"]


def cross_validated(problem: Problem, runs: Sequence[Record]) -> Floats:
    """Each run's predicted effect, from a forest that saw no run of its configuration. All see the default's."""
    fold = np.array([zlib.crc32(json.dumps(each.changes).encode()) % FOLDS if each.changes else -1 for each in runs])
    predicted = np.zeros(len(runs))
    for number in range(FOLDS):
        surrogate = Surrogate(problem, runs, fold != number)
        predicted[fold == number] = surrogate.effect.predict(surrogate.table[fold == number])
    return predicted


def prediction_lines(surrogate: Surrogate, runs: Sequence[Record]) -> Iterator[list[str]]:
    predicted = cross_validated(surrogate.problem, runs)
    effects = surrogate.logs - surrogate.levels[[each.instance for each in runs]]
    errors = forest.residuals(effects, predicted, surrogate.censored)
    noise = surrogate.spreads(surrogate.table)
    for group, sources in GROUPS.items():
        rows = np.array([each.source in sources and bool(each.changes) for each in runs])
        if rows.sum() < 20:
            continue
        guess, error, seen = (
            predicted[rows],
            errors[rows],
            np.where(surrogate.censored, predicted + errors, effects)[rows],
        )
        best = guess <= np.quantile(guess, 0.1)
        yield [
            surrogate.problem.name,
            group,
            f"{rows.sum():,}",
            f"{1 - np.mean(error**2) / seen.var():.0%}",
            f"{np.sqrt(np.mean(error**2)):.2f}",
            f"{np.sqrt(np.mean(noise[rows] ** 2)):.2f}",
            f"{np.polyfit(guess, seen, 1)[0]:.2f}",
            f"{np.exp(-guess[best].mean()):.2f}, {np.exp(-seen[best].mean()):.2f}",
        ]


def record_line(surrogate: Surrogate, runs: Sequence[Record]) -> list[str]:
    problem, answers = surrogate.problem, defaultdict(set)
    for each in runs:
        if each.source == "default":
            answers[each.instance].add(each.answer)
    solved = [each for each in runs if each.answer is not None]
    failed = sum(each.failed for each in runs)
    default = np.mean([each.microseconds for each in runs if each.source == "default"]) / 1e6
    line = [problem.name, f"{len(runs):,}", f"{default:.3f} s", str(len(runs) - len(solved) - failed), str(failed)]
    if problem.quality:
        return [*line, "", "", "", ""]
    wrong = sum(each.answer not in answers[each.instance] for each in solved)
    drift = np.log(slowness(runs)).std()
    return [*line, str(wrong), f"{surrogate.jitter:.2f}", f"{drift:.2f}", f"{_work_error(surrogate, runs):.2f}"]


def _work_error(surrogate: Surrogate, runs: Sequence[Record]) -> float:
    """The standard deviation of the logarithm of time over work, among the runs on one instance."""
    ratios = defaultdict(list)
    for each, log in zip(runs, surrogate.logs, strict=True):
        if each.work and each.source != "reference":
            ratios[each.instance].append(log - np.log(each.work))
    return float(np.sqrt(np.mean([np.var(values) for values in ratios.values()])))


def main() -> None:
    parser = argparse.ArgumentParser(description="Cross-validate the surrogates.")
    parser.add_argument("--scenarios", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    facts: list[list[str]] = []
    predictions: list[list[str]] = []
    for name in parser.parse_args().scenarios:
        runs = records.read(name)
        surrogate = Surrogate(PROBLEMS[name], runs)
        facts.append(record_line(surrogate, runs))
        predictions += prediction_lines(surrogate, runs)
    print(markdown(RECORDS, facts), markdown(PREDICTIONS, predictions), sep="\n")


if __name__ == "__main__":
    main()
