"""Measures the CPU time and the peak memory of loading large 3-SAT files, beside the C probSAT if it is on PATH.

    python studies/instance-sets/load_time.py [--variables N ...] [--repeats N]

Each figure is that of a whole process, start-up included, and the median of the repeats. Needs Linux or macOS.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

RATIO = 4.2
PYTHON = [sys.executable, "-c"]
TUNER = [*PYTHON, "from tuner.cli.main import main; main()"]
# Linux carries a process's peak memory over to its children, so this one must stay small and let a child generate.
WRITE = (
    "import sys, solvers, solvers.generators as g;"
    "solvers.write_dimacs(g.uniform(int(sys.argv[1]), int(sys.argv[2]), 3, seed=1), sys.argv[3])"
)


def commands(file: str) -> dict[str, list[str]]:
    ours = {
        "`read_dimacs`": [*PYTHON, "import sys, solvers; solvers.read_dimacs(sys.argv[1])", file],
        "`tuner solve --cutoff 1`": [*TUNER, "solve", file, "--cutoff", "1"],
    }
    peer = shutil.which("probSAT")
    return ours | ({"C probSAT, 1 flip": [peer, "--runs", "1", "--maxflips", "1", file, "1"]} if peer else {})


def measure(command: list[str]) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the loading of large DIMACS files.")
    parser.add_argument("--variables", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| variables | process | CPU seconds | peak MB |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "formula.cnf")
        for variables in options.variables:
            measure([*PYTHON, WRITE, str(variables), str(round(RATIO * variables)), file])
            for name, command in commands(file).items():
                measure(command)  # Fills the caches of the compiler and of the file system.
                seconds, megabytes = zip(*(measure(command) for _ in range(options.repeats)), strict=True)
                print(f"| {variables:,} | {name} | {median(seconds):.2f} | {median(megabytes):.0f} |", flush=True)


if __name__ == "__main__":
    main()
