"""The spaces and instance sets that ship with the tuner."""

from pathlib import Path
from typing import Literal


def bundled(kind: Literal["spaces", "instances"]) -> dict[str, Path]:
    """The TOML files of one kind, by name."""
    package = Path(__file__).parent
    in_wheel = package / "data" / kind
    folder = in_wheel if in_wheel.is_dir() else package.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}
