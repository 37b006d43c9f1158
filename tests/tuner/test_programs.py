"""Other people's programs and projects, tuned through the command line as a user would."""

import csv
import io
import json
import random
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.tuner.results.conftest import cli  # noqa: F401


@pytest.fixture
def tuner(cli, monkeypatch):  # noqa: F811
    monkeypatch.setattr("tuner.check.probes.QUICK", 0)

    def call(*words):
        code, out, err = cli(*words)
        assert code == 0, err
        return out

    return call


@pytest.fixture
def fresh_tuner(tmp_path):
    def call(*words):
        # With -c the working folder comes first on the path, as it does for a user's own script.
        command = [sys.executable, "-c", "from tuner.cli.main import main; main()", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        if text.startswith("#!"):
            path.chmod(0o755)

    return write_file


def runs_of(tuner, study):
    return list(csv.DictReader(io.StringIO(tuner("export", study, "--format", "csv"))))


def planted(seed, variables=60):
    """Every clause holds where the even variables are true."""
    rng = random.Random(seed)
    triples = ([rng.choice((-v, v)) for v in rng.sample(range(1, variables + 1), 3)] for _ in range(5 * variables))
    clauses = [c for c in triples if any((x > 0) == (x % 2 == 0) for x in c)]
    return f"p cnf {variables} {len(clauses)}\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses)


@pytest.mark.skipif(not shutil.which("cadical"), reason="CaDiCaL is not installed (apt install cadical)")
def test_the_bundled_space_tunes_cadical(tuner, write, tmp_path):
    for seed in range(10):
        write(f"my cnf/{seed} $(x).cnf", planted(seed))
    command = "cadical -q {params} --seed={seed} {instance}"
    flags = "--space", "cadical", "--command", command, "--instances", "my cnf", "--budget", "60runs", "--out", "s"
    result = json.loads(tuner("race", *flags, "--json"))
    assert result["objective"]["cost"] == "time" and result["validation"]["tuned"]["solved"] == 1
    assert result["spent"]["configurations"] > 5 and result["failures"]["failed"] == 0
    assert {run["answer"] for run in runs_of(tuner, "s")} == {"sat"}
    arguments = shlex.split(tuner("export", "s"))
    assert len(arguments) == len(result["params"])
    assert subprocess.run(["cadical", "-q", "-n", *arguments, tmp_path / "my cnf/0 $(x).cnf"]).returncode == 10
    versus = json.loads(tuner("compare", "s", "probsat", "--runs", "1", "--json"))
    assert versus["instances"] == 5 and [row["solved"] for row in versus["results"]] == [1, 1]


IRACE_RUNNER = r"""#!/bin/sh
printf '%s|' "$@" >> calls.txt; echo >> calls.txt
echo "$@" | awk '{ for (i = 1; i < NF; i++) if ($i == "--rate") print ($(i + 1) - 0.7) ^ 2 + ($0 ~ /--slow/) }'
"""
IRACE_CALL = re.compile(
    r"[1-9]\d*\|[1-9]\d*\|\d{1,10}\|/.*/Instances/\d\.txt\|"
    r"(--fast\|--rate\|[01](\.\d{1,4})?|--slow\|--rate\|[01](\.\d{1,4})?\|--depth=\d\d?)\|"
)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="irace is not installed (apt install r-cran-irace)")
def test_one_project_runs_under_irace_and_under_the_tuner(tuner, write, tmp_path):
    write("target-runner", IRACE_RUNNER)
    write(
        "parameters.txt",
        'mode "--" c (fast, slow)\nrate "--rate " r (0, 1)\ndepth "--depth=" i (1, 20) | mode == "slow"\n',
    )
    write("start.txt", "mode rate depth\nslow 0.25 7\n")
    write(
        "scenario.txt",
        'maxExperiments = 120\nconfigurationsFile = "start.txt"\nseed = 1\ntrainInstancesDir = "./Instances"\n',
    )
    for number in range(8):
        write(f"Instances/{number}.txt", str(number))

    def calls():
        lines = (tmp_path / "calls.txt").read_text().splitlines()
        (tmp_path / "calls.txt").unlink()
        assert len(lines) > 60 and not [line for line in lines if not IRACE_CALL.fullmatch(line)]
        return lines

    result = json.loads(tuner("race", "--scenario", "scenario.txt", "--jobs", "1", "--out", "s", "--json"))
    assert result["params"]["mode"] == "fast" and abs(result["params"]["rate"] - 0.7) < 0.1
    assert result["default"]["source"] == "initial"
    assert re.fullmatch(r"1\|.*\.txt\|--slow\|--rate\|0\.25\|--depth=7\|", calls()[0])

    for number in range(7, 14):
        write(f"Tests/{number}.txt", str(number))
    tested = json.loads(tuner("race", "--scenario", "scenario.txt", "--test", "Tests", "--budget", "40runs", "--json"))
    assert tested["validation"]["instances"] == 6  # one is also trained on
    (tmp_path / "calls.txt").unlink()

    # irace starts from the tuner's result, and hands its runner the words that `tuner export` prints.
    tuner("export", "s", "--format", "irace", "--out", "start.txt")
    subprocess.run(
        ["Rscript", "-e", "irace::irace.cmdline(character())"], cwd=tmp_path, check=True, capture_output=True
    )
    first = calls()[0].split("|")
    assert [first[0], *first[4:-1]] == ["1", *shlex.split(tuner("export", "s"))]


