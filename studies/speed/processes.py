"""Time and memory of whole processes: loading large files, and starting up."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from studies.speed import peers
from studies.speed.formulas import MILLION, SMALL, Shape
from studies.speed.search import ROUNDS, Row

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(code, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def _measure(command: list[str], **environment: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    output = subprocess.check_output([sys.executable, "-S", "-c", _MEASURE, *command], env=os.environ | environment)
    code, seconds, peak = map(float, output.split())
    if code not in (0, 10):
        raise SystemExit(f"{' '.join(command)} ended with exit code {code:.0f}")
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _solve(file: Path, steps: int) -> list[str]:
    return [str(Path(sys.executable).with_name("tuner")), "solve", str(file), "--cutoff", str(steps)]


def loading(folder: Path) -> Iterator[Row]:
    for shape in (Shape(3, 100_000, 4.2), Shape(3, 300_000, 4.2), MILLION):
        file = shape.file(folder)
        _measure(_solve(file, 1))  # Compiles what the measured runs need.
        _, peak = _measure(_solve(file, 1_000_000))
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(_measure(_solve(file, 1))[0])
            if peers.PROBSAT:
                theirs.append(_measure(peers.probsat_command(file, 3, 1, 1)))
        yield {
            "variables": f"{shape.variables:,}",
            "C probSAT, s": median(seconds for seconds, _ in theirs) if theirs else None,
            "`tuner solve`, s": median(ours),
            "C probSAT, MB": round(theirs[0][1]) if theirs else None,
            "`tuner solve`, MB": round(peak),
        }


def start_up(folder: Path) -> Iterator[Row]:
    command, cache = _solve(SMALL.file(folder), 100_000), str(folder / "empty-cache")
    cold, *warm = (_measure(command, NUMBA_CACHE_DIR=cache)[0] for _ in range(6))
    yield {"first run, which compiles": cold, "later runs": median(warm)}
