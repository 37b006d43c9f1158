"""A command's own files, `--solved`, and the wall clock."""

import configparser
import json
import lzma
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.tuner.targets.conftest import command_target, function_target
from tuner.compression import zstd
from tuner.costs import Quality, Steps, Time, Wall
from tuner.errors import InputError
from tuner.runs import Instance, Run, Status
from tuner.targets.config_file import ConfigFile
from tuner.targets.supervisor import output

AWKWARD = {"on": "no", "a.b": 'say "x" # $(y) \\ é', "tiny": 1e-7, "whole": 2.0, "flag": True, "n": -3, "text": "1"}
FORMULA = "p cnf 3 2\n-1 0\n2 3 0\n"


@pytest.mark.parametrize(("form", "read"), [("json", json.loads), ("yaml", yaml.safe_load), ("toml", tomllib.loads)])
def test_values_keep_their_types(space, form, read):
    found = read(ConfigFile(form, space).text(AWKWARD, {}))
    assert found == AWKWARD and list(map(type, found.values())) == list(map(type, AWKWARD.values()))


def test_ini_and_lines(space):
    parser = configparser.ConfigParser()
    parser.read_string(ConfigFile("ini", space).text({"x": 1, "cuts.depth": 0.5, "on": True}, {}))
    assert {name: dict(parser[name]) for name in parser.sections()} == {
        "parameters": {"x": "1", "on": "true"},
        "cuts": {"depth": "0.5"},
    }
    assert ConfigFile("lines", space).text({"x": 1e-5, "m": "two words"}, {}) == "x = 0.00001\nm = two words\n"


def test_a_template_leaves_out_inactive_lines_and_keeps_text_as_text(space, tmp_path):
    (path := tmp_path / "c.json.in").write_text(
        '{\n "in": "{instance}", "mode": "{mode}", "own": "{{mode}}",\n "depth": {depth}\n}\n'
    )
    file = ConfigFile(str(path), space)
    assert file.ending == ".json"
    assert json.loads(file.text({"mode": "two words"}, {"instance": 'a"{depth}'})) == {
        "in": 'a"{depth}',
        "mode": "two words",
        "own": "{mode}",
    }
    assert json.loads(file.text({"mode": "plain", "depth": 4}, {"instance": "a"}))["depth"] == 4


@pytest.mark.parametrize(
    ("template", "command", "message"),
    [
        ("{mode}\n{dpeth}", "true {config}", "line 2: unknown placeholder {dpeth}. Did you mean 'depth'"),
        ("{mode}", "true {config}", "never passes depth"),
        ("{mode} {depth}", "true {params}", "which --command lacks"),
    ],
)
def test_refused(space, tmp_path, template, command, message):
    (tmp_path / "t").write_text(template)
    with pytest.raises(InputError, match=message):
        command_target(command, space, Time(1), config_format=str(tmp_path / "t"))


@pytest.mark.parametrize("ending", ["exit 0", "kill -SEGV $$", "while :; do :; done"])
def test_the_files_are_private_and_removed_however_a_run_ends(space, script, closing, once, tmp_path, ending):
    program = script(f'cp "$1" seen.json; stat -c "%a %n" "$(dirname "$2")" >> folders; mkdir "$2"; {ending}')
    target = closing(command_target(f"{program} {{config}} {{output}}", space, Time(10), tmp_path))
    for _ in range(2):
        once(target, limit=0.2)
    assert json.loads((tmp_path / "seen.json").read_text()) == {"mode": "plain", "depth": 3}
    folders = dict(line.split()[::-1] for line in (tmp_path / "folders").read_text().splitlines())
    assert list(folders.values()) == ["700"] * 2 and not any(Path(folder).exists() for folder in folders)


def test_a_run_can_be_repeated_by_hand_and_its_cost_is_read_from_its_file(space, script, closing, once, tmp_path):
    program = script('echo "cost 1"; sed -n "s/depth = /cost /p" "$1" > "$2"; echo "threads $3"')
    options = {"read_cost": r"cost (\d+)", "config_format": "lines", "threads": 4}
    target = closing(
        command_target(f"{program} {{config}} {{output}} {{threads}}", space, Quality(), tmp_path, **options)
    )
    assert once(target).cost == 3
    line = target.invocation(Run({"mode": "plain", "depth": 8}, Instance("i", "i"), 1, 1))
    assert "threads 4" in subprocess.run(line, shell=True, capture_output=True, text=True).stdout
    assert (tmp_path / "tuner-output").read_text() == "cost 8\n"


