"""How much of a 60 s budget a study takes, from start to exit: python -m studies.overnight.deadline"""

import tempfile
import time
from pathlib import Path

from studies.overnight.common import HERE, MODEL, publish, result_of, start

SLOW = ["--command", "sh -c 'sleep 1; echo cost $1' sh {x} {y} {kind}", "--read-cost", r"cost (\S+)"]
CASES = {
    "probSAT on 3sat250": ["--space", "probsat"],
    "a function, 20 ms a run, 1 job": [*MODEL, "--function", f"{HERE / 'model.py'}:sleepy", "--jobs", "1"],
    "a command, 1 s a run, 2 jobs": [*MODEL[:4], *SLOW, "--cost", "quality", "--jobs", "2"],
}


def measure(name: str, study: Path) -> dict[str, object]:
    began = time.monotonic()
    result = result_of(start(*CASES[name], "--budget", "60s", "--out", study), study)
    return {
        "target": name,
        "seconds": f"{time.monotonic() - began:.1f}",
        "test blocks": f"{result['validation']['blocks']:,}" if result["validation"] else 0,
        "verdict": result["verdict"],
        "report": "yes" if (study / "report.html").exists() else "no",
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        publish([measure(name, Path(scratch) / str(number)) for number, name in enumerate(CASES)])
