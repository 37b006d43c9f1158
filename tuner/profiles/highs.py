"""HiGHS, on linear and mixed-integer models."""

import math
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import numpy as np

from tuner.profiles.base import SPREAD
from tuner.profiles.library import Job, Library, Solution, SolverError, text_written_by
from tuner.runs import Configuration
from tuner.space.setting import Entry, Kind, Setting
from tuner.targets.config_file import as_lines

AROUND_DEFAULT = (
    r"mip_(heuristic_run_\w+|allow_\w+|detect_symmetry|root_presolve_only|find_analytic_centre|\w+_age_limit|pool_soft_limit)"
    r"|simplex_update_limit"
)
RANGES: dict[str, Entry] = {
    "presolve": {"choice": ["choose", "off"]},
    "solver": {"choice": ["choose", "simplex", "ipm"]},
    "mip_lp_solver": {"choice": ["choose", "simplex", "ipx"]},
    "simplex_strategy": {"choice": [1, 4]},
    "simplex_scale_strategy": {"choice": [0, 1, 2, 3, 4]},
    "simplex_dual_edge_weight_strategy": {"choice": [-1, 0, 1, 2]},
    "simplex_primal_edge_weight_strategy": {"choice": [-1, 0, 1, 2]},
    "mip_lifting_for_probing": {"ordinal": [-1, 0, 1, 2]},
    "mip_pscost_minreliable": {"integer": [0, 32]},
    "mip_heuristic_effort": {"real": [0.001, 1.0], "log": True},
}
TOLERANCE = 1e-4
"""Of a check, relative to the size of a row's terms."""
_KINDS: dict[str, Kind] = {"kBool": "boolean", "kInt": "integer", "kDouble": "real", "kString": "text"}
_STATUSES: dict[str, Any] = {"kOptimal": "solved", "kInfeasible": "infeasible"}
_STATUSES |= dict.fromkeys(("kUnbounded", "kUnboundedOrInfeasible"), "unbounded")
_STATUSES |= dict.fromkeys(
    ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kObjectiveBound", "kObjectiveTarget"), "limit"
)


