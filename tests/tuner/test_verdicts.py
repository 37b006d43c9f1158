"""What whole studies hand out when the target misbehaves."""

import json
import random
import signal
import sys

import pytest

import tuner
from tuner.display.summary import summary
from tuner.export.settings import choice_of
from tuner.result import REASONS

SOLVED = 'echo "s SATISFIABLE"; echo "v 1 2 3 0"; exit 10'


@pytest.fixture
def race(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "space.toml").write_text("[parameters]\nx = { real = [0.0, 1.0], default = 0.2 }\n")
    usual = {"space": "space.toml", "instances": range(8), "test": range(100, 124), "budget": "80runs", "jobs": 1}
    return lambda function=None, **options: tuner.race(
        **usual | {"function": function, "report": False, "out": "study"} | options
    )


@pytest.fixture
def race_solver(race, tmp_path):
    """The script sees `fast` (0 or 1) and the formula's `name`. Fast configurations take fewer steps."""

    def start(script, **options):
        for split, first in ("train", 0), ("test", 20):
            (tmp_path / split).mkdir(exist_ok=True)
            for number in range(first, first + 7):
                (tmp_path / split / f"{split}{number}.cnf").write_text(f"p cnf {number + 3} 1\n1 -{number + 3} 0\n")
        head = 'case $1 in 0.[0-4]*|0|*e-*) fast=0;; *) fast=1;; esac; name=${2##*/}; echo "steps $((70 - 50 * fast))"'
        (tmp_path / "solver.sh").write_text(f"{head}\n{script}\n{SOLVED}\n")
        usual = {"instances": "train", "test": "test", "read_cost": r"steps (\d+)", "cutoff": 500, "budget": "40runs"}
        return race(command="sh solver.sh {x} {instance}", **usual | options)

    return start


def bowl(params, instance=0, seed=0, cutoff=0):
    return 10 + 10 * (params["x"] - 0.6) ** 2


def has_warning(result, words):
    return any(words in warning for warning in result.data["warnings"])


def test_a_better_challenger_is_handed_out_with_its_changes(race):
    result = race(bowl)
    assert (result.verdict, result.reason, result.data["format"]) == ("better", REASONS["better"], 2)
    assert result.params == result.changes == result.data["changes"] == result.challenger["params"] != result.default
    assert result.data["warnings"] == []


@pytest.mark.parametrize(("tilt", "reason"), [(-1, "ahead"), (1, "behind")])
def test_without_a_difference_the_estimate_decides(race, tilt, reason):
    def run(params, instance, seed, cutoff):
        changed = params["x"] != 0.2
        return bowl(params) if instance < 100 else 10 + changed * ((-1) ** instance + tilt / 100)

    result = race(run, deterministic=True)
    assert (result.verdict, result.reason) == ("same", REASONS[reason])
    assert result.params == (result.default if tilt > 0 else result.challenger["params"])


@pytest.mark.parametrize("cutoff", [None, 1e3], ids=["quality", "steps"])
def test_a_challenger_that_crashes_in_a_quarter_of_its_test_runs_is_refused(race, cutoff):
    def run(params, instance, seed, cutoff):
        if instance >= 100 and params["x"] > 0.4 and seed % 4 == 0:
            raise MemoryError
        return bowl(params)

    result = race(run, cutoff=cutoff, budget="160runs")
    assert (result.verdict, result.params, result.reason) == ("worse", result.default, REASONS["failures"])
    assert result.validation["tuned"]["objective"] == pytest.approx(bowl(result.challenger["params"]))
    assert has_warning(result, "MemoryError")


@pytest.mark.parametrize("deterministic", [False, True])
def test_a_challenger_that_always_crashes_on_one_test_instance_is_refused(race, deterministic):
    def run(params, instance, seed, cutoff):
        return bowl(params) / (instance != 107 or params["x"] < 0.4)

    result = race(run, deterministic=deterministic)
    assert (result.verdict, result.params, result.reason) == ("same", result.default, REASONS["failures"])
    assert result.validation["tuned"]["failed"] >= 4


