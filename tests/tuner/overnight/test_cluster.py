"""A real Dask scheduler and real workers, on the loopback interface."""

import os
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import tuner
from tests.tuner.overnight.support import counted_runs, make_study, query, read, wait_until
from tuner.execution.cluster import connection, remote
from tuner.execution.cluster.target import MOST_TRIES, ClusterTarget
from tuner.execution.pool import Pool
from tuner.experiment import Experiment
from tuner.runs import Facts, Instance, Outcome, Request, Run, Status
from tuner.store.folder import Folder, read_heartbeat

pytest.importorskip("distributed")


class Cluster:
    def __init__(self, folder):
        self.folder, self.file, self.workers = folder, folder / "scheduler.json", []
        self.scheduler = None

    def ensure_scheduler(self):
        if self.scheduler and self.scheduler.poll() is None:
            return
        self.end_workers()
        self.file.unlink(missing_ok=True)
        self.scheduler = self._start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        wait_until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        self.address = read(self.file)["address"]

    def _start(self, role, *words):
        argv = [sys.executable, "-m", "dask", role, "--host", "127.0.0.1", "--no-dashboard", *words]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = os.environ | {
            "OF_THE_WORKER": "1",
            "CUDA_VISIBLE_DEVICES": "3",
            "PYTHONPATH": str(Path(__file__).parents[3]),
        }
        return subprocess.Popen([*argv, "--scheduler-file", self.file], cwd=self.folder, env=environment, **quiet)

    def add_worker(self, threads=1):
        words = "--no-nanny", "--nthreads", str(threads), "--local-directory", self.folder
        self.workers.append(self._start("worker", *words, "--dashboard-address", "127.0.0.1:0"))
        return self.workers[-1]

    def ensure_worker(self):
        if all(worker.poll() is not None for worker in self.workers):
            self.add_worker(2)

    def end_workers(self):
        while self.workers:
            self.workers[-1].kill()
            self.workers.pop().wait()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.end_workers()
    cluster.scheduler.kill()
    cluster.scheduler.wait()


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.ensure_scheduler()
    return shared_cluster


class Scripted:
    """A target that lives in the worker itself, as the built-in solvers do."""

    obeys_caps = False

    def run(self, run, stop):
        if run.params.get("die"):
            os._exit(1)
        if marker := run.params.get("hang"):
            Path(marker).write_text("running")
            stop.wait()
            Path(marker).write_text("stopped")
        return Facts("finished", value=len(run.instance.path.read_bytes()), output=str(run.instance.path))

    def close(self):
        pass


@pytest.fixture
def scripted(cluster, tmp_path):
    (tmp_path / "formula").write_bytes(b"x" * 2500)
    instance = Instance("formula", "key", tmp_path / "formula")
    with closing(ClusterTarget(cluster.address, Scripted(), partial(Scripted))) as target:
        yield lambda stop=None, **params: target.run(Run(params, instance, 1, 1.0), stop or threading.Event())


