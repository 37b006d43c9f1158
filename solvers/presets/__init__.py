"""Configurations that beat the published ones on a test split. Each is a tuned.json in this folder."""

import os
from pathlib import Path

PRESETS: dict[str, Path] = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.json"))}


def locate(path: Path) -> Path:
    """The file of the preset that `path` names, else `path`. What exists wins, so no new preset can hide a study."""
    return path if os.path.lexists(path) else PRESETS.get(str(path), path)
