"""CP-SAT of OR-Tools, on models that were saved with `export_to_file`."""

import importlib
import json
import math
import re
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

from tuner.profiles.base import SPREAD
from tuner.profiles.library import Job, Library, Solution, SolverError
from tuner.runs import Configuration
from tuner.space.setting import Entry, Kind, Setting
from tuner.space.values import as_text

AROUND_DEFAULT = (
    r"initial_polarity|preferred_variable_order|use_phase_saving|use_erwa_heuristic|clause_cleanup_(period|lbd_bound)"
    r"|restart_period|use_blocking_restart|use_chronological_backtracking|use_pb_resolution|use_sat_inprocessing"
    r"|cp_model_(use_sat_)?presolve|max_presolve_iterations|presolve_use_bva|expand_alldiff_constraints|infer_all_diffs"
    r"|probing_deterministic_time_limit|optimize_with_(core|lb_tree_search)|find_multiple_cores|cover_optimization"
    r"|use_(probing|objective_lb)_search|use_\w+_in_(disjunctive|cumulative|no_overlap_2d)(_constraint)?"
    r"|max_size_to_create_precedence_literals_in_disjunctive|use_implied_bounds|new_linear_propagation"
    r"|add_\w+_cuts?|add_lp_constraints_lazily|only_add_cuts_at_level_zero|max_num_cuts|root_lp_iterations"
    r"|max_cut_rounds_at_level_zero|exploit_\w+|use_(lns|rins_lns|feasibility_pump|feasibility_jump)"
)
RANGES: dict[str, Entry] = {
    **{
        f"{name}_level": {"ordinal": [0, 1, 2]}
        for name in ("linearization", "cut", "boolean_encoding", "core_minimization")
    },
    "cp_model_probing_level": {"ordinal": [0, 1, 2]},
    "symmetry_level": {"ordinal": [0, 1, 2, 3]},
    "variable_activity_decay": {"real": [0.6, 0.99]},
    "random_branches_ratio": {"real": [0.0, 0.1]},
    "search_branching": {
        "choice": [
            f"{name}_SEARCH"
            for name in ("AUTOMATIC", "FIXED", "PORTFOLIO", "LP", "PSEUDO_COST", "PORTFOLIO_WITH_QUICK_RESTART")
        ]
    },
}
STEPS_A_UNIT = 1e6
"""Of CP-SAT's deterministic time."""
_LISTS = r"(\w+_)?subsolvers(?<!full_subsolvers)|restart_algorithms"
"""Given with commas."""
_TEXTS = r"name|default_restart_algorithms|(\w+_)?subsolvers(?<!full_subsolvers)"
"""All other words are members of enumerations, which have no quotes."""
_KINDS: dict[type, Kind] = {bool: "boolean", int: "integer", float: "real", str: "text"}
_STATUSES: dict[str, Any] = {"OPTIMAL": "solved", "INFEASIBLE": "infeasible", "FEASIBLE": "limit", "UNKNOWN": "limit"}


