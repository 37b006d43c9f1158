"""Serves runs to a peer that lives in another process.

The peer writes lines of tab-separated fields to the file named by its last argument, and reads answers from stdin:

    run   INSTANCE  SEED  CAP  axis=value ...    answered by: STEPS COST BUDGET_LEFT
    best  NOTE  axis=value ...                   its choice
"""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import axes_of, from_axes
from tuner.runs import Configuration

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}


def serve(command: Sequence[str], folder: Path, meter: Meter) -> Choice:
    axes = axes_of(meter.scenario.space)

    def params(fields: list[str]) -> Configuration:
        return from_axes(axes, dict(field.split("=") for field in fields if field))

    ours, theirs = os.pipe()
    with (
        tempfile.TemporaryFile("w+") as log,
        os.fdopen(ours) as requests,
        subprocess.Popen(
            [*command, f"/dev/fd/{theirs}"],
            cwd=folder,
            env=os.environ | ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[theirs],
            text=True,
        ) as peer,
    ):
        os.close(theirs)
        for line in requests:
            match line.rstrip("\n").split("\t"):
                case ["run", instance, seed, cap, *fields]:
                    steps, cost = meter.run(params(fields), int(instance), int(seed), float(cap))
                    print(steps, cost, meter.budget - meter.steps, file=peer.stdin, flush=True)
                case ["best", note, *fields]:
                    return meter.choice(params(fields), note)
                case _:
                    raise RuntimeError(f"{command[0]} sent a line that is neither `run` nor `best`: {line!r}")
        peer.wait()
        log.seek(0)
        raise RuntimeError(f"{command[0]} ended without a choice:\n{log.read()[-2000:]}")
