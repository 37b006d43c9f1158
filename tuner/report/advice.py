"""The warnings that a practitioner would give."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tuner.report.analysis import Analysis
from tuner.report.curves import Curve
from tuner.report.labels import amount_text, clipped, counted, gain_text, rounded, value_text
from tuner.report.snapshot import Snapshot
from tuner.runs import Status
from tuner.search.problem import DEFAULT
from tuner.space.domains import Range

NEAR_A_BOUND = 0.03
FEW_TEST_INSTANCES = 20
MANY_TIMEOUTS = 0.1
MANY_FAILURES = 0.01
SHORT_RUN = 0.02
"""Seconds. Starting a process takes a few thousandths."""


class Advice(NamedTuple):
    title: str
    text: str


def advice_on(analysis: Analysis) -> list[Advice]:
    checks = _failures, _low_cutoff, _on_a_bound, _gap, _one_instance, _thin_search, _short_runs, _few_test_instances
    study = analysis.study
    own = [Advice("", warning) for warning in study.findings.warnings] if study.findings else []
    return [advice for check in checks for advice in check(analysis)] + own


def training_gain(analysis: Analysis) -> tuple[float, float] | None:
    """The winner's gain on the default by the model of the training runs, and the low end of its interval."""
    if not (terrain := analysis.terrain):
        return None
    (excess,), (margin,) = terrain.heights_at(analysis.study.candidates.units([DEFAULT]))
    return float(terrain.loss(excess)), float(terrain.loss(excess - margin))


def _on_a_bound(analysis: Analysis) -> Iterator[Advice]:
    found = [text for curve in analysis.curves if (text := _bound_reached(curve, analysis.study))]
    if found:
        yield Advice(
            "The optimum lies on a bound",
            f"{'; '.join(found[:6])}{'; and others' if len(found) > 6 else ''}. Better values may lie beyond. "
            "If the target allows them, widen the range and start a new study.",
        )


def _bound_reached(curve: Curve, study: Snapshot) -> str | None:
    """A parameter without a clear effect ends up anywhere, also on a bound."""
    axis, domain = curve.axis, curve.axis.domain
    if not (isinstance(domain, Range) and curve.clear) or 0 < domain.size < 4:
        return None
    value = study.tuned[axis.name]
    place, best = domain.position(value), curve.places[np.nanargmin(curve.heights.excess)]
    for side, end, bound in ("lower", 0, domain.low), ("upper", 1, domain.high):
        heads_there = abs(best - end) < NEAR_A_BOUND and abs(place - end) < 3 * NEAR_A_BOUND
        if value == bound or abs(place - end) < NEAR_A_BOUND or heads_there:
            where = "at" if value == bound else "near"
            return f"{axis.name} = {value_text(value)} is {where} its {side} bound, {value_text(bound)}"
    return None


def _low_cutoff(analysis: Analysis) -> Iterator[Advice]:
    study = analysis.study
    measure, runs = study.measure, study.runs
    if study.quality:
        return
    if study.findings and (validation := study.findings.validation):
        # Crashes are no fault of the cutoff.
        ours, theirs = (
            1 - score.solved - score.failed / validation.blocks for score in (validation.tuned, validation.default)
        )
        split = "test"
    else:
        runs = runs[runs["configuration"] == study.winner]
        timeouts = (runs["status"] == Status.UNSOLVED) & (runs["cost"] >= 0.99 * measure.cutoff)
        ours, theirs, split = timeouts.mean() if len(runs) else 0.0, 0.0, "training"
    cutoff, par = amount_text(measure.cutoff, measure.unit), f"PAR{measure.par:g}"
    if ours >= MANY_TIMEOUTS:
        yield Advice(
            "The cutoff is too low",
            f"Even the best configuration reached the cutoff of {cutoff} in {ours:.0%} of its {split} runs, so {par} "
            "mostly counts timeouts. Raise `--cutoff`, or tune on easier instances.",
        )
    elif theirs >= MANY_TIMEOUTS:
        yield Advice(
            "The speedup depends on the cutoff",
            f"The default reached the cutoff of {cutoff} in {theirs:.0%} of its test runs, and {par} charges each as "
            f"{measure.par:g} cutoffs. How long they would have taken is unknown, so quote the solved shares too.",
        )


