"""The memory of a long study: python -m studies.overnight.soak [MINUTES]"""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from studies.overnight.common import HERE, MODEL, publish, result_of, start
from tuner.store.folder import Folder, read_heartbeat

SAMPLES = 10


def main(minutes: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        study, began, rows = Path(scratch), time.monotonic(), []
        target = "--function", f"{HERE / 'model.py'}:sleepy"
        process = start(*MODEL, *target, "--budget", f"{minutes}m", "--jobs", 2, "--out", study)
        tuner = psutil.Process(process.pid)
        for sample in range(SAMPLES):
            time.sleep(max(0.0, began + 60 * minutes * (sample + 0.5) / SAMPLES - time.monotonic()))
            with suppress(psutil.Error):
                beat = read_heartbeat(Folder(study))
                rows.append(
                    {
                        "minute": f"{(time.monotonic() - began) / 60:.0f}",
                        "phase": beat["phase"],
                        "runs": f"{beat['runs']:,}",
                        "tuner, MB": round(tuner.memory_info().rss / 2**20),
                        "workers, MB": round(sum(child.memory_info().rss for child in tuner.children()) / 2**20),
                        "open files": tuner.num_fds(),
                        "threads": tuner.num_threads(),
                    }
                )
        verdict = result_of(process, study)["verdict"]
        print(f"Ended after {time.monotonic() - began:.0f} s, verdict {verdict}.")
    publish(rows)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 20.0)
