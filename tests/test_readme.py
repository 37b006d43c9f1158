"""Runs the README's commands as they stand, except for a smaller budget."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_examples_run(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    lines = [line.partition(" #")[0] for block in blocks for line in block.replace("\\\n", " ").splitlines()]
    commands = [
        line for line in lines if line.startswith("tuner ") and (shutil.which("cadical") or "cadical" not in line)
    ]
    assert len(commands) >= 5
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    own_formulas = "tuner instances generate barthel --out uuf200-860"  # they stand in for SATLIB's
    for command in [own_formulas, *commands]:
        races = command.startswith("tuner race")
        done = subprocess.run(
            command + " --budget 40runs" * races,
            shell=True,
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == (10 if command.startswith("tuner solve") else 0), done.stderr
        assert not races or re.search(r"^Verdict: (better|same|worse)\.", done.stdout, re.MULTILINE), done.stdout


def test_links_lead_to_files_and_headings():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / link if link else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                    f"{page.name}: {anchor}"
                )
