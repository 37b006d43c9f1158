"""One seed gives one whole result, for any number of jobs and across interruptions, however the target behaves.

Each seed draws a target. TUNER_TEST_SEEDS=100 draws a hundred.
"""

import copy
import functools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import tuner

UNRULY = Path(__file__).parents[1] / "fixtures" / "unruly"
SPLITS = ("train", "test")
SIGNALS = ("INT", "TERM", "KILL")
DEFAULT_X = 5
SPACE = f"""
[parameters]
x = {{ integer = [0, 99], default = {DEFAULT_X} }}
y = {{ integer = [0, 99], default = 50 }}
mode = {{ integer = [0, 2], default = 1 }}
"""


@dataclass(frozen=True)
class Theme:
    """What a draw is sure to have. The seeds take the themes in turn, so that a few cover everything."""

    target: str
    cost: str
    behaviours: tuple[str, ...]
    budget: str = "runs"
    sure: tuple[str, ...] = ()
    idle: int = 0
    """Parameters without an effect. With ten or more, the search screens."""
    runs: int = 0
    """The budget, unless it is drawn."""


THEMES = [
    Theme("command", "steps", ("forge", "exit", "signal", "unknown", "silent")),
    Theme("command", "steps", ("unsat", "test unsat", "nan"), "steps", ("fractions",)),
    Theme("command", "steps", ("silent first", "flood"), sure=("frace",)),
    Theme("command", "quality", ("test forge", "exit", "nan", "flood"), sure=("maximize", "deterministic")),
    Theme("function", "steps", ("raise", "exit", "nan", "none", "flood"), "steps", ("fractions",)),
    Theme("function", "quality", ("traceback",), runs=1800),
    Theme("command", "steps", ("forge", "exit", "unknown"), "steps", idle=17),
    Theme("function", "quality", ("raise", "nan"), idle=10, runs=420),
    # Lies in the training disqualify most rivals of the default, and then nobody is left to lie in the test.
    Theme("command", "steps", ("test unsat", "test forge")),
]
EXTRAS = {
    "command": ("exit", "signal", "nan", "unknown", "silent", "forge", "unsat", "test unsat"),
    "function": ("raise", "exit", "nan", "none"),
}
SEEDS = range(max(len(THEMES), int(os.environ.get("TUNER_TEST_SEEDS", 0))))


def draw_rules(behaviour, rng):
    """Each is (behaviour, split, lowest x, highest x, percent of the runs). The first that strikes decides."""
    low = rng.randint(10, 65)
    match behaviour.split():
        case ["traceback"]:
            return [("traceback", "both", 0, 99, rng.randint(50, 55))]
        case ["silent", "first"]:
            return [("silent", "train", 0, rng.randint(40, 60), 100), ("silent", "test", 0, 99, 30)]
        case ["test", lie]:
            return [(lie, "test", DEFAULT_X + 1, 99, rng.randint(30, 50))]
        case ["forge" | "unsat"]:
            return [(behaviour, "train", low, low + 30, rng.randint(30, 60)), (behaviour, "train", 10, 99, 3)]
    return [(behaviour, "both", low, low + 10, rng.randint(30, 100)), (behaviour, "both", 0, 99, rng.randint(3, 5))]


def draw(seed):
    """The target's settings, and the study's options."""
    rng, theme = random.Random(seed), THEMES[seed % len(THEMES)]
    has = {name: name in theme.sure or rng.random() < 0.15 for name in ("fractions", "maximize", "frace")}
    has["frace"] &= not theme.idle  # a plain F-race does not screen
    long = bool(theme.runs)
    deterministic = "deterministic" in theme.sure or (rng.random() < 0.15 and not long)
    maximize = has["maximize"] and theme.cost == "quality"
    behaviours = [*theme.behaviours, rng.choice(EXTRAS[theme.target])]
    settings = {
        "salt": rng.randrange(2**30),
        "best": rng.randint(40, 95),
        "seeded": int(not deterministic),
        "fractions": int(has["fractions"]),
        "sign": -1 if maximize else 1,
        "sleepy": 3 if long else 30,
        "rules": [rule for behaviour in behaviours for rule in draw_rules(behaviour, rng)],
    }
    runs = theme.runs or rng.randint(120, 160)
    options = {
        "space": "space.toml",
        "instances": list(range(rng.randint(8, 16))),
        "test": list(range(100, 100 + rng.randint(10, 16))),
        "cost": theme.cost,
        "cutoff": rng.choice([300, 500]) if theme.cost == "steps" else None,
        "maximize": maximize or None,
        "budget": f"{runs}runs" if theme.budget == "runs" else f"{runs * 130}steps",
        "deterministic": deterministic or None,
        "strategy": "frace" if has["frace"] else None,
        "seed": rng.randrange(1000),
    }
    if theme.target == "function":
        return settings, options | {"function": "target.py:run"}
    rest = (" {cutoff}" if options["cutoff"] else "") + " {params}" * bool(theme.idle)
    return settings, options | {
        "command": "sh solver.sh {x} {y} {mode} {instance} {seed}" + rest,
        "read_cost": r"^c cost (\S+)",
        **{name: [f"formulas/{number}.cnf" for number in options[name]] for name in ("instances", "test")},
    }


