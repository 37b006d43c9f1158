import math
import shutil
from threading import Event

import pytest

from tests.tuner.targets.conftest import runner_target
from tuner.costs import Quality, Time
from tuner.errors import InputError
from tuner.runs import Run
from tuner.scenario import read_configurations, read_scenario
from tuner.scenario.scenario import Begun
from tuner.space import load_space
from tuner.targets.runner import IRACE_CMDLINE, RunnerSpec

SCENARIO = """\
# A comment with = and "quotes
trainInstancesDir <- "data"   # another
trainInstancesFile = 'train.txt'
testInstancesDir = "held#out"
configurationsFile = "initial.txt"; forbiddenFile = "forbidden.txt"
execDir = "./arena/"
maxTime = 60 * 60
digits = 2L
capping = TRUE
boundMax = 5
boundPar = 10
seed = NA
parallel = 3
firstTest = 7
confidence = 0.9
deterministic = 1
testType = "t-test"
logFile = ""
"""
PARAMETERS = """\
mode "--mode=" c ("very low", x)
extra "" c ("", "--extra 1")
rate "--rate " r (0, 1) | mode == "x"
version "-v" c (2)
"""
BARE = {"parameters.txt": PARAMETERS, "target-runner": '#!/bin/sh\nprintf "<%s>" "$@" >> log\necho >> log\necho 1 1\n'}
FILES = BARE | {
    "scenario.txt": SCENARIO,
    "forbidden.txt": "rate > 0.9\n",
    "initial.txt": 'rate extra mode\nNA "--extra 1" "very low"\n0.5 "" x\n0.95 "" x\n0.50 "" x\n',
    "train.txt": '# comment\na --size 3\n\nno-file "b c"\n',
    "data/a": "1",
    "held#out/b": "2",
    "held#out/copy-of-b": "2",
    "arena/.keep": "",
}


def test_every_key_has_its_effect(project, tmp_path, caplog):
    scenario = read_scenario(project(FILES))
    assert scenario.cost == Time(5, par=10)
    assert (scenario.budget, scenario.seed, scenario.jobs, scenario.deterministic) == ("3600cpu", None, 3, True)
    assert (scenario.first_test, scenario.confidence) == (7, 0.9)
    call = "irace", (f"{tmp_path}/target-runner",), tmp_path / "arena"
    assert scenario.runner == RunnerSpec(*call, bound=True, of_irace=True, least_seconds=0.01)
    assert [(one.label, one.arguments) for one in scenario.train] == [
        (f"{tmp_path}/data/a", ("--size", "3")),
        (f"{tmp_path}/data/no-file", ("b c",)),
    ]
    assert [one.name for one in scenario.test] == ["b", "copy-of-b"]
    assert scenario.space.decode([1, 0, 1 / 3])["rate"] == 0.33
    assert scenario.initial == [
        {"mode": "very low", "extra": "--extra 1", "version": "2"},
        {"mode": "x", "extra": "", "rate": 0.5, "version": "2"},
    ]
    assert "initial.txt, line 4: the configuration is not allowed" in caplog.text
    assert scenario.notes == ("These keys of scenario.txt have no effect here: testType, logFile.",)


def test_defaults_lie_beside_the_scenario(project, tmp_path):
    files = {"scenario.txt": "maxExperiments = 5e3", "Instances/a": "", "Instances/deep/b": "", "Instances/.c": ""}
    scenario = read_scenario(project(BARE | files))
    assert (scenario.budget, scenario.cost) == ("5000runs", Quality(math.inf, "seconds"))
    assert [one.path for one in scenario.train] == [tmp_path / "Instances/a", tmp_path / "Instances/deep/b"]
    assert (scenario.test, scenario.runner.workdir, scenario.runner.bound) == ([], tmp_path, False)


def test_a_test_instance_is_never_trained_on(project):
    scenario = read_scenario(project(FILES | {"train.txt": "a\n", "held#out/b": "1"}))
    assert [one.name for one in scenario.test] == ["copy-of-b"]
    assert scenario.notes[-1] == "Dropped from the test split, being trained on (1): b."


