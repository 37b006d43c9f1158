"""The spaces, instance sets and solver profiles that ship with the tuner."""

from pathlib import Path
from typing import Literal

PROFILES = {
    "highs": "tuner.profiles.highs:Highs",
    "scip": "tuner.profiles.scip:Scip",
    "cpsat": "tuner.profiles.cpsat:CpSat",
    "cadical": "tuner.profiles.cadical:Cadical",
    "kissat": "tuner.profiles.kissat:Kissat",
    "minisat": "tuner.profiles.minisat:Minisat",
    "cryptominisat": "tuner.profiles.cryptominisat:Cryptominisat",
}
"""The installed solvers that the tuner knows how to run, as text so that a study imports only its own."""


def bundled(kind: Literal["spaces", "instances"]) -> dict[str, Path]:
    """The TOML files of one kind, by name."""
    package = Path(__file__).parent
    in_wheel = package / "data" / kind
    folder = in_wheel if in_wheel.is_dir() else package.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}