def draw_stops(seed, runs):
    """Three in the tuning and two in the validation, each after a number of calls since the latest start."""
    rng, counts = random.Random(f"stops {seed}"), runs.split.value_counts()
    most = {split: max(1, int(counts[split]) // 4) for split in SPLITS}
    # After a screening, the third stop is to fall in the races.
    least = {"train": most["train"] * 9 // 10 if THEMES[seed % len(THEMES)].idle else 1, "test": 1}
    return [
        {"signal": SIGNALS[(seed + n) % 3], "split": split, "calls": rng.randint(least[split], most[split])}
        for n, split in enumerate(["train"] * 3 + ["test"] * 2)
    ]


@dataclass
class Study:
    data: dict
    runs: pd.DataFrame
    started: list[str]
    """The calls of its last start, as the target noted them."""
    ended: list[str]
    """The same in the order of their ends, each with its behaviour."""

    @property
    def counted(self):
        return self.runs[self.runs.counted]

    def behaviours(self):
        """The counted runs, with what the target did in each."""
        did = dict(line.rsplit(" ", 1) for line in self.ended)
        calls = (
            f"{run.params_x} {run.params_y} {run.params_mode} {Path(run.instance).stem} {run.seed}"
            for run in self.counted.itertuples()
        )
        return self.counted.assign(behaviour=[did[call] for call in calls])


class Project:
    """The working folder of one drawn target. Its studies run under one name, so that any path in them is the same."""

    def __init__(self, seed, folder, starters):
        self.folder, self.starters = folder, starters
        self.settings, self.options = draw(seed)
        self._studies = {}
        for name in "target.py", "solver.sh":
            shutil.copy(UNRULY / name, folder)
        idle = range(THEMES[seed % len(THEMES)].idle)
        lines = (f"idle{number} = {{ integer = [0, 9], default = 3 }}\n" for number in idle)
        (folder / "space.toml").write_text(SPACE + "".join(lines))
        (folder / "settings.json").write_text(json.dumps(self.settings))
        (folder / "settings").write_text("".join(f"{k}={v}\n" for k, v in self.settings.items() if k != "rules"))
        (folder / "rules").write_text("".join(" ".join(map(str, rule)) + "\n" for rule in self.settings["rules"]))
        (folder / "flood.txt").write_text("c restarting, and reducing the database of learned clauses\n" * 40_000)
        if "command" in self.options:
            (folder / "formulas").mkdir()
            for name in self.options["instances"] + self.options["test"]:
                (folder / name).write_text(f"c {name}\np cnf 3 3\n1 0\n-1 2 0\n-2 3 0\n")

    def start(self, jobs, stop=None):
        """Starts or continues the study, and tells whether it finished."""
        for log in [*self.folder.glob("started-*"), *self.folder.glob("ended-*")]:
            log.unlink()
        options = {"study": "study"} if (self.folder / "study").exists() else self.options | {"out": "study"}
        starter = self.starters[jobs > 1]
        request = {"folder": str(self.folder), "options": options | {"jobs": jobs}, "stop": stop}
        print(json.dumps(request), file=starter.stdin, flush=True)
        code = int(starter.stdout.readline())
        if (error := self.folder / "error").exists():
            pytest.fail(error.read_text())
        assert code in (0, stop and -signal.Signals[f"SIG{stop['signal']}"])
        return code == 0

    def put_away(self, name):
        result = tuner.Result((self.folder / "study").rename(self.folder / name))
        started, ended = (
            [line for split in SPLITS for line in self._lines(f"{log}-{split}")] for log in ("started", "ended")
        )
        return Study(json.loads((result.path / "tuned.json").read_text()), result.runs, started, ended)

    def left_alone(self, jobs):
        if jobs not in self._studies:
            self.start(jobs)
            self._studies[jobs] = self.put_away(f"jobs-{jobs}")
        return self._studies[jobs]

    def _lines(self, name):
        return (self.folder / name).read_text().splitlines() if (self.folder / name).exists() else []


@contextmanager
def running_starter(folder, hash_seed):
    with subprocess.Popen(
        [sys.executable, "-P", str(UNRULY / "starter.py")],
        cwd=folder,
        env=os.environ | {"PYTHONHASHSEED": str(hash_seed), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield process


@pytest.fixture(scope="module")
def project_of(tmp_path_factory):
    """One job and several jobs get different hash seeds, so that the order of a set cannot matter unnoticed."""
    new = tmp_path_factory.mktemp
    with running_starter(new("starter"), 1) as first, running_starter(new("starter"), 2) as second:
        yield functools.cache(lambda seed: Project(seed, new(f"seed-{seed}-"), (first, second)))


def repeatable_part(data):
    data = copy.deepcopy(data)
    del data["provenance"]
    for name in "spare", "seconds", "wall_seconds":
        del data["spent"][name]
    for score in (data["validation"] or {}).values():
        if isinstance(score, dict):
            score.pop("seconds", None)
    return data


def assert_same(study, expected):
    assert repeatable_part(study.data) == repeatable_part(expected.data)
    assert study.runs.counted.is_monotonic_decreasing, "spare runs come last"
    left, right = (one.counted.drop(columns=["seconds", "wall"]) for one in (study, expected))
    pd.testing.assert_frame_equal(left, right, check_exact=True)


@pytest.mark.parametrize("jobs", [2, 7])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_number_of_jobs_changes_nothing(project_of, seed, jobs):
    project = project_of(seed)
    assert_same(project.left_alone(jobs), project.left_alone(1))


@pytest.mark.parametrize("seed", SEEDS)
def test_interruptions_change_nothing(project_of, seed):
    project, rng = project_of(seed), random.Random(f"jobs {seed}")
    expected = project.left_alone(1)
    # A function's workers take long to start.
    choices = [1, 2, 3, 7] if "command" in project.options else [1, 1, 2, 3]
    stopped_in = Counter()
    for stop in [*draw_stops(seed, expected.counted), None]:
        if project.start(rng.choice(choices), stop):
            break
        stopped_in[stop["split"]] += 1
    study = project.put_away("interrupted")
    assert stopped_in["train"] == 3
    assert stopped_in["test"] >= 1
    assert_same(study, expected)


def kinds_in(project):
    """What happened in the counted runs of its study on seven jobs."""
    study, options = project.left_alone(7), project.options
    runs, target = study.behaviours(), "command" if "command" in options else "function"
    kinds = {f"{target}: {behaviour}" for behaviour in runs.behaviour} | {f"{target}: {options['cost']}"}
    kinds |= {f"forged model in {split}" for split in runs.split[runs.behaviour == "forge"]}
    for split in SPLITS:
        claims = runs[(runs.split == split) & (runs.behaviour == "unsat")]
        models = runs[(runs.split == split) & (runs.answer == "sat")]
        if any((models.index[models.instance == name] > number).any() for number, name in claims.instance.items()):
            kinds.add(f"false UNSAT before a model in {split}")
    failed = runs[runs.status == "failed"]
    ends = dict.fromkeys(line.rpartition(" ")[0] for line in study.ended)
    has_models, silent = (runs.answer == "sat").any(), runs.behaviour == "silent"
    spent = study.data["spent"]
    facts = {
        "silent exit before any model": has_models and silent.iloc[0],
        "silent exit after a model": has_models and (silent & (runs.answer == "sat").cummax()).any(),
        f"{target}: more causes of failure than examples": failed.detail.str.split("\n").str[0].nunique() > 3,
        f"{target}: out of order": list(ends) != [call for call in dict.fromkeys(study.started) if call in ends],
        f"{target}: spare runs": not study.runs.counted.all(),
        "well over 1,000 long tracebacks": (runs.behaviour == "traceback").sum() > 1200,
        "failures in the validation": (failed.split == "test").any(),
        "capped runs": (runs.status == "capped").any(),
        "budget in runs": options["budget"].endswith("runs"),
        "budget in steps that are not whole": options["budget"].endswith("steps") and (runs.steps % 1 > 0).any(),
        "maximized": options["maximize"],
        "deterministic": options["deterministic"],
        "frace": options["strategy"] == "frace",
        "screening alone": spent["screening_runs"] and not spent["races"],
        "races after screening": spent["screening_runs"] and spent["races"] > 1,
    }
    return kinds | {name for name, holds in facts.items() if holds}


def test_the_draws_produce_every_kind_of_behaviour(project_of):
    shared = ["steps", "quality", "exit", "nan", "flood", "out of order", "spare runs"]
    shared.append("more causes of failure than examples")
    wanted = {
        *(f"command: {kind}" for kind in [*shared, "signal", "unknown"]),
        *(f"function: {kind}" for kind in [*shared, "raise", "none"]),
        *(f"{lie} in {split}" for lie in ("forged model", "false UNSAT before a model") for split in SPLITS),
        "silent exit before any model",
        "silent exit after a model",
        "well over 1,000 long tracebacks",
        "failures in the validation",
        "capped runs",
        "budget in runs",
        "budget in steps that are not whole",
        "maximized",
        "deterministic",
        "frace",
        "screening alone",
        "races after screening",
    }
    assert wanted - {kind for seed in SEEDS for kind in kinds_in(project_of(seed))} == set()
