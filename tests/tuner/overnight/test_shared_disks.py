"""Readers and locks, where a file system lacks locks or another machine has the study."""

import errno
import fcntl
import json
import os
import shutil
import signal
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import tuner
from tests.tuner.overnight.support import counted_runs, finish, query, start, wait_until
from tuner import locks
from tuner.overnight.status import status_of
from tuner.report import write_report
from tuner.store import snapshot
from tuner.store.folder import Folder
from tuner.store.reader import Reader

KILL = "30 os.kill(os.getpid(), 9)"


def contents(folder):
    return {file.name: (file.stat().st_mtime_ns, file.read_bytes()) for file in folder.iterdir() if file.is_file()}


def claim_elsewhere(lock, age=0.0):
    claim = lock.with_name(f"{lock.name}.claim")
    claim.write_text(json.dumps(["node7", "boot", 4321, 1.0, "token"]))
    os.utime(claim, (time.time() - age,) * 2)
    lock.touch()
    return claim


@pytest.fixture
def no_locks(monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(fcntl, "lockf", unsupported)


def test_a_reader_sees_the_runs_in_the_log_and_changes_no_file(study):
    assert finish(start("race", study, on_call=KILL))[0] == -9
    before = contents(study)
    with Reader(study / "study.db") as store:
        assert len(list(store.all_runs())) == 29
    assert finish(start("export", study, "--format", "csv"))[1].count("\n") == 30
    assert contents(study) == before
    assert before["study.db-wal"][1]


@pytest.mark.parametrize("step", [0, 1])
def test_a_copy_is_whole_although_the_log_starts_over_meanwhile(tmp_path, monkeypatch, step):
    store, copy, copyfile, calls = tmp_path / "study.db", tmp_path / "copy.db", shutil.copyfile, []
    with closing(sqlite3.connect(store, isolation_level=None)) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; CREATE TABLE a (x); CREATE TABLE b (x)")

        def overtaken(source, target):
            copyfile(source, target)
            if len(calls) == step:
                writer.executescript("INSERT INTO a VALUES (1); PRAGMA wal_checkpoint; INSERT INTO b VALUES (1)")
            calls.append(source)

        monkeypatch.setattr(shutil, "copyfile", overtaken)
        snapshot.copy_store(store, copy)
    with closing(sqlite3.connect(copy)) as reader:
        assert reader.execute("SELECT * FROM a, b").fetchall() == [(1, 1)]


def test_the_report_of_a_read_only_study_goes_to_the_current_folder(study, monkeypatch):
    tuner.race(study, budget="20runs", report=False)
    before, access = contents(study), os.access
    monkeypatch.setattr(os, "access", lambda path, mode: access(path, mode) and (path, mode) != (study, os.W_OK))
    assert write_report(study) == Path(f"{study.name}-report.html")
    assert "<html" in Path(f"{study.name}-report.html").read_text()
    assert contents(study) == before


def test_without_locks_a_study_is_guarded_and_goes_on_after_a_kill(study, no_locks):
    alone = tuner.race(shutil.copytree(study, study.with_name("alone")), report=False)
    process = start("race", study, on_call="30 open('stuck', 'w'); __import__('time').sleep(999)")
    try:
        wait_until(Path("stuck").exists)
        assert status_of(Folder(study))["state"] == "running"
        with pytest.raises(tuner.InputError, match=f"another process .* process {process.pid} on"):
            tuner.race(study)
    finally:
        process.kill()
        finish(process)
    assert status_of(Folder(study))["state"] == "stopped"
    assert tuner.race(study, report=False).params == alone.params
    assert counted_runs(study) == counted_runs(alone.path)


def test_a_study_that_another_machine_runs_is_refused(study):
    claim, over = claim_elsewhere(study / ".lock"), threading.Event()

    def renew():
        while not over.wait(0.05):
            claim.touch()

    threading.Thread(target=renew).start()
    try:
        assert status_of(Folder(study))["state"] == "running"
        with pytest.raises(tuner.InputError, match="process 4321 on node7"):
            tuner.race(study)
    finally:
        over.set()


def test_after_a_kill_on_another_machine_the_study_waits_and_goes_on_in_new_files(study):
    assert finish(start("race", study, on_call=KILL))[0] == -9
    claim = claim_elsewhere(study / ".lock", age=locks.LEASE_SECONDS - 2)
    lapses = claim.stat().st_mtime + locks.LEASE_SECONDS
    with (study / "study.db-wal").open("r+b") as log, (study / "study.db").open("r+b") as store, Folder(study).locked():
        assert time.time() >= lapses
        for file in log, store:  # as a process would that was only suspended
            file.write(b"late")
            file.flush()
    assert query(study, "SELECT count(*) FROM runs") == [(29,)]
    assert not claim.exists()


@pytest.mark.parametrize("terminated", [False, True])
def test_a_process_that_was_taken_for_dead_ends_without_writing(study, monkeypatch, terminated):
    sleeper = start("race", study, on_call="30 os.kill(os.getpid(), __import__('signal').SIGSTOP)")
    try:
        wait_until(lambda: psutil.Process(sleeper.pid).status() == "stopped")
        os.utime(study / ".lock.claim", (0, 0))
        monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)
        monkeypatch.setattr("socket.gethostname", lambda: "node7")
        result = tuner.race(study, budget="100runs")
        if terminated:
            sleeper.terminate()
    finally:
        sleeper.send_signal(signal.SIGCONT)
    code, _, said = finish(sleeper)
    assert (code, "on node7 took" in said) == (2, True)
    assert tuner.Result(study).data == result.data
    assert query(study, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize("text", ["", "[1, 2", "null", '["a", "b", "c", 1, 2]'])
def test_a_damaged_claim_lapses_too(tmp_path, text):
    claim = claim_elsewhere(tmp_path / "lock")
    claim.write_text(text)
    os.utime(claim, (0, 0))
    with locks.locked(tmp_path / "lock", 0, ""):
        assert locks.is_locked(tmp_path / "lock")
    assert not locks.is_locked(tmp_path / "lock")
