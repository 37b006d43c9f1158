"""SMAC 2.10, from the launcher that SMAC2 names. It asks for its runs over a loopback socket."""

import csv
import os
import shlex
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from studies.tuners.measure import Choice, Meter
from studies.tuners.peers.axes import Axis, axes_of, from_axes, to_axes
from studies.tuners.task import Task
from tuner.runs import Value
from tuner.space.domains import Options

STEPS_PER_SECOND = 1e6
JAVA = "--add-opens=java.base/java.lang=ALL-UNNAMED -XX:+UseSerialGC"
SETTINGS = {
    "pcs-file": "space.pcs",
    "instance-file": "instances.txt",
    "feature-file": "features.csv",
    "check-instances-exist": "false",
    "algo-exec": "unused",
    "algo-deterministic": "false",
    "ac-add-slack": "0.01",  # The default of a second is ten runs.
    "validation": "false",
    "state-serializer": "NULL",
    "output-dir": ".",
    "rungroup": "output",
    "cli-listen-for-updates": "false",
    "tae": "IPC",
    "ipc-mechanism": "TCP",
    "ipc-encoding": "CALL_STRING",
    "ipc-remote-host": "127.0.0.1",
}


def tune(scenario: Task, budget: int, repeat: int) -> Choice:
    if not (launcher := shutil.which(os.environ.get("SMAC2", ""))):
        raise RuntimeError("SMAC 2.10 is not installed. Name its `smac` script in SMAC2.")
    axes, meter = axes_of(scenario.space), Meter(scenario, budget)
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as server:
        folder = Path(name)
        (folder / "space.pcs").write_text(pcs(axes, to_axes(axes, scenario.default(repeat))))
        (folder / "instances.txt").write_text("".join(f"i{number}\n" for number in range(len(scenario.train))))
        features = scenario.features()
        rows = [["instance", *(f"f{n}" for n in range(len(features[0])))]]
        rows += [[f"i{number}", *map(str, row)] for number, row in enumerate(features)]
        (folder / "features.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        settings = SETTINGS | {
            "run-obj": "QUALITY" if scenario.quality else "RUNTIME",
            "overall-obj": "MEAN" if scenario.quality else "MEAN10",
            "cutoff-time": str(scenario.cutoff / STEPS_PER_SECOND),
            "seed": str(repeat),
            "ipc-remote-port": str(server.getsockname()[1]),
        }
        command = [str(Path(launcher).absolute()), *(word for k, v in settings.items() for word in (f"--{k}", v))]
        environment = os.environ | {"JAVA_TOOL_OPTIONS": JAVA}
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as peer,
        ):
            try:
                _serve(server, peer, axes, meter)
            finally:
                peer.kill()
        trajectory = folder / "output" / f"detailed-traj-run-{repeat}.csv"
        if not meter.exhausted or not trajectory.exists():
            raise RuntimeError(f"SMAC 2.10 ended without a choice:\n{(folder / 'log').read_text()[-2000:]}")
        return meter.choice(from_axes(axes, _incumbent(trajectory, axes)))


def pcs(axes: list[Axis], default: Mapping[str, Value]) -> str:
    lines = []
    for axis in axes:
        domain = axis.domain
        value = default.get(axis.key, domain.at(0.5))
        if isinstance(domain, Options):
            kind = "categorical" if domain.kind == "choice" else "ordinal"
            lines.append(f"{axis.key} {kind} {{{', '.join(map(str, domain.values))}}} [{value}]")
        else:
            lines.append(f"{axis.key} {domain.kind} [{domain.low}, {domain.high}] [{value}]{' log' * domain.log}")
    for axis in axes:
        if needs := [f"{name} in {{{', '.join(map(str, values))}}}" for name, values in axis.needs.items()]:
            lines.append(f"{axis.key} | {' && '.join(needs)}")
    return "\n".join(lines) + "\n"


def _serve(server: socket.socket, peer: subprocess.Popen[bytes], axes: list[Axis], meter: Meter) -> None:
    """The meter keeps the budget, since SMAC would charge every run at least 0.1 s."""
    server.settimeout(0.2)
    while peer.poll() is None:
        try:
            connection, _ = server.accept()
        except TimeoutError:
            continue
        with connection, connection.makefile("rw") as stream:
            if meter.exhausted:  # By its next request, SMAC has taken in the last run.
                return
            instance, _, cap, _, seed, *words = shlex.split(stream.readline())
            params = from_axes(axes, {key[1:]: value for key, value in zip(words[::2], words[1::2], strict=True)})
            steps, cost = meter.run(params, int(instance[1:]), int(seed), float(cap) * STEPS_PER_SECOND)
            solved = meter.scenario.quality or cost == steps
            status, seconds = ("SAT", steps / STEPS_PER_SECOND) if solved else ("TIMEOUT", float(cap))
            print(f"Result for SMAC: {status}, {seconds}, 0, {cost}, {seed}", file=stream, flush=True)


def _incumbent(trajectory: Path, axes: list[Axis]) -> dict[str, Value]:
    """The trajectory also lists the inactive parameters."""
    *_, last = csv.reader(trajectory.read_text().splitlines(), skipinitialspace=True)
    listed = dict(
        word.strip().replace("'", "").split("=") for field in last for word in field.split(",") if "=" in word
    )
    values: dict[str, Value] = {}
    for axis in axes:
        if axis.is_active(values):
            values[axis.key] = axis.domain.nearest(listed[axis.key])
    return values