@pytest.mark.parametrize(
    ("line", "cmdline"),
    [
        ('targetRunnerLauncherArgs = "-e {targetRunner} {targetRunnerArgs}"', "-e {targetRunner} " + IRACE_CMDLINE),
        ('targetCmdline = "{targetRunner} {seed} {targetRunnerArgs}"', "{targetRunner} {seed} {targetRunnerArgs}"),
    ],
)
def test_a_launcher_starts_a_runner_that_is_not_executable(project, tmp_path, line, cmdline):
    files = {"scenario.txt": f'{SCENARIO}targetRunnerLauncher = "sh"\n{line}', "target-runner": "echo 1"}
    runner = read_scenario(project(FILES | files)).runner
    assert (runner.argv, runner.cmdline) == ((shutil.which("sh"), f"{tmp_path}/target-runner"), cmdline)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_encodings_line_ends_and_stray_spaces_change_nothing(project, encoding):
    tidy = read_scenario(project(FILES))
    untidy = {name: " " + text.replace("\n", " \t\r\n  ") for name, text in FILES.items() if name.endswith(".txt")}
    assert read_scenario(project(untidy, encoding)) == tidy


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("scenario.txt", "maxTime", "maxTiem", "line 7: unknown key 'maxTiem'. Did you mean 'maxTime'"),
        ("scenario.txt", "60 * 60", 'Sys.getenv("UNSET_")', "line 7: .*'UNSET_' is not set"),
        ("scenario.txt", "60 * 60", "runif(1)", "line 7: .*R code is not run"),
        ("scenario.txt", "60 * 60", "-1", "line 7: maxTime: '-1' is not allowed"),
        ("scenario.txt", "seed = NA", 'source("more.R")', "line 12: .*more.R does not exist"),
        ("scenario.txt", "seed = NA", 'source("scenario.txt")', "includes itself"),
        ("scenario.txt", "seed = NA", "library(irace)", "line 12: .*not `key = value`"),
        ("scenario.txt", "seed = NA", 'hookRun = "x"', "line 12: hookRun is a key of irace 1.*targetRunner"),
        ("scenario.txt", "seed = NA", 'batchmode = "slurm"', "line 12: batchmode: .*--cluster"),
        ("scenario.txt", "seed = NA", "targetRunner = function(e, s) {\n 1\n}", "line 12: .*Rscript"),
        ("scenario.txt", "seed = NA", 'targetRunner = "C:\\\\a\\\\run.exe"', "line 12: .*a path of Windows"),
        ("scenario.txt", "seed = NA", "maxExperiments = 9", "line 7: .*one of the two budgets"),
        ("scenario.txt", "seed = NA", 'targetEvaluator = "e"', "line 12: targetEvaluator: this is not supported"),
        ("scenario.txt", "seed = NA", 'targetCmdline = "{sead}"', "line 12: .*Did you mean 'seed'"),
        ("scenario.txt", "seed = NA", 'targetRunnerLauncher = "pyhton9"', "line 12: .*no program"),
        ("scenario.txt", "seed = NA", 'targetRunner = "train.txt"', "line 12: .*chmod"),
        ("scenario.txt", "boundMax = 5", "", "line 9: capping: .*Set boundMax"),
        ("scenario.txt", "= 7", "= 7.5", "line 14: .*whole number"),
        ("scenario.txt", "train.txt", "trian.txt", "line 3: .*there is no file .*Did you mean 'train.txt'"),
        ("scenario.txt", '"data"', "data", "line 2: .*straight quotes"),
        ("forbidden.txt", "rate", "rtae", "forbidden.txt, line 1: .*Did you mean 'rate'"),
        ("initial.txt", "rate", "rtae", "initial.txt, line 1: .*Did you mean 'rate'"),
        ("initial.txt", "0.5 ", "", "line 3: 2 values stand under 3 names"),
        ("initial.txt", "0.5 ", "NA ", "line 3: rate is active but has no value"),
        ("initial.txt", "0.5 ", "1.5 ", r"line 3: rate = '1.5' is not in \[0, 1\]"),
        ("scenario.txt", "\n", "#", "sets nothing"),
        ("train.txt", "\n", "#", "train.txt holds no instance"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(project, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_scenario(project(FILES | {name: FILES[name].replace(old, new)}))


def test_a_table_as_r_writes_it(project, tmp_path, caplog):
    project(FILES | {"initial.txt": '".ID." "mode" "extra" "rate"\n"1" 7 "very low" "" 0.2\n'})
    configurations = read_configurations(tmp_path / "initial.txt", load_space(tmp_path / "parameters.txt"))
    assert configurations == [{"mode": "very low", "extra": "", "version": "2"}]
    assert "line 2: inactive here, and so read as NA: rate." in caplog.text


@pytest.mark.parametrize("folder", ["data", ""])
def test_the_runner_gets_the_same_arguments_as_from_irace(project, run_irace, tmp_path, folder):
    text = f'trainInstancesDir = "{folder}"\ntrainInstancesFile = "train.txt"\nconfigurationsFile = "initial.txt"\n'
    text += "boundMax = 5\nmaxExperiments = 18\nnbIterations = 1\nnbConfigurations = 3\nminNbSurvival = 1\n"
    initial = 'rate extra mode\nNA "--extra 1" "very low"\n0.0005 "" x\n'
    scenario = read_scenario(project(FILES | {"scenario.txt": text, "initial.txt": initial, "a": "1"}))
    run_irace()
    theirs = {line for line in (tmp_path / "log").read_text().splitlines() if line.startswith(("<1>", "<2>"))}
    (tmp_path / "log").unlink()
    target = runner_target(scenario.runner, scenario.space, scenario.cost)
    for line in theirs:
        configuration, instance, seed = map(int, line[1:].split("><")[:3])
        run = Run(scenario.initial[configuration - 1], scenario.train[instance - 1], seed, 5, configuration, instance)
        target.run(run, Event())
    target.close()
    assert len(theirs) >= 4
    assert set((tmp_path / "log").read_text().splitlines()) == theirs


@pytest.mark.parametrize(
    ("lines", "cost", "caps"),
    [
        ("maxTime = 99", Time(5, par=1), True),
        ("maxTime = 99\ncapping = 0", Quality(5, "seconds"), False),
        ("maxTime = 99\nelitist = 0", Quality(5, "seconds"), False),
        ("maxExperiments = 99", Quality(5, "seconds"), False),
        ("maxExperiments = 99\nboundPar = 10", Time(5, par=10), False),
    ],
)
def test_capping_is_implied_as_in_irace_4(project, lines, cost, caps):
    scenario = read_scenario(project(BARE | {"scenario.txt": f"boundMax = 5\n{lines}", "Instances/a": ""}))
    assert (scenario.cost, scenario.runner.caps) == (cost, caps)


def test_limits_and_retries_are_the_scenarios_own(project):
    files = BARE | {"scenario.txt": "maxExperiments = 9", "Instances/a": ""}
    assert (read_scenario(project(files)).runner.timeout, read_scenario(project(files)).jobs) == (math.inf, None)
    runner = read_scenario(project({"scenario.txt": "targetRunnerTimeout = 7\ntargetRunnerRetries = 2"})).runner
    assert (runner.timeout, runner.retries) == (7, 2)


def test_variables_and_other_files_are_read_as_r_reads_them(project, tmp_path):
    text = 'source("common/base.R")\nexecDir = file.path(.root, "arena")\ntestInstances = paste0("t", 1:2)\n'
    text += "trainInstancesDir <- paste(\n  execDir,\n  'sets', sep = '/')\nmaxExperiments = hours * 100\n"
    files = {"scenario.txt": text, "common/base.R": '.root = "work"; hours = 3', "work/arena/sets/a": ""}
    scenario = read_scenario(project(BARE | files))
    assert (scenario.budget, scenario.runner.workdir) == ("300runs", tmp_path / "work/arena")
    assert [one.name for one in scenario.train + scenario.test] == ["a", "t1", "t2"]


def test_a_windows_runner_points_to_its_twin(project):
    files = {"scenario.txt": 'targetRunner = "target-runner.bat"', "target-runner.bat": "@echo 1", "Instances/a": ""}
    with pytest.raises(InputError, match=r"Windows batch file.*Name target-runner,"):
        read_scenario(project(BARE | files))


def test_a_study_of_format_1_goes_on_by_its_own_rules(project):
    path = project(BARE | {"scenario.txt": "maxTime = 9\nboundMax = 5\ntargetRunnerTimeout = 7", "Instances/a": ""})
    scenario = read_scenario(path, Begun("irace", {"a"}, format_1=True))
    assert (scenario.cost, scenario.runner.timeout, scenario.runner.format_1) == (Quality(5, "seconds"), math.inf, True)
    assert "have no effect here: targetRunnerTimeout" in scenario.notes[0]
    assert "goes on without capping" in scenario.notes[1]