def test_a_single_failure_of_the_challenger_is_a_warning(race):
    failures = []

    def run(params, instance, seed, cutoff):
        if instance == 100 and params["x"] > 0.4 and not failures:
            failures.append(seed)
            raise OSError("the disk hiccuped")
        return bowl(params)

    result = race(run)
    assert result.verdict == "better"
    assert has_warning(result, "The challenger has failures") and has_warning(result, "the disk hiccuped")


@pytest.mark.parametrize(
    ("on_test", "cause"),
    [
        (lambda params: 1 / 0, "ZeroDivisionError"),
        (lambda params: None, "reached the cutoff or gave up"),
        (lambda params: 5 / (params["x"] != 0.2), "The default gave no result"),
    ],
)
def test_where_nothing_could_be_compared_there_is_no_verdict(race, on_test, cause):
    result = race(lambda params, instance, *_: bowl(params) if instance < 100 else on_test(params), cutoff=1e3)
    assert (result.verdict, result.validation) == ("unvalidated", None)
    (warning,) = (one for one in result.data["warnings"] if one.startswith("Nothing could be compared"))
    assert cause in warning
    assert not has_warning(result, "budget ended")


@pytest.mark.parametrize("instances", [1, 5])
def test_few_exact_runs_show_no_difference_and_do_not_blame_the_budget(race, instances):
    result = race(bowl, deterministic=True, test=range(100, 100 + instances))
    assert (result.verdict, result.validation["interval"]) == ("same", None)
    assert result.params == result.challenger["params"]
    assert has_warning(result, "can never show a difference") and not has_warning(result, "budget")


def test_a_deterministic_target_is_timed_again_and_again(race):
    def run(params, *_):
        return bool(sum(range(int(1e4 + 1e6 * (params["x"] - 0.7) ** 2))))

    result = race(run, deterministic=True, cost="time", test=[100, 101], budget="40runs")
    assert (result.validation["blocks"], result.verdict) == (20, "better")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-15, 1e300, 1e307])
def test_the_unit_of_a_quality_changes_nothing(race, unit):
    result = race(lambda params, *_: unit * bowl(params))
    assert result.verdict == "better"
    assert result.validation["improvement"] / unit == pytest.approx(1.6, abs=0.02)


@pytest.mark.parametrize("penalty", [1e20, sys.float_info.max])
def test_a_huge_penalty_loses_no_result(race, penalty):
    result = race(lambda params, *_: penalty if params["x"] < 0.3 else bowl(params))
    assert result.verdict == "better"
    assert result.params["x"] == pytest.approx(0.6, abs=0.1)


def test_the_few_instances_that_decide_the_mean_are_named_beside_the_typical_speedup(race):
    def run(params, instance, seed, cutoff):
        return 1e5 * (1 + 3 * (params["x"] == 0.2)) if instance == 111 else bowl(params)

    result = race(run, cutoff=1e6)
    assert result.validation["speedup"] == pytest.approx(4, rel=0.01)
    low, high = result.validation["typical_interval"]
    assert 1.1 < low < result.validation["typical_speedup"] < high < 1.4
    assert has_warning(result, "comes from 1 of the 24: 111. On the others, the speedup is 1.16x")


def test_an_instance_whose_runs_all_met_a_cap_is_not_unsolved(race):
    def run(params, instance, seed, cutoff):
        steps = 1e4 * random.Random(seed).uniform(1, 2)
        return steps if steps <= cutoff else None

    result = race(run, cutoff=1e7, budget="5e3steps", test=[])
    assert set(result.runs.status) == {"capped"}
    assert (result.data["training"]["unsolved"], result.data["failures"]["timeouts"]) == ([], 0)
    assert has_warning(result, "Raise the budget") and not has_warning(result, "Raise the cutoff")


def test_a_false_unsat_on_the_test_split_is_a_wrong_answer_for_good(race_solver):
    lie = '[ $fast$name = 1test23.cnf ] && [ ! -e honest ] && { echo "s UNSATISFIABLE"; exit 20; }'
    result = race_solver(lie)
    assert (result.verdict, result.params, result.reason) == ("worse", result.default, REASONS["wrong answer"])
    assert result.data["failures"]["wrong"] == (result.runs.status == "wrong").sum() > 0
    assert "test23.cnf" in result.data["failures"]["examples"][0]
    (result.path.parent / "honest").touch()
    again = race_solver(lie, budget="41runs")
    assert (again.challenger["params"], again.verdict) == (result.challenger["params"], "worse")