def test_a_parameter_called_output_keeps_its_placeholder(tmp_path):
    from tuner.space import load_space

    (tmp_path / "s.toml").write_text("[parameters]\noutput = { integer = [1, 5] }\nconfig = { integer = [1, 5] }")
    target = command_target("echo {output} {config}", load_space(tmp_path / "s.toml"), Time(1))
    assert target.argv(Run({"output": 2, "config": 3}, Instance("i", "i"), 1, 1)) == ["echo", "2", "3"]


@pytest.mark.parametrize("pack", [bytes, zstd.compress, lambda data: lzma.compress(data, lzma.FORMAT_ALONE)])
@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ("SAT\\n-1 2 0", (Status.SOLVED, "sat")),
        ("SAT\\n1 2 0", (Status.WRONG, "false")),
        ("UNSAT", (Status.SOLVED, "unsat")),
        ("INDET", (Status.UNSOLVED, "")),
    ],
)
def test_a_result_file_like_minisats_is_checked(space, script, closing, once, tmp_path, pack, result, expected):
    (formula := tmp_path / "f.cnf.packed").write_bytes(pack(FORMULA.encode()))
    program = script(f'printf "{result}\\n" > "$1"')
    outcome = once(closing(command_target(f"{program} {{output}} {{params}}", space, Time(10))), formula)
    assert (outcome.status, outcome.answer) == expected


@pytest.mark.parametrize("batch", [4, 5, 16, 100])
def test_a_long_model_after_a_bare_sat_is_read_whole(monkeypatch, batch):
    monkeypatch.setattr(output, "BATCH_BYTES", batch)
    literals, stream = [*map(str, range(1, 99)), "0"], output.Output(None, None, wants_answer=True)
    for byte in f"SAT\n{' '.join(literals)}\n".encode():
        stream.feed(bytes([byte]))
    stream.finish()
    assert (stream.claims, stream.model.decode().split()) == ({"sat"}, literals)


@pytest.mark.parametrize("cost", [Time(10), Steps(100), Quality()])
@pytest.mark.parametrize(("said", "status"), [("Optimal", Status.SOLVED), ("Node limit reached", Status.UNSOLVED)])
def test_a_run_is_solved_only_if_its_output_says_so(space, script, closing, once, cost, said, status):
    options = {"solved": "^Optimal$", "read_cost": r"cost (\d+)" if cost.is_reported else None}
    program = script(f"echo cost 5; echo '{said}' >&2")
    assert once(closing(command_target(f"{program} {{params}}", space, cost, **options))).status == status


def test_waiting_counts_on_the_wall_clock_and_is_capped(space, script, closing, once):
    import time

    command = closing(command_target(f"{script('sleep $1')} {{instance}} {{params}}", space, Wall(60)))
    functions = (
        function_target(lambda p, i, *_: time.sleep(float(i)) or True, Wall(60), in_process=own)
        for own in (True, False)
    )
    for target in command, *map(closing, functions):
        outcome = once(target, "0.1", 60)
        assert outcome.status == Status.SOLVED and outcome.cost >= 0.1 > outcome.seconds
        assert once(target, "600", 0.05)[:2] == (Status.UNSOLVED, 0.05)


@pytest.mark.parametrize("in_process", [True, False])
def test_a_function_that_passes_its_cutoff_has_no_quality(closing, once, in_process):
    def spin(params, instance, seed, cutoff):
        import time

        end = time.process_time() + instance * cutoff
        while time.process_time() < end:
            pass
        return 7

    target = closing(function_target(spin, Quality(0.2, "seconds"), in_process=in_process))
    assert [once(target, factor, 0.2)[:2] for factor in (1, 1000)] == [(Status.SOLVED, 7), (Status.UNSOLVED, 0)]
