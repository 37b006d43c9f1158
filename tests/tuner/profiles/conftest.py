import gzip
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from studies.tuners.real import instances
from tests.tuner.results.conftest import cli  # noqa: F401
from tuner.profiles import profile_named
from tuner.profiles.library import Library

JOB_SHOPS = """
import sys
from pathlib import Path
from ortools.sat.python import cp_model
from studies.tuners.real import instances, solvers
for seed, ending in enumerate([".pb", ".pb.txt"] * 3):
    model = solvers._makespan(cp_model.CpModel(), instances.job_shop(seed, 4, 4))
    model.export_to_file(str(Path(sys.argv[1], f"shop{seed}{ending}")))
"""


def require(name):
    profile = profile_named(name)
    if isinstance(profile, Library):
        found = importlib.util.find_spec(profile.package)
    else:
        found = any(map(shutil.which, profile.programs))
    if not found:
        pytest.skip(f"{profile.title} is not installed: {profile.install}")
    return profile


def in_python(code, *arguments):
    """HiGHS and OR-Tools cannot share a process."""
    root = str(Path(__file__).parents[3])
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {root!r})\n{code}", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def instances_for(tmp_path):
    """Six small instances, in the forms in which people keep them, beside a file that is none."""

    def make(name):
        require(name)
        (folder := tmp_path / "my instances").mkdir()
        (folder / "results.csv").write_text("name,seconds\n")
        if name == "cpsat":
            in_python(JOB_SHOPS, folder)
            return folder
        for seed in range(6):
            is_model = name in ("highs", "scip")
            text = instances.knapsack(seed, 3, 12) if is_model else instances.formula(seed, 50, 180 + 20 * seed)
            text += "%\n0\n" * (seed == 1 and not is_model)
            path = folder / f"{seed}.{'lp' if is_model else 'cnf'}"
            if seed % 3:
                path.write_text(text)
            else:
                path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(text.encode()))
        return folder

    return make
