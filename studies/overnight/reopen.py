"""How long a study of a million runs takes to go on: python -m studies.overnight.reopen

A short study is padded with made-up races of the largest size, each among new configurations.
"""

import json
import signal
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from studies.overnight.common import HERE, MODEL, publish, query, result_of, start
from tuner.runs import Outcome, Request, Status
from tuner.search.records import Plan, RaceResult
from tuner.store.writer import Writer

RUNS = 1_000_000
FIELD, BLOCKS = 60, 100


def pad(study: Path) -> None:
    rng = np.random.default_rng(1)
    with closing(sqlite3.connect(study / "study.db")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE race IN (SELECT number FROM races WHERE ending IS NULL)")
        connection.execute("DELETE FROM races WHERE ending IS NULL")
    with Writer(study / "study.db") as store:
        texts, first, instances = store.configurations(), len(store.races()) + 1, len(store.instances("train"))
        for number in range(first, first - (-RUNS // (FIELD * BLOCKS))):
            field = tuple(range(len(texts), len(texts) + FIELD))
            texts += [json.dumps({"x": x, "y": y, "kind": "b"}) for x, y in rng.random((FIELD, 2)).tolist()]
            store.add_plan(Plan(number, field, (), FIELD * BLOCKS), texts, field[0], 0.0)
            for block, costs in enumerate(np.ceil(rng.exponential(1000, (BLOCKS, FIELD))).tolist()):
                for configuration, cost in zip(field, costs, strict=True):
                    request = Request(number, configuration, block % instances, number * BLOCKS + block, 1e6)
                    store.add_run(request, Outcome(Status.SOLVED, cost, 1e-4, cost, wall=2e-4))
                    store.count(request)
            store.end_race(RaceResult(number, field, (), BLOCKS, FIELD * BLOCKS))
            store.flush()


def main(study: Path) -> None:
    target = "--function", f"{HERE / 'model.py'}:instant"
    result_of(start(*MODEL, *target, "--budget", "200runs", "--jobs", 1, "--out", study), study)
    pad(study)
    runs, began = _runs(study), time.monotonic()
    process = start(study, "--budget", f"{2 * RUNS}runs")
    while process.poll() is None and _runs(study) == runs:
        time.sleep(0.05)
    wall, tuner = time.monotonic() - began, psutil.Process(process.pid)
    cpu, memory = sum(tuner.cpu_times()[:2]), tuner.memory_info().rss
    process.send_signal(signal.SIGTERM)
    process.wait()
    row = {
        "runs": f"{runs:,}",
        "study.db, MB": round((study / "study.db").stat().st_size / 2**20),
        "seconds to the first new run": f"{wall:.1f}",
        "CPU seconds to it": f"{cpu:.1f}",
        "memory, MB": round(memory / 2**20),
        "seconds from SIGTERM to exit": f"{time.monotonic() - began - wall:.1f}",
    }
    publish([row])


def _runs(study: Path) -> int:
    return int(query(study, "SELECT max(id) FROM runs")[0][0])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