@pytest.mark.parametrize(
    ("algo", "form", "answer"),
    [
        ("./wrapper", r"\S*/\d\.txt 0 [\d.]+ \d+ \d+ -n \d+", 'echo "Result for SMAC: SAT, 0.$n, 0, 0, $5"'),
        (
            "./wrapper --runsolver-path none",
            r"--runsolver-path none --instance \S*/\d\.txt --cutoff [\d.]+ --seed \d+ --config -n \d+",
            '[ "$3 $9" = "--instance --config" ] && '
            """printf 'Result of this algorithm run: {"status": "SUCCESS", "cost": 0.%s, "runtime": 0.%s}' $n $n""",
        ),
    ],
    ids=["smac", "aclib"],
)
def test_a_scenario_of_smac_or_aclib_runs(tuner, write, tmp_path, algo, form, answer):
    write("wrapper", f'#!/bin/sh\necho "$@" >> calls.txt\nfor n; do :; done\n{answer}\n')
    write("space.pcs", "n [10, 99] [80]i\n")
    for number in range(10):
        write(f"in/{number}.txt", str(number))
    write("train.txt", "".join(f"in/{number}.txt\n" for number in range(5)))
    write("test.txt", "".join(f"in/{number}.txt\n" for number in range(5, 10)))
    lists = "paramfile = space.pcs\ninstance_file = train.txt\ntest_instance_file = test.txt\n"
    write("scenario.txt", f"algo = {algo}\n{lists}run_obj = runtime\ncutoff_time = 5\nruncount_limit = 60\n")
    result = json.loads(tuner("race", "--scenario", "scenario.txt", "--out", "s", "--json"))
    best = result["params"]["n"]
    assert result["verdict"] == "better" and result["validation"]["speedup"] == pytest.approx(80 / best)
    assert all(re.fullmatch(form, line) for line in (tmp_path / "calls.txt").read_text().splitlines())
    assert tuner("export", "s") == f"-n {best}\n"
    shown = json.loads(tuner("check", "s", "--samples", "0", "--json"))["command"]
    assert re.fullmatch(form, shown.partition("wrapper ")[2])


FUNCTION = """
import os, sys
import solvers

def run(params, instance, seed, cutoff):
    print("chatter that must not reach standard output")
    assert "numba" not in sys.modules
    with open("processes.txt", "a") as file:
        print(os.getpid(), file=file)
    return solvers.distance(params["x"]) + len(instance)
"""


def test_a_function_runs_in_workers_with_its_own_module_called_solvers(fresh_tuner, write, tmp_path):
    write("solvers.py", "def distance(x):\n    return (x - 0.7) ** 2\n")
    write("mine.py", FUNCTION)
    write("space.toml", "[parameters]\nx = { real = [0.0, 1.0], default = 0.1 }\n")
    write("labels.txt", "".join(f"label{number}\n" for number in range(12)))
    flags = "--space", "space.toml", "--function", "mine:run", "--instances", "labels.txt", "--jobs", "2"
    result = json.loads(fresh_tuner("race", *flags, "--budget", "80runs", "--out", "s", "--json"))
    assert abs(result["params"]["x"] - 0.7) < 0.1 and result["verdict"] == "better"
    assert result["failures"]["failed"] == 0
    assert len(set((tmp_path / "processes.txt").read_text().split())) == 2
    assert json.loads(fresh_tuner("check", "s", "--samples", "1", "--jobs", "1", "--json"))["ok"]


LIAR = """#!/bin/sh
echo "steps $2"
case $1 in
  honest) echo "s SATISFIABLE"; echo "v {model} 0"; exit 10;;
  forger) echo "steps 1"; echo "s SATISFIABLE"; echo "v {forgery} 0"; exit 10;;
  denier) echo "steps 1"; echo "s UNSATISFIABLE"; exit 20;;
esac
"""


def test_a_solver_that_lies_is_disqualified_however_fast_it_is(tuner, write):
    model = [v if v % 2 == 0 else -v for v in range(1, 61)]
    write("solver", LIAR.format(model=" ".join(map(str, model)), forgery=" ".join(map(str, range(1, 61)))))
    for seed in range(10):
        write(f"cnf/{seed}.cnf", planted(seed))
    mode = "mode = { choice = ['honest', 'forger', 'denier'], default = 'honest' }"
    write("space.toml", f"[parameters]\n{mode}\nn = {{ integer = [10, 99], default = 80 }}\n")
    flags = "--space", "space.toml", "--command", "./solver {mode} {n} {instance}", "--instances", "cnf"
    flags += "--read-cost", r"steps (\d+)", "--cutoff", "1000", "--budget", "100runs", "--jobs", "2"
    result = json.loads(tuner("race", *flags, "--out", "s", "--json"))
    assert result["params"]["mode"] == "honest" and result["verdict"] == "better"
    assert tuner("export", "s") == f"honest {result['params']['n']}\n"
    assert {re.search(r"\./solver (\w+)", one)[1] for one in result["failures"]["examples"]} == {"forger", "denier"}
    counted = [run for run in runs_of(tuner, "s") if run["counted"] == "true"]
    liars = {(run["configuration"], run["params_mode"]) for run in counted if run["params_mode"] != "honest"}
    assert {mode for _, mode in liars} == {"forger", "denier"} and result["failures"]["disqualified"] == len(liars)
    causes = " ".join(
        failure["detail"] for failure in json.loads(tuner("check", "s", "--samples", "12", "--json"))["failures"]
    )
    assert "Its model" in causes and "unsatisfiable, and another run found a solution" in causes


def test_a_script_whose_own_solvers_module_hides_ours_is_told_so(write, tmp_path):
    write("solvers.py", "")
    write("script.py", "import tuner\ntuner.race(space='probsat')\n")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert "solvers.py hides the built-in solvers" in done.stderr
