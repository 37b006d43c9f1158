"""Figures of the challenger against the default, from real runs."""

import numpy as np
from matplotlib.figure import Figure

from tuner.costs import Cost
from tuner.report.ablation import Ablation, Step
from tuner.report.figures.canvas import DEFAULT_COLOUR, MUTED, TUNED, canvas, legend_above
from tuner.report.figures.scales import padded, set_gain_scale, set_scale
from tuner.runs import Status
from tuner.search.problem import Floats
from tuner.validation.trials import Trials
from tuner.validation.verdict import Estimates
from tuner.wording import assignments, clipped

MOST_VECTOR_POINTS = 1000
MOST_CORNERS = 400


def scatter(estimates: Estimates, cost: Cost) -> Figure | None:
    log, scores = cost.is_run_length, estimates.by_instance([0, -1])[1]
    if not len(scores):
        return None
    means = _drawable(scores * (-1 if cost.maximize else 1), log)
    low, high = padded(means.min(), means.max(), log)
    figure, axes = canvas(3.7)
    axes.plot([low, high], [low, high], color=MUTED, linewidth=0.8)
    lead = np.sign(scores[:, 1] / 2 - scores[:, 0] / 2)
    style = {"alpha": 0.75, "markersize": 5 if len(means) < 200 else 3, "markeredgewidth": 0}
    handles = []
    for side, name, marker, colour in (1, "challenger wins", "o", TUNED), (-1, "default wins", "D", DEFAULT_COLOUR):
        chosen = means[lead == side]
        handles += axes.plot(chosen[:, -1], chosen[:, 0], marker, color=colour, label=f"{name} {len(chosen):,}")
    if len(ties := means[lead == 0]):
        handles += axes.plot(ties[:, -1], ties[:, 0], "s", color=MUTED, label=f"ties {len(ties):,}")
    for handle in handles:
        handle.set(**style, rasterized=len(means) > MOST_VECTOR_POINTS)
    set_scale(axes, "x", low, high, log=log)
    set_scale(axes, "y", low, high, log=log)
    what = cost.label if log else "mean quality"
    axes.set(xlabel=f"default: {what}", ylabel=f"challenger: {what}")
    axes.grid()
    legend_above(figure, handles)
    return figure


def cactus(trials: Trials, cost: Cost) -> Figure | None:
    """Instances solved within each limit. Every instance has the weight 1, which its runs share."""
    log = cost.is_run_length
    solved = np.array([[outcome.status == Status.SOLVED for outcome in row] for row in trials.outcomes])
    if not solved.any():
        return None
    costs = _drawable(np.array([[outcome.cost for outcome in row] for row in trials.outcomes]), log)
    _, group, counts = np.unique(trials.instances, return_inverse=True, return_counts=True)
    figure, axes = canvas(3.7)
    handles = []
    for column, name, colour, dashes in (0, "challenger", TUNED, "-"), (-1, "default", DEFAULT_COLOUR, "--"):
        own, weights = costs[solved[:, column], column], 1 / counts[group][solved[:, column]]
        order = np.argsort(-own if cost.maximize else own)
        kept = np.unique(np.linspace(0, len(own) - 1, min(len(own), MOST_CORNERS)).astype(int))
        reached, levels = np.cumsum(weights[order])[kept], own[order][kept]
        line = np.append(0, reached)[: len(kept) + bool(len(kept))], np.append(levels[:1], levels)
        handles += axes.step(*line, dashes, color=colour, label=name, linewidth=1.7)
    low, high = costs[solved].min(), costs[solved].max()
    if log and (not solved.all() or high > cost.cutoff / 3):
        high = max(high, cost.cutoff)
        handles.append(axes.axhline(cost.cutoff, color=MUTED, linestyle=":", linewidth=1, label="cutoff"))
    set_scale(axes, "x", 0, len(counts) * 1.02, whole=True)
    set_scale(axes, "y", *padded(low, high, log), log=log)
    axes.set_xlabel("instances solved" if log else "instances that reach it")
    axes.set_ylabel(f"{cost.unit} allowed" if log else "quality")
    axes.grid()
    legend_above(figure, handles)
    return figure


def ablation(path: Ablation, quality: bool) -> Figure:
    even = 0.0 if quality else 1.0
    gains = np.array([even, *(step.against_default.gain for step in path.steps)], float)  # None becomes NaN
    intervals = (step.against_default.interval for step in path.steps)
    ends = np.array([interval or (gain, gain) for interval, gain in zip(intervals, gains[1:], strict=True)])
    rows = np.arange(len(gains))
    figure, axes = canvas(0.75 + 0.36 * len(rows), left=1.6, top=0.08)
    axes.axvline(even, color=DEFAULT_COLOUR, linewidth=0.8)
    axes.plot(gains, rows, color=MUTED, linewidth=0.7, linestyle=":")
    axes.hlines(rows[1:], *ends.T, color=TUNED, linewidth=2)
    axes.plot(gains[1:], rows[1:], "o", color=TUNED)
    axes.plot(even, 0, "D", color=DEFAULT_COLOUR)
    axes.set_yticks(rows, ["default", *map(_step_label, path.steps)])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    set_gain_scale(axes, "x", np.nanmin([even, *ends.flat]), np.nanmax([even, *ends.flat]), quality)
    axes.set_xlabel("improvement so far" if quality else "speedup so far")
    axes.grid(axis="x")
    return figure


def _step_label(step: Step) -> str:
    values = {name: value for name, value in step.changes.items() if value is not None}
    return clipped(assignments(values), 20) if len(values) <= 3 else f"{len(step.changes)} changes"


def _drawable(values: Floats, log: bool) -> Floats:
    """The values for an axis. A logarithmic one has no zero, so that is drawn just below the least other cost."""
    positive = values[values > 0]
    return np.where(values > 0, values, positive.min() / 2 if positive.size else 1.0) if log else values