def _gap(analysis: Analysis) -> Iterator[Advice]:
    study = analysis.study
    if study.winner == DEFAULT or not (study.findings and (validation := study.findings.validation)):
        return
    if not (gains := training_gain(analysis)):
        return
    (gain, least), tested = gains, validation.gain
    sizeable = gain - tested > 0.25 * abs(gain) if study.quality else gain > 1.25 * tested
    if sizeable and least > validation.interval[1]:
        yield Advice(
            "Training promised more than the test shows",
            f"The gain is {gain_text(gain, study.quality)} on the training instances but "
            f"{gain_text(tested, study.quality)} on the test instances, and the intervals do not overlap. Trust the "
            "test. Check that both splits hold the same kind of instances, and train on more of them.",
        )


def _one_instance(analysis: Analysis) -> Iterator[Advice]:
    """A mean of run times is often that of the hardest instance."""
    study, estimates = analysis.study, analysis.estimates
    if not estimates or len(estimates.instances) < FEW_TEST_INSTANCES:
        return
    scores = estimates.by_instance
    differences = scores[:, -1] - scores[:, 0]
    row = int(np.argmax(np.abs(differences)))
    sizeable = abs(differences.mean()) > 0.1 * abs(scores[:, -1].mean())
    if sizeable and differences[row] / differences.sum() > 0.5:
        ours, theirs = np.delete(scores, row, axis=0).mean(axis=0)[[0, -1]]
        if study.quality or ours > 0:
            rest = gain_text(theirs - ours if study.quality else theirs / ours, study.quality)
            yield Advice(
                "One test instance decides the figure",
                f"Most of the difference comes from {clipped(study.test[estimates.instances[row]], 80)}. On the "
                f"others, the gain is {rest}. More instances as hard as that one would narrow the interval.",
            )


def _few_test_instances(analysis: Analysis) -> Iterator[Advice]:
    study = analysis.study
    validation = study.findings and study.findings.validation
    if not study.test:
        yield Advice(
            "There is no test split", "Nothing shows that the result holds for other instances. Give `--test`."
        )
    elif validation and validation.instances < min(FEW_TEST_INSTANCES, len(study.test)):
        yield Advice(
            "Too few test instances",
            f"Time ran out after {validation.instances} of the {len(study.test):,}. Raise the budget.",
        )
    elif len(study.test) < FEW_TEST_INSTANCES:
        yield Advice(
            "Too few test instances",
            f"With {counted(len(study.test), 'test instance')}, one unusual instance can decide the verdict, and more "
            f"seeds do not help. Use at least {FEW_TEST_INSTANCES}.",
        )


def _thin_search(analysis: Analysis) -> Iterator[Advice]:
    study, coverage = analysis.study, analysis.coverage
    if not study.findings or study.findings.interrupted or not coverage.used:
        return
    tried, parameters = len(np.unique(study.runs["configuration"])), len({d.name for d in study.space.dimensions})
    possible = math.prod(dimension.size or 1000 for dimension in study.space.dimensions)
    if tried < 3 * parameters and tried < possible // 2:
        yield Advice(
            "The budget is small for this space",
            f"{counted(tried, 'configuration')} cannot explore {counted(parameters, 'parameter')}. Raise the budget, "
            "or `--fix` those that are unlikely to matter.",
        )
    if coverage.used < min(len(study.train) / 2, FEW_TEST_INSTANCES):
        yield Advice(
            "Few training instances were used",
            f"The search reached {coverage.used} of {len(study.train):,}. Raise the budget, or lower the cutoff.",
        )


def _failures(analysis: Analysis) -> Iterator[Advice]:
    tally = analysis.study.tally
    runs = tally.train + tally.test
    if runs["wrong"]:
        yield Advice(
            "The target gave wrong answers",
            f"That happened in {counted(runs['wrong'], 'run')}. Their configurations are disqualified, but the fault "
            "may also affect others. See Failures.",
        )
    if runs["failed"] > MANY_FAILURES * runs.total():
        yield Advice(
            "Many runs failed",
            f"{runs['failed']:,} of {runs.total():,} runs crashed or gave no result, and were ranked last. If the "
            "cause is not the configuration, they have misled the search. See Failures.",
        )


def _short_runs(analysis: Analysis) -> Iterator[Advice]:
    study = analysis.study
    costs = study.runs["cost"][study.runs["status"] == Status.SOLVED]
    if study.measure.cost == "time" and len(costs) and (mean := float(costs.mean())) < SHORT_RUN:
        yield Advice(
            "The runs are too short to time",
            f"A solved run took {rounded(mean * 1000, 2)} ms on average, much of it for starting up. Use harder "
            "instances, or `--cost steps`.",
        )
