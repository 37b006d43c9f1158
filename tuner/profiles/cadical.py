"""CaDiCaL."""

from typing import ClassVar

from tuner.profiles.sat_solver import PRESET, SatSolver
from tuner.runs import Configuration


class Cadical(SatSolver):
    name, title, programs = "cadical", "CaDiCaL", ("cadical",)
    install = "apt install cadical"
    presets = ("plain", "sat", "unsat")
    hides_steps: ClassVar = {"quiet": True}
    recipes: ClassVar = {preset: {PRESET: preset} for preset in presets}
    not_tuned = (
        r"seed|quiet|verbose|report.*|profile|realtime|stats|log.*|terminateint"  # output
        r"|binary|check.*|.*frat|.*lrat|.*idrup|veripb"  # proofs
        r"|restore.*|ilb.*|ext.*|luckyassumptions|factorcheck"  # incremental use
    )

    def run_settings(self, seed: int, threads: int) -> Configuration:
        return {"seed": seed}

    def limit(self, conflicts: int) -> list[str]:
        return ["-c", str(conflicts)]
