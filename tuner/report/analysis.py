"""Everything that the page and the figures show."""

from collections.abc import Sequence
from dataclasses import dataclass

from tuner.report.ablation.record import Ablation, stored_ablation
from tuner.report.axis import axes_at
from tuner.report.coverage import Coverage, coverage_of
from tuner.report.curves import Curve, curves_of
from tuner.report.plane import Plane, plane_of
from tuner.report.snapshot import Snapshot, take_snapshot
from tuner.report.terrain import Terrain, terrain_of
from tuner.study.folder import Folder
from tuner.validation.estimate import Estimates


@dataclass(frozen=True)
class Analysis:
    study: Snapshot
    estimates: Estimates | None
    terrain: Terrain | None
    curves: list[Curve]
    plane: Plane | None
    coverage: Coverage
    ablation: Ablation | None


def analyse(folder: Folder, landscape: Sequence[str] = ()) -> Analysis:
    study = take_snapshot(folder)
    terrain = terrain_of(study)
    curves = curves_of(terrain, axes_at(study.space, study.tuned)) if terrain else []
    return Analysis(
        study=study,
        estimates=Estimates(study.trials, study.measure) if study.trials else None,
        terrain=terrain,
        curves=curves,
        plane=plane_of(terrain, [curve.axis for curve in curves], landscape) if terrain else None,
        coverage=coverage_of(study),
        ablation=stored_ablation(study),
    )
