"""Runs the C probSAT and YalSAT from PATH, and reads their statistics."""

import re
import shutil
import subprocess
import time
from pathlib import Path

from solvers import catalog

PROBSAT, YALSAT = shutil.which("probSAT"), shutil.which("yalsat")


def _number(pattern: str, output: str) -> float:
    match = re.search(pattern, output)
    if match is None:
        raise SystemExit(f"expected {pattern!r} in this output:\n{output[-2000:]}")
    return float(match[1])


def probsat_command(file: Path, k: int, seed: int, flips: int) -> list[str]:
    """With our default settings, which are the paper's."""
    p = catalog.defaults("probsat", k)
    settings = ["--fct", str(int(p["function"] == "exp")), "--cb", str(p["cb"]), "--eps", str(p["eps"])]
    return [str(PROBSAT), *settings, "--runs", "1", "--maxflips", str(flips), str(file), str(seed)]


def probsat(file: Path, k: int, seed: int, flips: int) -> tuple[float, float]:
    """Its flips, and its CPU seconds of search."""
    output = subprocess.run(probsat_command(file, k, seed, flips), capture_output=True, text=True).stdout
    return _number(r"numFlips\s*: (\d+)", output), _number(r"CPU Time\s*: ([\d.]+)", output)


def yalsat_rate(file: Path, seed: int, seconds: float) -> float:
    """Its flips a second at its own defaults. It has no limit, so it is stopped some time after it has loaded."""
    with subprocess.Popen(
        [str(YALSAT), "-v", "-n", str(file), str(seed)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        assert process.stdout is not None
        for line in process.stdout:
            if line.startswith("c minimum"):
                break
        time.sleep(seconds)
        process.terminate()
        return 1000 * _number(r"([\d.]+) thousand flips per second", process.stdout.read())
