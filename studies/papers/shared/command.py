"""The command line that all the studies share."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

from studies.papers.shared.part import Part
from tuner.errors import InputError

SIZES = ("small", "overnight")


def results_of(study: str, size: str) -> Path:
    return Path(__file__).parents[1] / study / "results" / size


def main(study: str, parts: Sequence[Part], words: Sequence[str] | None = None) -> None:
    names = [part.name for part in parts]
    parser = argparse.ArgumentParser(
        prog=f"python -m studies.papers.{study}", description="Measure the study, and print its tables as Markdown."
    )
    parser.add_argument("--size", choices=SIZES, default="small", help="small takes minutes (the default)")
    parser.add_argument("--parts", nargs="+", choices=names, default=names, help="only these")
    parser.add_argument("--resume", action="store_true", help="measure only the parts that have no results yet")
    parser.add_argument("--jobs", type=int, default=1, help="parallel runs; results in steps do not depend on it")
    parser.add_argument("--results", type=Path, metavar="FOLDER", help=f"in place of {study}/results/SIZE")
    given = parser.parse_args(words)
    if given.jobs < 1:
        parser.error(f"--jobs cannot be {given.jobs}. Give 1 or more.")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("papers").setLevel(logging.INFO)
    folder = given.results or results_of(study, given.size)
    try:
        for part in (part for part in parts if part.name in given.parts):
            if not (given.resume and part.file(folder).exists()):
                part.run(getattr(part, given.size), folder, given.jobs)
            print(f"## {part.name}\n\n{part.table(folder)}\n", flush=True)
    except (InputError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. The sets that were finished are kept, and the part continues from there.\n")
