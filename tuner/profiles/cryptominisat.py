"""CryptoMiniSat. Its help gives neither types nor ranges, so each option that is tuned is named here."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from tuner.profiles.sat_solver import SatSolver
from tuner.runs import Configuration, Value
from tuner.space.setting import Entry, Setting
from tuner.space.values import as_text

SWITCHES = """blockingglue updateglueonanalysis recur moreminim moremorealways decbased transred intree otfhyper sls
slsgetphase schedsimp presimp occsimp tern strengthen varelim emptyelim bva scc renumber xor gates distill distillbin
implicitmanip"""
SCALED = """mult nextm rstfirst gluehist ratiogluegeom everylev1 everylev2 lev1usewithin confbtwsimp slseveryn varelimto
distillmaxm distillincconf distillminconf"""
RANGES: dict[str, Entry] = {
    **{name: {"choice": [0, 1]} for name in SWITCHES.split()},
    "polar": {"choice": ["auto", "stable", "true", "false", "rnd"]},
    "branchstr": {"choice": ["vsids", "vmtf"]},
    "locgmult": {"real": [0.5, 1.0]},
    "gluecut0": {"integer": [2, 5]},
    "gluecut1": {"integer": [5, 12]},
    "moremoreminim": {"ordinal": [0, 1, 2]},
    "diffdeclevelchrono": {"ordinal": [-1, 0, 5, 20, 100]},
}


class Cryptominisat(SatSolver):
    name, title, programs = "cryptominisat", "CryptoMiniSat", ("cryptominisat5", "cryptominisat")
    install = "apt install cryptominisat"
    help_flags = ("--hhelp", "--help")
    thread_options = ("threads",)
    hides_steps: ClassVar = {"verb": 0}
    recipes: ClassVar = {
        "no simplification": {"schedsimp": 0},
        "no local search": {"sls": 0},
        "vsids": {"branchstr": "vsids"},
    }
    conflicts = r"^c (?:o )?conflicts +: +(\d+)"

    def ask(self, program: str | None = None) -> tuple[str, Iterable[Setting]]:
        """A default of 3 does not show that 2.5 would be refused, so a fixed number may be any."""
        version, settings = super().ask(program)
        return version, [
            one if self.domain(one) or one.kind != "integer" else replace(one, kind="text") for one in settings
        ]

    def domain(self, setting: Setting) -> Entry | None:
        if setting.name in SCALED.split():
            return setting.around_default(10)
        return setting.fitted(RANGES[setting.name]) if setting.name in RANGES else None

    def words(self, name: str, value: Value) -> list[str]:
        return [f"--{name}", as_text(value)]

    def run_settings(self, seed: int, threads: int) -> Configuration:
        return {"random": seed, "threads": threads}

    def limit(self, conflicts: int) -> list[str]:
        return ["--maxconfl", str(conflicts)]