@pytest.mark.parametrize("silent", ["0", "1"], ids=["the default", "the fast ones"])
def test_a_silent_exit_gives_up_if_other_runs_state_their_answer(race_solver, silent):
    result = race_solver(f"[ $fast = {silent} ] && exit 0")
    runs = result.runs[result.runs.counted]
    assert set(runs.status[runs.answer == "silent"]) == {"timeout"}
    assert (result.params["x"] >= 0.5) == (silent == "0")
    assert has_warning(result, "exited with 0 and said nothing")


def test_a_program_that_never_states_an_answer_solves_by_ending(race_solver):
    result = race_solver("exit 0")
    assert (result.verdict, set(result.runs.status)) == ("better", {"solved"})


@pytest.mark.parametrize(
    "change",
    [{"seed": 5}, {"strategy": "frace"}, {"model": False}, {"initial": "more.txt"}, {"budget": "30runs"}],
    ids=str,
)
def test_an_option_that_could_change_nothing_on_a_finished_study_is_refused(race, tmp_path, change):
    (tmp_path / "more.txt").write_text("x\n0.987\n")
    path = race(bowl, budget="40runs").path
    before = [(path / name).read_text() for name in ("study.toml", "tuned.json")]
    with pytest.raises(tuner.InputError, match="another `--out`"):
        race(bowl, **{"budget": "40runs"} | change)
    assert [(path / name).read_text() for name in ("study.toml", "tuned.json")] == before
    assert race(bowl, budget="40runs", jobs=2).spent["runs"] == 40


def test_with_a_larger_budget_such_options_take_effect(race, tmp_path):
    (tmp_path / "more.txt").write_text("x\n0.987\n")
    race(bowl, budget="40runs")
    result = race(bowl, budget="120runs", seed=5, initial="more.txt")
    assert result.data["provenance"]["options"]["seed"] == 5
    assert 0.987 in set(result.runs.params_x)


def test_a_cost_of_zero_shows_no_speedup(race):
    result = race(lambda params, *_: 50 * (params["x"] < 0.5), cutoff=100, report=True)
    assert (result.verdict, result.validation["speedup"]) == ("better", None)
    assert has_warning(result, "Some costs are 0") and "no ratio" in summary(result)
    assert "no ratio" in (result.path / "report.html").read_text()


def test_output_that_only_looks_like_a_model_is_no_answer(race_solver):
    result = race_solver('[ $name = train3.cnf ] && echo "v }!x"; exit 0')
    assert (result.verdict, set(result.runs.status)) == ("better", {"solved"})


def test_silence_that_the_test_split_exposes_is_named_as_the_cause(race_solver):
    result = race_solver("[ $name = test23.cnf ] || exit 0")
    assert has_warning(result, "No training run was solved. Most runs exited with 0")
    assert not has_warning(result, "Raise the cutoff") and not has_warning(result, "default stands")


@pytest.mark.parametrize("extended", [False, True], ids=["in the validation", "in a later tuning"])
def test_an_interruption_does_not_hand_out_a_challenger_that_is_known_to_crash(race, tmp_path, extended):
    calls, stop_at = [], [130 if extended else 100]

    def run(params, instance, seed, cutoff):
        calls.append(instance)
        if len(calls) == stop_at[0]:
            signal.raise_signal(signal.SIGINT)
        return (1 + (params["x"] < 0.5)) / (instance < 100 or params["x"] < 0.5)

    (tmp_path / "space.toml").write_text("[parameters]\nx = { choice = [0.2, 0.9], default = 0.2 }\n")
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        if extended:
            stop_at[0] = 0
            race(run)
            stop_at[0] = len(calls) + 10
        with pytest.raises(KeyboardInterrupt):
            race(run, budget="200runs" if extended else "80runs")
    finally:
        signal.signal(signal.SIGINT, usual)
    result = tuner.Result("study")
    assert (result.data["interrupted"], result.challenger["params"]) == (True, {"x": 0.9})
    assert (result.params, result.reason) == ({"x": 0.2}, REASONS["failures"])
    (result.path / "tuned.json").unlink()  # as after SIGKILL
    assert choice_of("study").params == {"x": 0.2}


