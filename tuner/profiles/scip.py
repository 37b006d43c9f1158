"""SCIP, on any model that it reads."""

import math
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from tuner.profiles.base import SPREAD
from tuner.profiles.library import Job, Library, Solution, SolverError, text_written_by
from tuner.runs import Configuration
from tuner.space.setting import Entry, Kind, Setting

LEVELS = ("default", "off", "fast", "aggressive")
PRESETS = {
    "emphasis": ("setEmphasis", ("default", "easycip", "feasibility", "hardlp", "optimality")),
    "presolving": ("setPresolve", LEVELS),
    "heuristics": ("setHeuristics", LEVELS),
    "separating": ("setSeparating", LEVELS),
}
"""Each sets many parameters, as `set heuristics emphasis off` does in SCIP's shell. Single parameters overrule them."""
AROUND_DEFAULT = (
    r"presolving/(\w+/)?maxrounds|presolving/(maxrestarts|\w+fac|donot\w+)|propagating/\w+|nodeselection/childsel"
    r"|branching/(score\w+|preferbinary|lpgainnormalize|firstsbchild|\w+pscost\w*)"
    r"|branching/relpscost/((min|max)reliable|sbiterquot|maxlookahead|initcand|(conflict|inference|cutoff)weight)"
    r"|separating/(max(\w*bounddist|runs|\w*rounds\w*|cuts(root)?)|minefficacy\w*|cutagelimit|poolfreq)"
    r"|conflict/(enable|use(prop|inflp|boundlp|sb|pseudo)|maxconss|maxvarsfac|repropagate|separate)"
    r"|lp/(pricing|scaling|presolving|(col|row)agelimit|cleanup\w+)"
    r"|constraints/(linear|knapsack)/(maxrounds|maxsepacuts|maxsepacutsroot|presolpairwise)"
)
RANGES: dict[str, Entry] = {
    r"(heuristics|separating|propagating)/\w+/freq|constraints/(linear|knapsack)/sepafreq": {
        "ordinal": [-1, 0, 1, 5, 20]
    },
    r"branching/(pscost|inference|fullstrong)/priority|nodeselection/(bfs|dfs|hybridestim)/stdpriority": {
        "ordinal": [10**6]
    },
    r"lp/(init|resolve)algorithm": {"choice": ["s", "p", "d"]},
    r"misc/usesymmetry": {"ordinal": [0]},
}
STEPS_A_UNIT = 1e6
"""Of SCIP's deterministic time."""
_KINDS: dict[str, Kind] = {"bool": "boolean", "int": "integer", "longint": "integer", "real": "real"}
_STATUSES: dict[str, Any] = {"optimal": "solved", "gaplimit": "solved", "infeasible": "infeasible"}
_STATUSES |= dict.fromkeys(("unbounded", "inforunbd"), "unbounded")