def test_a_solver_gives_the_local_result_although_workers_come_late_and_one_is_killed(cluster, caplog):
    options = {"space": "probsat", "instances": "qhid", "test": [], "budget": "2e6steps", "seed": 4}
    local = tuner.race(**options, jobs=1, out="local")
    cluster.end_workers()
    caplog.set_level("INFO", "tuner")
    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(tuner.race, **options, cluster=cluster.address, out="far")
        wait_until(lambda: "waiting for workers" in caplog.text or future.done())
        doomed = cluster.add_worker(2)
        half = [(local.spent["runs"] // 2,)]
        wait_until(lambda: future.done() or query("far", "SELECT count(*) FROM runs") >= half)
        doomed.kill()
        assert not future.done(), future.result()
        cluster.add_worker(2)
        assert future.result().params == local.params
    assert set(counted_runs("far")) >= set(counted_runs("local"))
    assert future.result().spent["runs"] == local.spent["runs"]


def test_a_function_and_a_command_give_the_local_result(cluster, tmp_path):
    cluster.ensure_worker()
    text = 'space = "space.toml"\ncommand = "echo {x} {kind}"\nread_cost = "^(.*?) "\ninstances = [1, 2]\n'
    for study in make_study(tmp_path / "function"), make_study(tmp_path / "command", text):
        local = tuner.race(shutil.copytree(study, f"{study}-local"), budget="30runs", jobs=1)
        far = tuner.race(study, budget="30runs", cluster=cluster.file)
        assert (far.params, far.validation["interval"]) == (local.params, local.validation["interval"])
    assert tuner.race(study, budget="32runs", cluster="").spent["runs"] == 32


@pytest.mark.parametrize("target", ['command = "sh note {params}"', 'function = "note.py:run"'])
def test_a_run_has_the_tuners_variables_except_those_of_its_machine(cluster, tmp_path, monkeypatch, target):
    cluster.ensure_worker()
    study = make_study(tmp_path / "study", f'space = "space.toml"\ninstances = [1]\ntest = []\ncutoff = "9s"\n{target}')
    (study / "note").write_text(f'echo "$OF_THE_TUNER,$OF_THE_WORKER,$CUDA_VISIBLE_DEVICES" > {tmp_path}/seen')
    (study / "note.py").write_text("import os\ndef run(*_): return not os.system('sh study/note')")
    monkeypatch.setenv("OF_THE_TUNER", "home")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    tuner.race(study, budget="2runs", cluster=cluster.address, report=False)
    assert (tmp_path / "seen").read_text() == "home,,3\n"


def test_a_paused_worker_ends_its_run_and_leaves_the_others_to_its_neighbour(cluster, scripted, tmp_path, monkeypatch):
    from distributed import Client

    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    cluster.end_workers()
    cluster.add_worker(2)
    stop, marker, update = threading.Event(), tmp_path / "marker", connection.Roster.update
    with ThreadPoolExecutor(2) as threads, Client(cluster.address, set_as_default=False) as client:
        try:
            threads.submit(scripted, stop, hang=str(marker))
            wait_until(marker.exists)
            monkeypatch.setattr(connection.Roster, "update", lambda *given: None)  # the news of the pause comes late
            client.run(pause)
            wait_until(lambda: "paused" in client.run(lambda dask_worker: dask_worker.status.name).values())
            queued = threads.submit(scripted, stop)
            wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 2)
            monkeypatch.setattr(connection.Roster, "update", update)
            cluster.add_worker()
            assert queued.result(120).value == 2500
            assert marker.read_text() == "running"
        finally:
            stop.set()
    cluster.end_workers()


def test_a_formula_is_sent_once_in_pieces_and_needs_no_shared_disk(cluster, scripted, tmp_path, monkeypatch):
    cluster.ensure_worker()
    monkeypatch.setattr("tuner.execution.cluster.target.PIECE_BYTES", 1000)
    first = scripted()
    (tmp_path / "formula").unlink()
    assert first.value == scripted().value == 2500
    assert Path(first.output).is_relative_to(cluster.folder)


def test_a_worker_that_has_forgotten_the_study_is_sent_it_again(cluster, scripted, monkeypatch):
    cluster.ensure_worker()
    calls, call = [], connection.Connection.call
    monkeypatch.setattr(connection.Connection, "call", lambda *given: calls.append(given) or call(*given))
    copy = Path(scripted().output)
    line, node, _, _, study, *_ = calls[0]
    line.tell([node.address], remote.dismiss, study)
    wait_until(lambda: not copy.exists())
    assert scripted().value == 2500


def test_stopping_reaches_the_run_on_its_worker(cluster, scripted, tmp_path):
    cluster.ensure_worker()
    stop, marker = threading.Event(), tmp_path / "marker"
    with ThreadPoolExecutor(1) as threads:
        threads.submit(scripted, stop, hang=str(marker))
        wait_until(marker.exists)
        stop.set()
    wait_until(lambda: marker.read_text() == "stopped")


def test_a_run_that_kills_every_worker_fails_in_the_end(cluster, scripted):
    cluster.ensure_worker()
    for _ in range(MOST_TRIES - 1):
        cluster.add_worker()
    facts = scripted(die=True)
    assert facts.exit == "crashed"
    assert "worker died" in facts.error


def test_a_scheduler_that_is_not_there_is_named(study, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(tuner.InputError, match="cannot reach a Dask scheduler"):
            tuner.race(study, cluster=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    with pytest.raises(tuner.InputError, match="no scheduler file"):
        tuner.race(study, cluster="absent.json")


def test_the_pool_follows_the_capacity():
    size, running, release = 0, [], threading.Event()

    def perform(request, stop):
        running.append(request)
        release.wait()
        return Outcome(Status.SOLVED, 1.0, 0.0)

    requests = [Request(1, 0, 0, seed, 1.0) for seed in range(20)]
    outcomes = []

    class InOrder(Experiment):
        def steps(self):
            self.expect(requests)
            for request in requests:
                outcomes.append((yield from self.use(request)))

    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(Pool(InOrder(), perform, lambda: size).run)
        try:
            for size in 1, 5:
                wait_until(lambda: len(running) >= size)  # noqa: B023
                assert sorted(running) == requests[:size]
        finally:
            release.set()
        future.result()
    assert [outcome.cost for outcome in outcomes] == [1.0] * 20


def test_a_lost_scheduler_ends_the_study_and_fails_no_run(cluster, study, monkeypatch):
    cluster.ensure_worker()
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 3)
    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(tuner.race, study, cluster=cluster.address, budget="1e6runs")
        wait_until(lambda: future.done() or read_heartbeat(Folder(study)).get("runs"))
        cluster.scheduler.kill()
        with pytest.raises(tuner.InputError, match="no longer answers"):
            future.result(240)
    assert query(study, "SELECT max(status) < 2 FROM runs") == [(True,)]
