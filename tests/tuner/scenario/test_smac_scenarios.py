import math
import shutil

import pytest

from tuner.costs import Quality, Steps, Time
from tuner.errors import InputError
from tuner.scenario import read_scenario
from tuner.scenario.scenario import Begun
from tuner.targets.runner import RunnerSpec

SCENARIO = """\
algo = sh ./wrapper --mem-limit 3000  # a comment
execdir = bin
paramfile = bin/space.pcs
instance_file = sets/train.txt
test_instance_file = sets/test
run_obj = runtime
overall_obj = mean10
cutoff_time = 2.5
wallclock_limit = 7200
runcount_limit = 500
deterministic = 0
feature_file = sets/features.csv
"""
NAME = "scenarios/sat/scenario.txt"
FILES = {
    NAME: SCENARIO,
    "bin/wrapper": 'solver --seed "$5" --config x\necho "Result for SMAC: SAT, 1, 0, 0, $5"',
    "bin/space.pcs": "noise [0, 1] [0.5]\n",
    "bin/near.cnf": "1",
    "sets/train.txt": "sets/far.cnf SAT\nnear.cnf\nlabel\n",
    "sets/far.cnf": "2",
    "sets/test/c.cnf": "3",
}


def edited(old, new):
    return FILES | {NAME: SCENARIO.replace(old, new)}


def test_an_aclib_layout(project, tmp_path):
    scenario = read_scenario(project(FILES))
    argv = (shutil.which("sh"), "./wrapper", "--mem-limit", "3000")
    assert scenario.runner == RunnerSpec("smac", argv, tmp_path / "bin", overrun=10, cutoff_time=2.5, verifies=True)
    assert (scenario.cost, scenario.budget, scenario.further_budgets) == (Time(2.5, par=10), "7200s", ("500runs",))
    assert scenario.space.default() == {"noise": 0.5}
    assert [(one.label, one.arguments) for one in scenario.train + scenario.test] == [
        (f"{tmp_path}/sets/far.cnf", ("SAT",)),
        ("near.cnf", ()),
        ("label", ()),
        (f"{tmp_path}/sets/test/c.cnf", ()),
    ]
    assert scenario.notes == ("These keys of scenario.txt have no effect here: feature_file.",)


def test_other_spellings_and_encodings_change_nothing(project):
    tidy = read_scenario(project(FILES))
    text = SCENARIO.replace("paramfile", "pcs-file").replace("run_obj = runtime", "runObj=RUNTIME")
    assert read_scenario(project({NAME: text.replace("\n", " \r\n ")}, "utf-16")) == tidy


def test_objectives_and_budgets(project):
    def read(old, new):
        return read_scenario(project(edited(old, new)))

    assert read("mean10", "mean").cost.par == 1
    assert read("= runtime", "= runlength\ncutoff_length = 1e6").cost == Steps(1e6, "steps", 10)
    quality = read("runtime\noverall_obj = mean10\ncutoff_time = 2.5", "quality")
    assert quality.cost == Quality(math.inf, "seconds")
    assert read("7200", "2147483647").budget == "500runs"
    assert read("wallclock_limit = 7200\nruncount_limit", "tunerTimeout").budget == "500cpu"


def test_the_calling_convention_is_read_from_the_wrapper_or_stated(project):
    wrapper = {"bin/wrapper": "for option in --instance --cutoff --seed --config; do :; done"}
    assert read_scenario(project(FILES | wrapper)).runner.style == "aclib"
    assert read_scenario(project({NAME: SCENARIO + "wrapper_style = smac"})).runner.style == "smac"


def test_paths_start_where_most_of_them_are_found(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = edited("bin/space.pcs", "own.pcs") | {"scenarios/sat/own.pcs": "own [0, 1] [0.5]"}
    scenario = read_scenario(project(files))
    assert (scenario.runner.workdir, scenario.space.default()) == (tmp_path / "bin", {"own": 0.5})
    alone = "! a comment\nalgo = true\nparamfile = own.pcs\nrun_obj = quality\ncutoff_length = -1"
    assert f"would run it in {tmp_path}." in " ".join(read_scenario(project({NAME: alone})).notes)


@pytest.mark.parametrize("key", ["instance_seed_file", "instance_file"])
def test_a_list_with_seeds(project, key):
    files = edited("\ninstance_file", f"\n{key}") | {"sets/train.txt": "7 near.cnf\n8 near.cnf\n9 b info"}
    assert [one.name for one in read_scenario(project(files)).train] == ["near.cnf", "b info"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cutoff_time", "cutof_time", "line 8: .*Did you mean 'cutoff_time'"),
        ("cutoff_time = 2.5", "", "does not set cutoff_time: .*needs a limit"),
        ("2.5", "2,5", "line 8: .*plain number"),
        ("= runtime", "= runtiem", "line 6: .*Did you mean 'runtime'"),
        ("mean10", "median", "line 7: .*not supported"),
        ("space.pcs", "none.pcs", "line 3: paramfile: there is no file"),
        ("sh ./wrapper", "./wrapper", "line 1: .*chmod"),
        ("sh ./wrapper", "./none", "line 1: .*no program"),
        ("deterministic = 0", "tae = IPC", "line 11: tae: this is not supported"),
        ("deterministic = 0", "check-instances-exist = true", "line 11: .*there is no file label"),
        ("deterministic = 0", "search-subspace = nois=1", "line 11: .*Did you mean 'noise'"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(project, old, new, message):
    with pytest.raises(InputError, match=message):
        read_scenario(project(edited(old, new)))


def test_further_keys_of_smac_2(project):
    lines = "cli-cores = 3\nretry-crashed-count = 2\nabort-on-crash = true\nkill-run-exceeding-captime = false\n"
    lines += "adaptive-capping = false\nvalidation = false\ninitial-incumbent = -noise '0.25'\ncutoff_length = max"
    lines += "\nnum-test-instances = 5"
    scenario = read_scenario(project(edited("feature_file = sets/features.csv", lines)))
    runner = scenario.runner
    assert (scenario.jobs, scenario.test, scenario.initial) == (3, [], [{"noise": 0.25}])
    assert scenario.notes == (
        "These keys of scenario.txt have no effect here: test_instance_file, num-test-instances.",
    )
    assert (runner.retries, runner.aborts, runner.overrun, runner.caps) == (2, True, math.inf, False)


@pytest.mark.parametrize("line", ["", "instance_file = empty.txt"])
def test_without_instances_the_wrapper_gets_a_placeholder(project, line):
    scenario = read_scenario(project(edited("\ninstance_file = sets/train.txt", f"\n{line}") | {"empty.txt": ""}))
    assert ([one.label for one in scenario.train], scenario.test) == (["no_instance"], [])


def test_a_list_may_be_csv(project):
    scenario = read_scenario(project(FILES | {"sets/train.txt": '"near.cnf","SAT"\n'}))
    assert [(one.label, one.arguments) for one in scenario.train] == [("near.cnf", ("SAT",))]


def test_a_study_of_format_1_keeps_its_one_budget(project):
    scenario = read_scenario(project(FILES), Begun("smac", (), format_1=True))
    assert (scenario.budget, scenario.further_budgets) == ("7200s", ())
    assert scenario.notes == ("These keys of scenario.txt have no effect here: runcount_limit, feature_file.",)
