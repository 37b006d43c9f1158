"""Kills a study of probSAT 20 times, and compares it with one left alone: python -m studies.overnight.kills"""

import random
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

from studies.overnight.common import publish, query, result_of, start
from tuner.store.folder import Folder, read_heartbeat

OPTIONS = ["--space", "probsat", "--budget", "3e8steps", "--seed", 1]
COUNTED = "SELECT race, configuration, instance, seed, cap, status, cost FROM runs WHERE counted ORDER BY 1, 2, 3, 4, 5"
AT_START, IN_TUNING, IN_VALIDATION = 5, 11, 4


def main(scratch: Path) -> None:
    rng, calm, killed = random.Random(1), scratch / "calm", scratch / "killed"
    expected = result_of(start(*OPTIONS, "--jobs", 2, "--out", calm), calm)
    tuning, total = expected["spent"]["runs"], len(query(calm, COUNTED))
    moments = [0] * AT_START + sorted(rng.sample(range(1, tuning), IN_TUNING))
    moments += sorted(rng.sample(range(tuning + 1, (tuning + total) // 2), IN_VALIDATION))
    phases: Counter[str] = Counter()
    for runs in moments:
        process = start(*OPTIONS, "--jobs", rng.choice([1, 2, 3]), "--out", killed)
        if runs:
            _wait_for(runs, tuning, process, killed)
        else:
            time.sleep(rng.uniform(0.1, 3))
        process.kill()
        beat = read_heartbeat(Folder(killed))
        phase = beat["phase"] if beat.get("pid") == process.pid else "starting"
        phases[phase if process.wait() < 0 else "too late"] += 1
    found = result_of(start(killed), killed)
    row = {"kills": ", ".join(f"{count} {phase}" for phase, count in phases.items()), "runs": f"{total:,}"}
    same = {
        "same params": found["params"] == expected["params"],
        "same interval": found["validation"]["interval"] == expected["validation"]["interval"],
        "same counted runs": query(killed, COUNTED) == query(calm, COUNTED),
    }
    publish([row | {name: "yes" if holds else "NO" for name, holds in same.items()}])
    raise SystemExit(not all(same.values()))


def _wait_for(runs: int, tuning: int, process: "subprocess.Popen[bytes]", study: Path) -> None:
    """Until this process works, and the study has come so far."""
    sql, needed = ("race < 0", runs - tuning) if runs > tuning else ("race > 0 AND counted", runs)
    while process.poll() is None:
        beat = read_heartbeat(Folder(study))
        working = beat.get("pid") == process.pid and beat["phase"] != "starting"
        if working and query(study, f"SELECT count(*) FROM runs WHERE {sql}")[0][0] >= needed:
            return
        time.sleep(0.02)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
