import shutil
import subprocess

import pytest


@pytest.fixture
def project(tmp_path):
    """Writes files into a project folder, scripts as executables, and returns the scenario's path."""

    def write(files, encoding="utf-8"):
        for name, text in files.items():
            path = tmp_path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode(encoding if name.endswith((".txt", ".pcs")) else "utf-8"))
            path.chmod(0o755 if text.startswith("#!") else 0o644)
        return next(tmp_path.rglob("scenario.txt"))

    return write


@pytest.fixture
def run_irace(tmp_path):
    """Runs irace itself on the project."""
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(irace)"], check=False).returncode:
        pytest.skip("R's irace package is not installed")
    return lambda: subprocess.run(
        ["Rscript", "-e", "irace::irace.cmdline()"], cwd=tmp_path, check=True, capture_output=True
    )
