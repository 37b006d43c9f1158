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
