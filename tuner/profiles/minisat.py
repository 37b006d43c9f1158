"""MiniSat."""

import shutil
from pathlib import Path
from typing import ClassVar

from tuner.files import hash_file
from tuner.profiles.sat_solver import SatSolver
from tuner.runs import Configuration, Value
from tuner.space.setting import Entry, Setting
from tuner.space.values import as_text

RANGES: dict[str, Entry] = {
    "var-decay": {"real": [0.7, 0.999]},
    "cla-decay": {"real": [0.9, 0.9999]},
    "rnd-freq": {"real": [0.0, 0.2]},
    "rinc": {"real": [1.1, 4.0]},
    "gc-frac": {"real": [0.05, 0.8]},
    "simp-gc-frac": {"real": [0.05, 0.8]},
}


class Minisat(SatSolver):
    name, title, programs = "minisat", "MiniSat", ("minisat",)
    install = "apt install minisat"
    help_flags = ("--help-verb",)
    hides_steps: ClassVar = {"verb": 0}
    recipes: ClassVar = {"no preprocessing": {"pre": False}, "geometric restarts": {"luby": False, "rinc": 1.5}}
    not_tuned = r"rnd-seed|cpu-lim|mem-lim|verb|dimacs|solve|strict"
    conflicts, writes_model = r"^conflicts +: +(\d+)", True

    def version(self, program: str) -> str:
        """It states none, so its file stands for it."""
        return f"build {hash_file(Path(shutil.which(program) or program))[:8]}"

    def domain(self, setting: Setting) -> Entry | None:
        return setting.fitted(RANGES[setting.name]) if setting.name in RANGES else super().domain(setting)

    def words(self, name: str, value: Value) -> list[str]:
        return [f"-{name}" if value is True else f"-no-{name}" if value is False else f"-{name}={as_text(value)}"]

    def run_settings(self, seed: int, threads: int) -> Configuration:
        return {"rnd-seed": seed}
