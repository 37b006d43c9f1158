"""A part of a study: one question, one result file, one table."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from studies.papers.shared.cells import amount, markdown
from studies.papers.shared.lab import Lab, Row
from studies.papers.shared.workload import Workload
from tuner.errors import InputError
from tuner.files import write_atomically

log = logging.getLogger("papers")

RACED = "races of {budget} steps, cutoff {cutoff} steps, {runs} a test formula"
COMPARED = "cutoff {cutoff} steps, {runs} a test formula"
SWEPT = "cutoff {cutoff} steps, {runs} a training formula and grid point"
TIMED = "cutoff {cutoff} CPU seconds, {runs} a test formula"


@dataclass(frozen=True)
class Part:
    name: str
    measure: Callable[[Lab], Iterable[Row]]
    lines: Callable[[str, list[Row]], Iterable[Mapping[str, str]]]
    """From a set's name and its rows to lines of the table, each as cells by their heading."""
    scale: str
    """How a workload reads below the table."""
    small: Sequence[Workload]
    overnight: Sequence[Workload]
    timed: bool = False
    """Measured in CPU time, so it needs a quiet machine and never repeats exactly."""

    def file(self, folder: Path) -> Path:
        return folder / f"{self.name}.jsonl"

    def run(self, workloads: Sequence[Workload], folder: Path, jobs: int) -> None:
        """An interrupted part continues with its next set, and replaces earlier results only once it is complete."""
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = self.file(folder).with_suffix(".unfinished")
        records = _read(unfinished) if unfinished.exists() else []
        records = [record for record in records if Workload(**record["workload"]) in workloads]
        for workload in workloads:
            if any(record["workload"] == asdict(workload) for record in records):
                continue
            log.info("%s on %s", self.name, workload.name)
            began = time.process_time()
            rows = list(self.measure(Lab(workload, self.timed, jobs, partial(_earlier, folder, workload.name))))
            records.append({"workload": asdict(workload), "seconds": round(time.process_time() - began), "rows": rows})
            write_atomically(unfinished, "".join(json.dumps(_shortened(record)) + "\n" for record in records))
        unfinished.replace(self.file(folder))

    def table(self, folder: Path) -> str:
        records = _read(self.file(folder))
        lines = [
            {"set": f"`{record['workload']['name']}`" if number == 0 else "", **line}
            for record in records
            for number, line in enumerate(self.lines(record["workload"]["name"], record["rows"]))
        ]
        scales: dict[str, list[str]] = {}
        for workload in (Workload(**record["workload"]) for record in records):
            runs = f"{workload.runs:,} run{'s' * (workload.runs > 1)}"
            words = self.scale.format(cutoff=amount(workload.cutoff), budget=amount(workload.budget), runs=runs)
            scales.setdefault(words, []).append(f"`{workload.name}`")
        return markdown(lines) + "\n\n" + "\n".join(f"{', '.join(names)}: {words}." for words, names in scales.items())


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_shortened(inner) for inner in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _read(file: Path) -> list[Row]:
    try:
        return [json.loads(line) for line in file.read_text().splitlines()]
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Measure it first, with `--parts {file.stem}`.") from None
    except ValueError:
        raise InputError(f"{file} is damaged. Remove it, and measure it again with `--parts {file.stem}`.") from None


def _earlier(folder: Path, name: str, part: str) -> list[Row]:
    for record in _read(folder / f"{part}.jsonl"):
        if record["workload"]["name"] == name:
            return list(record["rows"])
    raise InputError(f"the part {part} has no results for {name}. Measure it again, with `--parts {part}`.")
