"""The parts of tuned.json that the report reads. Users can edit that file, so they are checked."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ValidationError, model_validator

from tuner.errors import InputError
from tuner.result import Result
from tuner.validation.estimate import Score, Verdict


class Validation(BaseModel, allow_inf_nan=False):
    speedup: float | None = None
    improvement: float | None = None
    interval: tuple[float, float]
    instances: int
    blocks: int
    tuned: Score
    default: Score

    @model_validator(mode="after")
    def _has_a_gain(self) -> Self:
        if self.improvement is None and min(self.speedup or 0, *self.interval) <= 0:
            raise ValueError("it needs a positive `speedup` and `interval`, or an `improvement`")
        return self

    @property
    def gain(self) -> float:
        return self.speedup or self.improvement or 0.0


class Provenance(BaseModel):
    created: str
    space: str
    options: dict[str, Any]
    versions: dict[str, str]
    python: str
    machine: str
    jobs: int


class Default(BaseModel):
    source: str


class Findings(BaseModel):
    format: Literal[1] = 1
    solver: str | None
    verdict: Verdict
    interrupted: bool = False
    default: Default
    validation: Validation | None
    warnings: list[str]
    provenance: Provenance


def findings_in(result: Result) -> Findings:
    try:
        findings = Findings.model_validate(result.data)
    except ValidationError as error:
        first = error.errors()[0]
        raise foreign(result, f"`{'.'.join(map(str, first['loc']))}`: {first['msg']}") from None
    if (findings.verdict == "unvalidated") != (findings.validation is None):
        raise foreign(result, "its `verdict` and `validation` disagree")
    return findings


def foreign(result: Result, why: str) -> InputError:
    return InputError(
        f"{result.path / 'tuned.json'} is not as this study wrote it ({why}). Restore it, or move it away for a "
        "report on the runs alone."
    )
