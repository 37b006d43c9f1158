"""Kills, signals, full disks and moves."""

import itertools
import os
import random
import resource
import shutil
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import tuner
from tests.tuner.overnight.support import STUDY, counted_runs, finish, make_study, query, read, start, wait_until
from tuner.overnight.status import status_of
from tuner.store.folder import Folder
from tuner.store.schema import writing
from tuner.store.writer import Writer

FIXTURES = Path(__file__).parents[2] / "fixtures"
HANG = "open('hanging', 'w').close(); import time; time.sleep(1e4)"


class Killed(BaseException):
    pass


def stored_runs(study):
    return query(study, "SELECT count(*) FROM runs")[0][0]


def test_a_study_that_dies_at_twenty_writes_ends_like_one_left_alone(study, tmp_path, monkeypatch):
    """After the chosen SQL statement, every other fails, so nothing can be tidied up."""
    left = float("inf")

    class Dying:
        def __init__(self, connection):
            self.connection = connection

        def __getattr__(self, name):
            nonlocal left
            if name.startswith("execute") and (left := left - 1) < 0:
                raise Killed
            return getattr(self.connection, name)

    @contextmanager
    def dying(path):
        with writing(path) as connection:
            yield Dying(connection)

    monkeypatch.setattr("tuner.store.reader.writing", dying)
    calm = tuner.race(make_study(tmp_path / "calm"))
    rng, deaths = random.Random(1), []
    for patience in itertools.chain([0, 3, 9, 15], (rng.randrange(20, 40 + 3 * n) for n in itertools.count())):
        left = patience
        try:
            found = tuner.race(study)
            break
        except Killed:
            deaths.append(query(study, "SELECT min(race) FROM runs")[0][0])
    assert len(deaths) >= 20
    assert set(deaths) == {None, 1, -1}, "at the start, in tuning and in validation"
    assert (found.params, found.validation["interval"]) == (calm.params, calm.validation["interval"])
    assert counted_runs(study) == counted_runs(calm.path)


def test_configurations_are_never_stored_without_their_plan(study, monkeypatch):
    add = Writer.add_configurations

    def dying(self, texts):
        add(self, texts)
        if len(texts) > 1:
            raise Killed

    monkeypatch.setattr(Writer, "add_configurations", dying)
    with pytest.raises(Killed):
        tuner.race(study)
    assert query(study, "SELECT count(*) FROM configurations") == [(1,)]


def test_sigkill_loses_only_the_run_under_way_and_leaves_no_lock_or_stale_result(study, tmp_path):
    calm = make_study(tmp_path / "calm")
    for folder in study, calm:
        tuner.race(folder, budget="30runs")
    before = stored_runs(study)
    process = start("race", study, "--budget", "80runs", on_call=f"21 {HANG}")
    wait_until(Path("hanging").exists)
    assert status_of(Folder(study))["state"] == "running"
    with pytest.raises(tuner.InputError, match="another process"):
        tuner.race(study)
    process.kill()
    finish(process)
    assert stored_runs(study) == before + 20
    assert not (study / "tuned.json").exists()
    assert read(study / "tuned.previous.json")["spent"]["runs"] == 30
    assert status_of(Folder(study))["state"] == "stopped"
    assert tuner.race(study, jobs=2).params == tuner.race(calm, budget="80runs").params


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_ends_a_hung_call_and_is_no_failure(study, number):
    child = "import subprocess; subprocess.run(['sh', '-c', ': > hanging; exec sleep 1000'], check=True)"
    process = start("race", study, on_call=f"40 {child}")
    wait_until(Path("hanging").exists)
    os.killpg(process.pid, number)
    code, out, err = finish(process)
    assert code == 128 + number
    assert "unvalidated" in out
    assert "Continue with: tuner race" in err
    assert query(study, "SELECT count(*), max(status) < 2 FROM runs") == [(39, True)]
    assert status_of(Folder(study))["state"] == "interrupted"
    assert tuner.race(study).data["failures"]["failed"] == 0


@pytest.mark.parametrize("code", ["raise KeyboardInterrupt", "os.kill(os.getpid(), 2); import time; time.sleep(1e4)"])
def test_ctrl_c_in_the_validation_writes_the_challenger_unvalidated_and_promotes_nothing(study, monkeypatch, code):
    monkeypatch.setenv("ON_CALL", f"100 {code}")
    with pytest.raises(KeyboardInterrupt):
        tuner.race(study, promote="best.json", seed=1, on_finish="touch told")
    cut = tuner.Result(study)
    assert (cut.verdict, cut.data["interrupted"]) == ("unvalidated", True)
    assert not Path("best.json").exists()
    assert not (study / "told").exists()
    assert tuner.race(study).params == cut.params == read("best.json")["params"]


