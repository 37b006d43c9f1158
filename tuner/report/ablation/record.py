"""ablation.json: what an ablation measured."""

import logging
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.report.source import StoredStudy
from tuner.runs import Value
from tuner.store.folder import Folder
from tuner.text import read_text
from tuner.validation.verdict import Comparison, Score

log = logging.getLogger("tuner")


class Step(BaseModel):
    changes: dict[str, Value | None]
    """None for a parameter that becomes inactive."""
    score: Score
    against_default: Comparison
    against_previous: Comparison


class Ablation(BaseModel):
    format: Literal[1] = 1
    default: dict[str, Value]
    tuned: dict[str, Value]
    par: float
    split: Literal["test", "train"]
    instances: int
    blocks: int
    start: Score
    """The default's."""
    steps: list[Step] = Field(min_length=1)


def store_ablation(folder: Folder, ablation: Ablation) -> None:
    write_atomically(_file(folder), ablation.model_dump_json(indent=2) + "\n")


def stored_ablation(study: StoredStudy) -> Ablation | None:
    """None also where the study has since found another challenger."""
    if not (file := _file(study.folder)).exists():
        return None
    try:
        ablation = Ablation.model_validate_json(read_text(file))
    except (ValidationError, InputError):
        log.warning("Warning: %s cannot be read, and is left out. `tuner report --ablate` writes it anew.", file)
        return None
    current = (ablation.default, ablation.tuned, ablation.par) == (study.default, study.tuned, study.cost.par)
    return ablation if current else None


def _file(folder: Folder) -> Path:
    return folder.path / "ablation.json"
