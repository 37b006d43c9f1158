"""Everything that the page and the figures show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tuner.analysis.model_slices import Curve, ModelSlices, model_slices
from tuner.analysis.warnings import warnings_on
from tuner.report.ablation.record import Ablation, stored_ablation
from tuner.report.plane import Plane, plane_of
from tuner.report.source import StoredStudy, read_study
from tuner.search.problem import Integers
from tuner.store.folder import Folder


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
        plane=plane_of(slices, [curve.axis for curve in curves], landscape) if slices else None,
        coverage=Coverage(*coverage),
        ablation=stored_ablation(study),
        warnings=_warnings(study, slices),
    )


def _warnings(study: StoredStudy, slices: ModelSlices | None) -> list[str]:
    """Those of tuned.json. Without that file, or for format 1, which holds only some, they are found now."""
    stored = study.file.warnings if study.file else []
    if study.file and study.file.format > 1:
        return stored
    comparison = study.estimates.compare(0, len(study.estimates.trials.configurations) - 1) if study.estimates else None
    ended = bool(study.file and not study.file.interrupted)
    return list(dict.fromkeys([*warnings_on(study, comparison, slices, ended), *stored]))
