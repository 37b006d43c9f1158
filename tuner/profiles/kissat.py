"""Kissat."""

from typing import ClassVar

from tuner.profiles.sat_solver import PRESET, SatSolver
from tuner.runs import Configuration


class Kissat(SatSolver):
    name, title, programs = "kissat", "Kissat", ("kissat",)
    install = (
        "git clone https://github.com/arminbiere/kissat && cd kissat && ./configure && make "
        "&& install -D build/kissat ~/.local/bin/kissat"
    )
    presets = ("plain", "sat", "unsat")
    hides_steps: ClassVar = {"quiet": True}
    recipes: ClassVar = {preset: {PRESET: preset} for preset in presets}
    not_tuned = (
        r"seed|quiet|verbose|statistics|profile|log|check|flushproof|incremental|embedded|conflicts|decisions|time"
    )

    def run_settings(self, seed: int, threads: int) -> Configuration:
        return {"seed": seed}

    def limit(self, conflicts: int) -> list[str]:
        return [f"--conflicts={conflicts}"]
