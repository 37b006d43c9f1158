"""What may change between two starts of a study, and what may not."""

import functools
import runpy
import sys
from pathlib import Path

import pytest

import tuner
from tests.tuner.overnight.support import SPACE, TARGET, query
from tuner.targets.identity import source_digest

SCRIPT = '#!/bin/sh\necho run >> "$3"\necho "cost $1"\n'


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    for name, module in list(sys.modules.items()):
        if name.startswith("target") and module.__file__ == str(path):
            del sys.modules[name]


@pytest.fixture
def race():
    Path("space.toml").write_text(SPACE)
    Path("solve.sh").write_text(SCRIPT)
    Path("solve.sh").chmod(0o755)
    Path("set").mkdir()
    for name in "abcd":
        Path("set", f"{name}.dat").write_text(name)
    usual = {"space": "space.toml", "instances": "set", "read_cost": r"cost (\S+)", "deterministic": True, "jobs": 1}
    return lambda runs, **options: tuner.race(**usual | options, budget=f"{runs}runs", out="study")


@pytest.mark.parametrize("program", ["./solve.sh", "sh solve.sh", "sh -c './solve.sh \"$@\"' sh"])
def test_a_changed_program_is_refused_unless_vouched_for_but_a_changed_log_is_not(race, program):
    race(5, command=f"{program} {{x}} {{kind}} calls.log")
    race(6)
    edit(Path("solve.sh"), "cost", "cost\n")
    with pytest.raises(tuner.InputError, match=r"the target \(.*solve\.sh\).*--same-target"):
        race(7)
    edit(Path("solve.sh"), "cost\n", "the cost")
    assert race(7, same_target=True).spent["runs"] == 7
    assert race(8).spent["runs"] == 8


def test_a_program_and_its_instances_may_be_renamed_but_not_called_otherwise(race):
    race(5, command="./solve.sh {x} {kind} log")
    Path("solve.sh").rename("other.sh")
    for file in list(Path("set").iterdir()):
        file.rename(file.with_name(f"{200 - ord(file.stem)}.new"))
    race(6, command="./other.sh  {x} {kind} log")
    assert all(name.endswith(".new") for (name,) in query("study", "SELECT name FROM instances"))
    with pytest.raises(tuner.InputError, match=r"the target \(from the command .* to the command .*log -v"):
        race(7, command="./other.sh {x} {kind} log -v")
    Path("set/100.new").write_text("changed")
    with pytest.raises(tuner.InputError, match=r"instances \(.*100\.new") as refusal:
        race(7, same_target=True)
    assert "--same-target" not in str(refusal.value)


def test_a_changed_runner_of_a_scenario_is_refused():
    Path("runner").write_text("#!/bin/sh\necho 1\n")
    Path("runner").chmod(0o755)
    Path("parameters.txt").write_text('x "--x " r (0, 1)\n')
    Path("list.txt").write_text("one\ntwo\n")
    Path("scenario.txt").write_text(
        'targetRunner = "./runner"\ntrainInstancesDir = ""\ntrainInstancesFile = "list.txt"\nmaxExperiments = 5\n'
    )
    tuner.race(scenario="scenario.txt", out="study", jobs=1)
    edit(Path("runner"), "1", "2")
    with pytest.raises(tuner.InputError, match=r"the target \(.*runner\)"):
        tuner.race("study", budget="9runs")


def test_a_limit_may_change_only_where_it_decided_nothing(race):
    edit(Path("solve.sh"), "echo run", '[ "$1" = 0.1 ] && [ -f slow ] && sleep 100\necho run')
    race(4, command="./solve.sh {x} {kind} log", timeout="50s", memory="1G")
    race(5, timeout="60s", memory="2G")
    for tighter in {"timeout": "0.00001s"}, {"memory": "1G"}:
        with pytest.raises(tuner.InputError, match=f"`{next(iter(tighter))}` .some runs may exceed"):
            race(6, **tighter)
    Path("study").rename("old")
    Path("slow").touch()
    assert race(4, command="./solve.sh {x} {kind} log", timeout="1s", test=[]).data["failures"]["failed"]
    with pytest.raises(tuner.InputError, match=r"`timeout` .some runs failed"):
        race(6, timeout="60s")


def test_a_function_is_known_by_its_source_and_not_by_its_name(study):
    tuner.race(study, budget="5runs", function=runpy.run_path(str(study / "target.py"))["run"])
    edit(study / "target.py", "BEST = 0.7", "BEST = 0.7  # by hand\nUNUSED = 1")
    assert tuner.race(study, budget="6runs", function="target:run").spent["runs"] == 6
    edit(study / "target.py", "BEST = 0.7", "BEST = 0.25")
    with pytest.raises(tuner.InputError, match="the source of run"):
        tuner.race(study, budget="7runs")


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("The environment's", "Its", True),
        ("cost <= cutoff", "(cost   <=  cutoff)", True),
        ("import os\n", "import os\ncost = 1\ndef other(): pass\n", True),
        ("cost <= cutoff", "cost < cutoff", False),
        ("100 * (1", "200 * (1", False),
    ],
)
def test_the_digest_follows_the_meaning(tmp_path, old, new, same):
    def digest(name, text):
        (tmp_path / name).write_text(text)
        return source_digest(runpy.run_path(str(tmp_path / name))["run"])

    assert old in TARGET
    assert (digest("a.py", TARGET) == digest("b.py", TARGET.replace(old, new))) == same


def test_a_study_file_with_no_break_spaces_can_be_updated(study):
    edit(study / "study.toml", "jobs = 1", "# mine\njobs\xa0= 1")
    tuner.race(study, budget="5runs")
    assert "# mine\njobs = 1" in (study / "study.toml").read_text()


def test_the_digest_of_other_callables():
    class Model:
        def __call__(self, *run):
            return 1

    first = [lambda *run: 1, "one thing"][0]
    second = [lambda *run: 1, "another"][0]
    assert source_digest(first) == source_digest(second) != source_digest(Model()) is not None
    assert source_digest(functools.partial(first, size=1)) != source_digest(functools.partial(first, size=2))
    assert source_digest(max) is None


def test_a_functions_digest_is_the_same_in_every_version_of_python(tmp_path):
    """The first was seen under Python 3.11 to 3.14. The second is the one that format 1 stores under 3.11."""
    body = """f"{params['x']:>{seed}} {{a}}" f'{instance!r}' "b" f"{cutoff=:.2f}", lambda: 10**3"""
    (tmp_path / "one.py").write_text(f"def run(params, instance, seed, cutoff):\n    return {body}\n")
    run = runpy.run_path(str(tmp_path / "one.py"))["run"]
    assert source_digest(run) == "683ec8ce4aeb32dd"
    assert sys.version_info >= (3, 12) or source_digest(run, format_1=True) == "f07b84925982ce72"