class Highs(Library):
    """Its steps are simplex and barrier iterations."""

    name, title, package, module = "highs", "HiGHS", "highspy", "highspy"
    install = "pip install 'racing-tuner[highs]', or pip install highspy"
    reads, writes = (".mps", ".lp"), (".opt", ".options", ".set")
    run_options = ("threads", "random_seed", "time_limit", "output_flag", "simplex_iteration_limit")
    thread_options = ("threads",)
    hides_steps: ClassVar = {"mip_lp_solver": "ipx"}
    recipes: ClassVar = {
        "no heuristics": {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
        | {"mip_heuristic_effort": 0.001},
        "few cuts": {"mip_allow_cut_separation_at_nodes": False, "mip_pool_soft_limit": 100},
        "no restarts": {"mip_allow_restart": False},
        "no strong branching": {"mip_pscost_minreliable": 0},
    }

    def describe(self) -> tuple[str, Iterable[Setting]]:
        return self.load().Highs().version(), self._settings()

    def _settings(self) -> Iterator[Setting]:
        highspy = self.load()
        solver, quiet = highspy.Highs(), highspy.Highs()
        quiet.setOptionValue("output_flag", False)
        text = text_written_by(quiet.writeOptions, ".txt")
        described = {name: found for *found, name in re.findall(r"^# (.*)\n# \[(.*)\]\n(\w+) ?=", text, re.MULTILINE)}
        for name in dict.fromkeys([*described, *dir(highspy.HighsOptions)]):
            status, kind = quiet.getOptionType(name)
            if status == highspy.HighsStatus.kOk:
                about, facts = described.get(name, ("", ""))
                bounds = re.search(r"range: [\[{]([-+\d.einf]+), ([-+\d.einf]+)", facts)
                low, high = map(float, bounds.groups()) if bounds else (-math.inf, math.inf)
                default = solver.getOptionValue(name)[1]
                default = None if default in (math.inf, -math.inf) else default
                # Versions without that option take `solver` as leave to drop a model's integrality.
                is_safe = name != "solver" or "mip_lp_solver" in described
                yield Setting(name, _KINDS[kind.name], default, low, high, () if is_safe else ("choose",), about[:100])

    def domain(self, setting: Setting) -> Entry | None:
        if setting.name in RANGES:
            return setting.fitted(RANGES[setting.name])
        return setting.around_default(SPREAD) if re.fullmatch(AROUND_DEFAULT, setting.name) else None

    def native(self, values: Configuration) -> str:
        return as_lines(values)

    def usage(self, file: str) -> str:
        return f"highs --options_file {shlex.quote(file)} MODEL    # in Python: highs.readOptions({file!r})"

    def solve(self, job: Job) -> Solution:
        highspy = self.load()
        solver = highspy.Highs()
        own: Configuration = {"output_flag": False, "threads": job.threads, "random_seed": job.seed}
        own |= {"time_limit": job.seconds, "simplex_iteration_limit": math.ceil(min(job.steps, 2**31 - 1))}
        for name, value in (own | job.values).items():
            if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"refuses {name} = {value}")
        if solver.readModel(job.path) == highspy.HighsStatus.kError or not solver.getNumCol():
            raise SolverError("cannot read the model")
        model = solver.getLp()
        with job.timed():
            solver.run()
        status, info = solver.getModelStatus(), solver.getInfo()
        if status.name not in _STATUSES:
            raise SolverError(f"ended with the status {solver.modelStatusToString(status)!r}")
        counts = info.simplex_iteration_count, info.ipm_iteration_count, info.crossover_iteration_count
        solution = Solution(_STATUSES[status.name], sum(max(0, count) for count in counts))
        if (
            info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible
            and solution.status != "solved"
        ):
            return solution
        values, objective = np.array(solver.getSolution().col_value), info.objective_function_value
        allowed = (solver.getOptionValue(f"{name}_feasibility_tolerance")[1] for name in ("mip", "primal"))
        is_linear, is_relaxed = not solver.getHessianNumNz(), job.values.get("solve_relaxation", False)
        return solution._replace(
            found=True,
            flaw=flaw(
                model,
                values,
                objective if is_linear else None,
                max(TOLERANCE, *(10 * one for one in allowed)),
                not is_relaxed,
            ),
            objective=objective,
            bound=info.mip_dual_bound
            if info.mip_node_count >= 0
            else objective
            if solution.status == "solved"
            else None,
            maximize=model.sense_ == highspy.ObjSense.kMaximize,
        )


def flaw(model: Any, values: np.ndarray, objective: float | None, tolerance: float, integral: bool = True) -> str:
    """What is wrong with a solution of a `HighsLp`, by arithmetic of our own."""
    matrix, kinds = model.a_matrix_, np.array([kind.name for kind in model.integrality_] or [""] * len(values))
    major = np.repeat(np.arange(len(matrix.start_) - 1), np.diff(matrix.start_))
    minor = np.array(matrix.index_, int)[: len(major)]
    rows, columns = (minor, major) if matrix.format_.name == "kColwise" else (major, minor)
    terms = np.array(matrix.value_)[: len(major)] * values[columns]
    activity, size = (np.bincount(rows, one, model.num_row_) for one in (terms, np.abs(terms)))

    def outside(value: np.ndarray, low: list[float], high: list[float], scale: np.ndarray) -> np.ndarray:
        return np.asarray(~(np.maximum(low - value, value - high) <= tolerance * np.maximum(scale, 1)))

    is_off = np.isin(kinds, ["kSemiContinuous", "kSemiInteger"]) & (np.abs(values) <= tolerance)
    is_integer = np.isin(kinds, ["kInteger", "kSemiInteger"]) & integral
    faults = {
        "violates the bounds of column": outside(values, model.col_lower_, model.col_upper_, np.abs(values)) & ~is_off,
        "is fractional in column": is_integer & (np.abs(values - values.round()) > tolerance),
        "violates row": outside(activity, model.row_lower_, model.row_upper_, size),
    }
    for what, wrong in faults.items():
        if wrong.any():
            return f"{what} {int(wrong.argmax()) + 1}"
    costs = np.array(model.col_cost_) * values
    if objective is not None and abs(costs.sum() + model.offset_ - objective) > tolerance * max(1, np.abs(costs).sum()):
        return f"has the objective {costs.sum() + model.offset_:.10g}, not {objective:.10g}"
    return ""