class CpSat(Library):
    name, title, package, module = "cpsat", "CP-SAT", "ortools", "ortools.sat.python.cp_model"
    install = "pip install 'racing-tuner[cpsat]', or pip install ortools"
    reads, writes = (".pb", ".bin", ".txt", ".pbtxt", ".textproto"), (".pbtxt", ".textproto", ".params")
    run_options = ("num_workers", "random_seed")
    thread_options = ("num_workers", "num_search_workers")
    recipes: ClassVar = {
        "no relaxation": {"linearization_level": 0},
        "full relaxation": {"linearization_level": 2},
        "cores": {"optimize_with_core": True},
        "little presolve": {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1},
    }

    def describe(self) -> tuple[str, Iterable[Setting]]:
        return version(self.package), _settings()

    def domain(self, setting: Setting) -> Entry | None:
        if setting.name in RANGES:
            return setting.fitted(RANGES[setting.name])
        return setting.around_default(SPREAD) if re.fullmatch(AROUND_DEFAULT, setting.name) else None

    def native(self, values: Configuration) -> str:
        return "".join(
            f"{name}: {json.dumps(one) if re.fullmatch(_TEXTS, name) else as_text(one)}\n"
            for name, value in values.items()
            for one in (str(value).split(",") if re.fullmatch(_LISTS, name) else [value])
        )

    def usage(self, file: str) -> str:
        return f"solver.parameters.merge_text_format(open({file!r}).read())"

    def warm_up(self) -> None:
        """A process's first solve sets the library up."""
        model = self.load().CpModel()
        model.minimize(model.new_int_var(0, 1, ""))
        self._solver({"num_workers": 1}).solve(model)

    def solve(self, job: Job) -> Solution:
        text, model = _model_text(Path(job.path)), self.load().CpModel()
        if not _merge(text, model.proto) or not model.proto.variables:
            raise SolverError("cannot read the model")
        limits = {"max_time_in_seconds": job.seconds, "max_deterministic_time": job.steps / STEPS_A_UNIT}
        own: Configuration = {name: limit for name, limit in limits.items() if math.isfinite(limit)}
        own |= {"random_seed": job.seed} | (
            {} if job.values.get("num_search_workers") else {"num_workers": job.threads}
        )
        solver = self._solver(own | job.values)
        with job.timed():
            status = solver.status_name(solver.solve(model))
        if status not in _STATUSES:
            raise SolverError(f"finds the model or its settings invalid: {solver.solution_info()}")
        solution = Solution(_STATUSES[status], round(STEPS_A_UNIT * solver.response_proto.deterministic_time))
        if status not in ("OPTIMAL", "FEASIBLE"):
            return solution
        optimizes = re.search(r"objective\s*:?\s*[{<]", text)
        objective, bound = (solver.objective_value, solver.best_objective_bound) if optimizes else (None, None)
        maximize = bool(re.search(r"\bscaling_factor\s*:\s*-|\bmaximize\s*:\s*[tT1]", text))
        flaw = self._flaw(model, list(solver.response_proto.solution), objective)
        return solution._replace(found=True, flaw=flaw, objective=objective, bound=bound, maximize=maximize)

    def _flaw(self, model: Any, values: list[int], objective: float | None) -> str:
        """CP-SAT with its own defaults must accept the model with every variable fixed."""
        model.clear_hints()
        model.proto.solution_hint.vars.extend(range(len(values)))
        model.proto.solution_hint.values.extend(values)
        checker = self._solver({"num_workers": 1, "fix_variables_to_their_hinted_value": True})
        if len(values) != len(model.proto.variables) or checker.status_name(checker.solve(model)) != "OPTIMAL":
            return "violates a constraint of the model"
        if objective is not None and not math.isclose(checker.objective_value, objective, rel_tol=1e-6, abs_tol=1e-6):
            return f"has the objective {checker.objective_value:.10g}, not {objective:.10g}"
        return ""

    def _solver(self, values: Configuration) -> Any:
        solver = self.load().CpSolver()
        if not _merge(self.native(values), solver.parameters):
            raise SolverError("refuses the settings")
        return solver


def _settings() -> Iterator[Setting]:
    for field in importlib.import_module("ortools.sat.sat_parameters_pb2").SatParameters.DESCRIPTOR.fields:
        if (kind := _KINDS.get(type(default := field.default_value))) and field.enum_type:
            names = {value.number: value.name for value in field.enum_type.values}
            yield Setting(field.name, "text", names[default], values=tuple(names.values()))
        elif re.fullmatch(_LISTS, field.name):
            yield Setting(field.name, "text")
        elif kind:
            yield Setting(field.name, kind, None if default == math.inf else default)


def _model_text(path: Path) -> str:
    data = path.read_bytes()
    if re.match(rb"(\xef\xbb\xbf)?(\s*#[^\n]*\n)*\s*(name|variables|constraints|objective)\s*[:{<]", data):
        return data.decode("utf-8-sig", errors="replace")
    model = importlib.import_module("ortools.sat.cp_model_pb2").CpModelProto()
    try:
        model.ParseFromString(data)
    except importlib.import_module("google.protobuf.message").DecodeError:
        raise SolverError("cannot read the model") from None
    return str(model)


def _merge(text: str, message: Any) -> bool:
    """Before version 9.15, OR-Tools has Python's own protocol buffers."""
    if hasattr(message, "merge_text_format"):
        return bool(message.merge_text_format(text))
    importlib.import_module("google.protobuf.text_format").Merge(text, message)
    return True