class Scip(Library):
    name, title, package, module = "scip", "SCIP", "pyscipopt", "pyscipopt"
    install = "pip install 'racing-tuner[scip]', or pip install pyscipopt"
    reads = (".mps", ".lp", ".cip", ".opb", ".wbo", ".pip", ".osil", ".nl", ".fzn", ".zpl")
    writes = (".set",)
    run_options = ("randomization/randomseedshift", "limits/time")
    recipes: ClassVar = {
        "no cuts": {"separating": "off"},
        "no heuristics": {"heuristics": "off"},
        "easy models": {"emphasis": "easycip"},
        "no strong branching": {"branching/pscost/priority": 10**6},
    }

    def describe(self) -> tuple[str, Iterable[Setting]]:
        model = self.load().Model()
        text = text_written_by(lambda path: model.writeParams(path, comments=True, onlychanged=False), ".set")
        version = re.search(r"SCIP version (\S+)", text)
        presets = (Setting(name, "text", "default", values=values) for name, (_, values) in PRESETS.items())
        return version[1] if version else str(model.version()), [*presets, *_settings(model, text)]

    def domain(self, setting: Setting) -> Entry | None:
        if wanted := next((entry for names, entry in RANGES.items() if re.fullmatch(names, setting.name)), None):
            return setting.fitted(wanted)
        is_tuned = setting.name in PRESETS or re.fullmatch(AROUND_DEFAULT, setting.name)
        return setting.around_default(SPREAD) if is_tuned else None

    def native(self, values: Configuration) -> str:
        """A settings file cannot name a preset, so SCIP itself spells it out."""
        return self.elsewhere(self._settings_file, values)

    def usage(self, file: str) -> str:
        return f"scip -s {shlex.quote(file)} -f MODEL    # in Python: model.readParams({file!r})"

    def solve(self, job: Job) -> Solution:
        own: Configuration = {"randomization/randomseedshift": job.seed % 2**30, "limits/time": min(job.seconds, 1e20)}
        model = self._model(own | job.values)
        try:
            model.readProblem(job.path)
        except OSError:
            raise SolverError("cannot read the model") from None
        if not model.getNVars():
            raise SolverError("cannot read the model")
        if math.isfinite(job.steps):
            self._stop_after(model, job.steps)
        with job.timed():
            model.optimize()
        steps = (
            round(STEPS_A_UNIT * model.getDeterministicTime())
            if hasattr(model, "getDeterministicTime")
            else model.getNLPIterations()
        )
        solution = Solution(_STATUSES.get(model.getStatus(), "limit"), steps)
        if not model.getNSols() or solution.status == "unbounded":
            return solution
        best, bound = model.getBestSol(), model.getDualbound()
        # Undoing the presolve may leave errors a little above the tolerance, which are no wrong answer.
        model.setParam("numerics/checkfeastolfac", 100.0)
        return solution._replace(
            found=True,
            flaw="" if model.checkSol(best, printreason=False, original=True) else "violates a constraint of the model",
            objective=model.getSolObjVal(best, original=True),
            bound=bound,
            maximize=model.getObjectiveSense() == "maximize",
        )

    def _model(self, values: Configuration) -> Any:
        scip = self.load()
        model = scip.Model()
        model.hideOutput()
        for name, (method, _) in PRESETS.items():
            if values.get(name, "default") != "default":
                levels = scip.SCIP_PARAMEMPHASIS if name == "emphasis" else scip.SCIP_PARAMSETTING
                getattr(model, method)(getattr(levels, str(values[name]).upper()))
        model.setParams({name: value for name, value in values.items() if name not in PRESETS})
        return model

    def _settings_file(self, values: Configuration) -> str:
        model = self._model(values)
        text = text_written_by(lambda path: model.writeParams(path, comments=False, onlychanged=True), ".set")
        return "".join(f"{line}\n" for line in text.splitlines() if line and not line.startswith("#"))

    def _stop_after(self, model: Any, steps: float) -> None:
        """SCIP has no such limit of its own."""

        def look(model: Any, event: object) -> None:
            if STEPS_A_UNIT * model.getDeterministicTime() > steps:
                model.interruptSolve()

        if hasattr(model, "getDeterministicTime"):
            model.attachEventHandlerCallback(look, [self.load().SCIP_EVENTTYPE.NODESOLVED])


def _settings(model: Any, text: str) -> Iterator[Setting]:
    for about, kind, facts, name in re.findall(r"^# (.*)\n# \[type: (\w+), (.*)\]\n(\S+) =", text, re.MULTILINE):
        bounds, letters = re.search(r"range: \[(\S+),(\S+)\]", facts), re.search(r"range: \{(\w+)\}", facts)
        low, high = map(float, bounds.groups()) if bounds else (-math.inf, math.inf)
        values = tuple(letters[1]) if letters and kind == "char" else ()
        yield Setting(name, _KINDS.get(kind, "text"), model.getParam(name), low, high, values, about[:100])
