"""Real scenarios, lists and tables. The files that they name are not public, so the tests supply stand-ins."""

import re

import pytest

from tuner.errors import InputError
from tuner.scenario import read_configurations, read_scenario
from tuner.scenario.instances import irace_instances
from tuner.space import load_space

# The parameter file, and the budget that the scenario states.
SCENARIOS = {
    "acotsp": ("acotsp", "5000runs"),
    "dann-aco": ("dann-aco", "10000runs"),
    "lkh": ("lkh", "2000runs"),
    "nsga2": ("template", "1000runs"),
    "pbo-ccsat": ("pbo-ccsat", "1750cpu"),
    "spear": ("spear-mixed", "10000runs"),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_is_refused_alone_and_understood_with_its_files(public_data, tmp_path, name):
    data = public_data / "spaces"
    path = data / "irace-scenarios" / f"{name}.txt"
    with pytest.raises(InputError, match=r"line \d+: parameterFile: there is no file"):
        read_scenario(path)

    folder = tmp_path / "project"
    text = path.read_text().replace('"/home/', '"home/').replace('"python3"', '"sh"')
    public = {
        "parameterFile": data / "irace-parameters" / f"{SCENARIOS[name][0]}.txt",
        "forbiddenFile": data / "irace-forbidden" / f"{name}.txt",
        "configurationsFile": data / "irace-configurations" / f"{name}.txt",
    }
    named = {"targetRunner": "target-runner"} | dict(re.findall(r'(?m)^(\w+(?:File|Dir|Runner)) = "(.+)"', text))
    folder.mkdir()
    for key, value in named.items():
        file = folder / value / key if key.endswith("Dir") else folder / value
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(public[key].read_bytes() if key in public else b"#!" * (key == "targetRunner") + key.encode())
        file.chmod(0o755)
    (folder / "scenario.txt").write_text(text)
    scenario = read_scenario(folder / "scenario.txt")
    assert scenario.budget == SCENARIOS[name][1]
    assert len(scenario.train) == 1
    assert len(scenario.test) == any(key.startswith("test") for key in named)
    assert len(scenario.space.forbidden) == {"dann-aco": 7, "spear": 0}.get(name, 1)
    assert len(scenario.initial) == (9 if name == "dann-aco" else 0)


@pytest.mark.parametrize(("table", "space", "count"), [("acotsp", "acotsp", 1), ("testthat", "logparameters", 4)])
def test_tables(public_data, table, space, count):
    data = public_data / "spaces"
    space = load_space(data / "irace-parameters" / f"{space}.txt")
    assert len(read_configurations(data / "irace-configurations" / f"{table}.txt", space)) == count


@pytest.mark.parametrize(
    ("name", "count", "words"), [("aclib-7sat90-training", 250, 0), ("dann-aco-train", 1, 5), ("nsga2-test", 28, 0)]
)
def test_lists(public_data, tmp_path, name, count, words):
    instances = irace_instances(None, public_data / "spaces" / "instance-lists" / f"{name}.txt", tmp_path)
    assert [len(instance.arguments) for instance in instances] == [words] * count
