"""What a batch system does to a study: it limits its cores, and suspends it."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.tuner.overnight.support import finish, make_study, query, start, wait_until
from tuner.cores import quotas, usable_cores

PAUSE = 6.0
SOLVER = "[ -e began ] && exit 0\n: > began\nwhile [ ! -e continued ]; do sleep 0.05; done\n"
FUNCTION = """
import os, time

def run(params, instance, seed, cutoff):
    if not os.path.exists("began"):
        open("began", "w").close()
        while not os.path.exists("continued"):
            time.sleep(0.05)
    return True
"""


@pytest.mark.parametrize(
    ("groups", "mount", "files", "expected"),
    [
        ("0::/a/b", "/ {} rw - cgroup2 cgroup2 rw", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, [3]),
        ("0::/pod/c", "/pod {} rw shared:9 - cgroup2 none rw", {"c/cpu.max": "50000 100000"}, [1]),
        ("0::/a", "/ {} rw - cgroup2 cgroup2 rw", {"b/cpu.max": "100000 100000"}, []),
        (
            "3:cpuset:/x\n2:cpu,cpuacct:/a",
            "/ {} rw - cgroup cgroup rw,cpu,cpuacct",
            {"a/cpu.cfs_quota_us": "400", "a/cpu.cfs_period_us": "100", "cpu.cfs_quota_us": "-1", "x/cpu.max": "1 1"},
            [4],
        ),
    ],
)
def test_the_quotas_of_a_cgroup_and_of_those_above_it(tmp_path, groups, mount, files, expected):
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(f"1 0 0:1 / / rw - ext4 disk rw\n2 1 0:2 {mount.format(tmp_path / 'fs')}\n")
    for name, text in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(text)
    assert list(quotas(tmp_path)) == expected


def test_the_smallest_limit_counts(monkeypatch):
    monkeypatch.setattr("tuner.cores.cpu_count", lambda: 64)
    monkeypatch.setattr("tuner.cores.quotas", lambda process: [16, 8])
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    assert usable_cores() == 8
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert usable_cores() == 4


@pytest.mark.parametrize(
    ("target", "stop"),
    [
        ('command = "sh solver {params}"\njobs = 1', signal.SIGTSTP),
        ('function = "f.py:run"\njobs = 1', signal.SIGSTOP),
        ('function = "f.py:run"\njobs = 2', signal.SIGSTOP),
    ],
)
def test_a_suspension_neither_fails_a_run_nor_counts_as_its_time(tmp_path, monkeypatch, target, stop):
    text = 'space = "space.toml"\ninstances = [1, 2]\ntest = []\ncost = "wall"\ncutoff = "5s"\ntimeout = "5s"\n'
    study = make_study(tmp_path / "study", f'{text}budget = "6runs"\n{target}')
    (study / "solver").write_text(SOLVER)
    (study / "f.py").write_text(FUNCTION)
    monkeypatch.chdir(study)
    process = start("race", study, "--no-report")
    wait_until(lambda: Path("began").exists() or process.poll() is not None)
    job = [process.pid, *(child.pid for child in psutil.Process(process.pid).children(recursive=True))]
    for number, pause in (stop, PAUSE), (signal.SIGCONT, 0.3):
        for pid in job:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        time.sleep(pause)
    Path("continued").touch()
    assert finish(process)[0] == 0
    assert query(study, f"SELECT count(*) FROM runs WHERE detail != '' OR cost >= 5 OR wall >= {PAUSE}") == [(0,)]