def test_a_challenger_that_was_unsound_once_is_not_promoted_later(race, tmp_path):
    def run(params, instance, seed, cutoff):
        return (1 + (params["x"] < 0.5)) / (instance != 107 or params["x"] < 0.5)

    (tmp_path / "space.toml").write_text("[parameters]\nx = { choice = [0.2, 0.9], default = 0.2 }\n")
    (tmp_path / "best.json").write_text('{"params": {"x": 0.2}}')
    options = {"promote": "best.json", "budget": "20runs", "seed": 1}
    assert race(run, **options).data["promotion"]["outcome"] == "unsound"
    later = race(run, **options, test=range(200, 224), out="later")
    assert (later.verdict, later.data["promotion"]["outcome"]) == ("better", "barred")
    assert (later.params, later.reason) == (later.default, REASONS["barred"])
    assert has_warning(later, "best.history.jsonl") and "unsound" in summary(later)
    (tmp_path / "best.history.jsonl").unlink()
    assert race(run, **options, test=range(200, 224), out="mended").data["promotion"]["promoted"]


@pytest.mark.parametrize(("own", "other", "verdict"), [(7, 0, "same"), (1, 0, "better"), (0, 9, "better")])
def test_a_result_of_format_1_with_failures_is_read_by_todays_rules(tmp_path, own, other, verdict):
    validation = {"blocks": 30, "tuned": {"failed": own}, "default": {"failed": other}}
    data = {"format": 1, "params": {"x": 1}, "default": {"params": {"x": 0}}, "verdict": "better"}
    (tmp_path / "tuned.json").write_text(json.dumps(data | {"validation": validation}))
    result = tuner.Result(tmp_path)
    assert (result.verdict, result.params) == (verdict, {"x": int(verdict == "better")})
    assert result.challenger["params"] == {"x": 1}
    assert has_warning(result, "count failed runs at a penalty")


def test_a_new_validation_that_is_cut_short_does_not_forget_the_last(race, tmp_path):
    stopping = []

    def run(params, instance, seed, cutoff):
        if instance >= 100 and stopping:
            signal.raise_signal(signal.SIGINT)
        return (1 + (params["x"] < 0.5)) / (instance < 100 or params["x"] < 0.5 or seed % 2)

    (tmp_path / "space.toml").write_text("[parameters]\nx = { choice = [0.2, 0.9], default = 0.2 }\n")
    assert race(run).verdict == "worse"
    stopping.append(True)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            race(run, budget="100runs")
    finally:
        signal.signal(signal.SIGINT, usual)
    result = tuner.Result("study")
    assert (result.verdict, result.params, result.reason) == ("unvalidated", {"x": 0.2}, REASONS["failures"])
    assert has_warning(result, "of earlier validations")


def test_each_decision_of_a_reopened_study_is_a_line_of_the_history(race, tmp_path):
    def run(params, instance, seed, cutoff):
        return 900 if params["x"] > 0.5 else 600 if seed % 2 else None

    (tmp_path / "space.toml").write_text("[parameters]\nx = { choice = [0.2, 0.9], default = 0.2 }\n")
    (tmp_path / "best.json").write_text('{"params": {"x": 0.2}}')
    decisions = [race(run, cutoff=1000, promote="best.json", seed=1, par=par).data["promotion"] for par in (1, 10)]
    history = [json.loads(line) for line in (tmp_path / "best.history.jsonl").read_text().splitlines()]
    assert [one["promoted"] for one in history] == [one["promoted"] for one in decisions] == [False, True]


def test_every_night_promotes_to_the_one_file_that_the_study_names(race, tmp_path):
    (tmp_path / "target.py").write_text("def run(params, *_):\n    return params['x']\n")
    options = 'space = "space.toml"\nfunction = "target.py:run"\nbudget = "20runs"\njobs = 1\npromote = "live"\n'
    (tmp_path / "study.toml").write_text(f"{options}instances = {list(range(14))}\n")
    nights = [tuner.race(tmp_path, nightly=True, report=False).data["promotion"] for _ in range(2)]
    assert [night["file"] for night in nights] == [str(tmp_path / "live")] * 2
    assert nights[1]["live"] is not None
    with pytest.raises(tuner.InputError, match="series of nights"):
        choice_of(str(tmp_path))
