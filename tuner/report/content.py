"""Everything that the page and the figures show."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuner.analysis.model_slices import Axis, Curve, Estimate, ModelSlices, model_slices
from tuner.analysis.warnings import warnings_on
from tuner.errors import InputError, suggestion
from tuner.report.ablation import Ablation, stored_ablation
from tuner.report.source import StoredStudy, read_study
from tuner.search.problem import Integers
from tuner.store.folder import Folder

POINTS = 33


@dataclass(frozen=True)
class Plane:
    """The model's estimates over two parameters."""

    across: Axis
    up: Axis
    estimate: Estimate
    """A row for each place of `up`."""


class Coverage(NamedTuple):
    """The runs on each training instance."""

    runs: Integers
    solved: Integers


@dataclass(frozen=True)
class Content:
    study: StoredStudy
    slices: ModelSlices | None
    curves: list[Curve]
    plane: Plane | None
    coverage: Coverage
    ablation: Ablation | None
    warnings: list[str]


def gather(folder: Folder, landscape: Sequence[str] = ()) -> Content:
    study = read_study(folder)
    slices = model_slices(study, study.posterior)
    curves = slices.curves() if slices else []
    coverage = np.zeros((2, len(study.train)), np.int64)
    for number, endings in study.by_instance.items():
        coverage[:, number] = endings.total(), endings["solved"]
    return Content(
        study=study,
        slices=slices,
        curves=curves,
        plane=_plane(slices, [curve.axis for curve in curves], landscape) if slices else None,
        coverage=Coverage(*coverage),
        ablation=stored_ablation(study),
        warnings=_warnings(study, slices),
    )


def _warnings(study: StoredStudy, slices: ModelSlices | None) -> list[str]:
    """The warnings of tuned.json. Without that file, or for format 1, which holds only some, they are found now."""
    stored = study.file.warnings if study.file else []
    if study.file and study.file.format > 1:
        return stored
    comparison = study.estimates.compare(0, len(study.estimates.trials.configurations) - 1) if study.estimates else None
    ended = bool(study.file and not study.file.interrupted)
    return list(dict.fromkeys([*warnings_on(study, comparison, slices, ended), *stored]))


def _plane(slices: ModelSlices, ranked: Sequence[Axis], names: Sequence[str]) -> Plane | None:
    """The plane of the named parameters, or else of the two most important of which neither switches the other."""
    pair = _named(ranked, names) if names else _most_important(ranked)
    if not pair:
        return None
    across, up = pair
    xs = across.grid(POINTS)
    rows = [slices.estimate(pair, np.column_stack([xs, np.full(len(xs), y)])) for y in up.grid(POINTS)]
    return Plane(across, up, Estimate(*map(np.array, zip(*rows, strict=True))))


def _most_important(ranked: Sequence[Axis]) -> list[Axis]:
    pairs = sorted(combinations(range(min(len(ranked), 20)), 2), key=sum)
    for first, second in ((ranked[i], ranked[j]) for i, j in pairs):
        if first.name not in second.parents and second.name not in first.parents:
            return sorted([first, second], key=lambda axis: (axis.discrete, axis.index))
    return []


def _named(axes: Sequence[Axis], names: Sequence[str]) -> list[Axis]:
    if len(names) != 2 or names[0] == names[1]:
        raise InputError("`--landscape` takes two different parameters, as in: --landscape cb,cm")
    known = {axis.name: axis for axis in axes}
    for name in names:
        if name not in known:
            raise InputError(
                f"`--landscape`: the challenger has no tunable parameter {name!r}. {suggestion(name, known)}"
            )
    return [known[name] for name in names]
