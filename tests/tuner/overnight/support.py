"""A small project to tune, and processes that tune it."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

SPACE = """
[parameters]
x = { real = [0.0, 1.0], default = 0.1 }
kind = { choice = ["a", "b"], default = "a" }
"""

TARGET = '''
import math
import os
import random

BEST = 0.7


def length(params, instance, seed):
    mean = 100 * (1 + int(instance) % 7) * math.exp(6 * (params["x"] - BEST) ** 2 + (params["kind"] == "a"))
    return math.ceil(mean * random.Random(f"{params} {instance} {seed}").expovariate(1))


def run(params, instance, seed, cutoff):
    """The environment's ON_CALL, "N code", runs the code in the Nth call of this process."""
    run.calls = getattr(run, "calls", 0) + 1
    number, _, code = os.environ.get("ON_CALL", "0").partition(" ")
    if run.calls == int(number):
        exec(code)
    cost = length(params, instance, seed)
    return cost if cost <= cutoff else None
'''

STUDY = f"""
space = "space.toml"
function = "target.py:run"
instances = {list(range(20))}
cutoff = 1e5
budget = "80runs"
jobs = 1
"""


def make_study(folder, text=STUDY):
    folder.mkdir(parents=True)
    (folder / "space.toml").write_text(SPACE)
    (folder / "target.py").write_text(TARGET)
    (folder / "study.toml").write_text(text)
    return folder


def start(*arguments, on_call=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "tuner", *map(str, arguments)],
        env=os.environ | ({"ON_CALL": on_call} if on_call else {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def finish(process):
    """Its exit code, standard output and standard error."""
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    return process.returncode, out, err


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def query(study, sql):
    with closing(sqlite3.connect(Path(study) / "study.db")) as connection:
        return connection.execute(sql).fetchall()


def counted_runs(study):
    columns = "race, configuration, instance, seed, cap, status, cost"
    return query(study, f"SELECT {columns} FROM runs WHERE counted ORDER BY {columns}")


def read(path):
    return json.loads(Path(path).read_text())