def test_a_signal_ends_a_function_that_is_stuck_in_native_code(study):
    deadlock = "m = ctypes.create_string_buffer(256); [ctypes.CDLL(None).pthread_mutex_lock(m) for _ in 'ab']"
    process = start("race", study, on_call=f"40 global m, ctypes; import ctypes; open('hanging', 'w'); {deadlock}")
    wait_until(Path("hanging").exists)
    time.sleep(0.3)
    process.terminate()
    code, _, err = finish(process)
    assert (code, read(study / "tuned.json")["spent"]["runs"]) == (128 + signal.SIGTERM, 39)
    assert "does not return" in err


def test_a_full_disk_is_named_and_the_study_continues(study, tmp_path):
    calm = tuner.race(make_study(tmp_path / "calm"))
    fill = f"30 import resource; resource.setrlimit({resource.RLIMIT_FSIZE}, (1000, 1000))"
    code, _, err = finish(start("race", study, on_call=fill))
    assert code == 2
    assert "Is the disk full?" in err
    assert "Traceback" not in err
    assert tuner.race(study).params == calm.params
    assert counted_runs(study) == counted_runs(calm.path)


def test_a_closed_log_does_not_end_the_study(study):
    process = start("race", study, "--budget", "20runs")
    process.stderr.close()
    assert process.wait() == 0
    assert "Verdict" in process.stdout.read()
    process.stdout.close()


def test_a_study_moves_alone_or_with_its_project(tmp_path, monkeypatch):
    project = make_study(tmp_path / "project")
    (project / "study.toml").unlink()
    for number in range(4):
        (project / f"{number}.txt").write_text(str(number))
    monkeypatch.chdir(project)
    options = {"function": lambda params, *_: params["x"], "jobs": 1}
    tuner.race(space="space.toml", instances=[f"{n}.txt" for n in range(4)], budget="20runs", out="a", **options)
    (project / "a").rename(project / "b")
    assert tuner.race("b", budget="25runs", **options).spent["runs"] == 25
    monkeypatch.chdir(tmp_path)
    project.rename(tmp_path / "elsewhere")
    assert tuner.race("elsewhere/b", budget="30runs", **options).spent["runs"] == 30


def test_an_interrupted_extension_keeps_the_last_finished_result(study, monkeypatch):
    first = tuner.race(study, budget="20runs").data
    monkeypatch.setenv("ON_CALL", f"{len(counted_runs(study)) + 5} raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        tuner.race(study, budget="40runs")
    tuner.race(study)
    assert read(study / "tuned.previous.json") == first


def test_a_finished_study_is_left_as_it_is(study):
    tuner.race(study, budget="1s")
    before = (study / "tuned.json").read_bytes(), counted_runs(study)
    tuner.race(study, jobs=2)
    assert ((study / "tuned.json").read_bytes(), counted_runs(study)) == before


def test_the_report_is_written_and_its_failure_loses_nothing(study, with_report, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr("tuner.report.write_report", lambda folder: 1 / 0)
        assert tuner.race(study).validation
    assert "the report was not written" in caplog.text
    tuner.race(study, ablate=True)
    assert "<html" in (study / "report.html").read_text()
    assert (study / "ablation.json").exists()


def test_a_study_of_format_1_is_read_and_extended(tmp_path):
    study = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    (study / "study.sqlite").rename(study / "study.db")
    old, runs = tuner.Result(study), counted_runs(study)
    assert (old.verdict, old.spent["runs"]) == ("better", 60)
    assert tuner.race(study).data == old.data
    assert tuner.race(study, budget="90runs").spent["runs"] == 90
    assert set(runs) < set(counted_runs(study))


@pytest.mark.parametrize(("damage", "message"), [("version", "Upgrade the tuner"), ("text", "damaged")])
def test_a_store_that_cannot_be_read_is_named_and_kept(tmp_path, damage, message):
    study = make_study(tmp_path / "study", STUDY.replace("80runs", "5runs"))
    tuner.race(study)
    if damage == "version":
        query(study, "PRAGMA user_version = 3")
    else:
        (study / "study.db").write_text("no database " * 100)
    with pytest.raises(tuner.InputError, match=message):
        tuner.race(study, budget="9runs")
    assert (study / "tuned.json").exists()


def test_a_function_may_end_processes_of_its_own(study):
    pool = "with __import__('multiprocessing').get_context('fork').Pool(1) as pool: pool.apply(abs, [1])"
    code, _, said = finish(start("race", study, "--no-report", on_call=f"5 for _ in range(20):\n {pool}"))
    assert code == 0, said
    assert query(study, "SELECT count(*) FROM runs WHERE race > 0 AND status < 2") == [(80,)]
