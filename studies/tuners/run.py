"""Runs tuners on scenarios and scores their choices. Rows that exist are skipped.

python -m studies.tuners.run --scenarios 3sat qhid --tuners ours irace --divisors 1 3 10 --repeats 40
"""

import argparse
import itertools
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from studies.tuners import ours, results
from studies.tuners.measure import Choice, Score, score
from studies.tuners.peers import irace, random_search, smac, tpe
from studies.tuners.results import Row
from studies.tuners.scenarios import SCENARIOS, Scenario

TUNERS: dict[str, Callable[[Scenario, int, int], Choice]] = {
    "default": lambda scenario, budget, repeat: Choice(scenario.default(repeat), 0, 0),
    "random": random_search.tune,
    "optuna": tpe.tune,
    "irace": partial(irace.tune, capping=False),
    "irace-capping": partial(irace.tune, capping=True),
    "smac": smac.tune,
    **{name: partial(ours.tune, **switches) for name, switches in ours.VARIANTS.items()},
}


def run(
    scenarios: Sequence[Scenario], tuners: Sequence[str], divisors: Sequence[int], repeats: int, folder: Path
) -> Iterator[Row]:
    """Repeats are the outer loop, so that stopping early leaves all cells about equally full."""
    known = results.read(folder, Row)
    done = {row[:4] for row in known}
    scores = {(row.scenario, row.params): Score(row.par10, row.noise) for row in known}
    for repeat, scenario, tuner, divisor in itertools.product(range(1, repeats + 1), scenarios, tuners, divisors):
        key = scenario.name, tuner, scenario.budget // divisor, repeat
        if key in done:
            continue
        choice = TUNERS[tuner](scenario, scenario.budget // divisor, repeat)
        params = json.dumps(choice.params, sort_keys=True, separators=(",", ":"))
        par10, noise = scores.get((scenario.name, params)) or score(scenario, choice.params)
        scores[scenario.name, params] = Score(par10, noise)
        row = Row(*key, round(par10, 1), round(noise, 3), choice.steps, choice.runs, params, choice.note)
        results.append(folder, row)
        done.add(key)
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description="Run tuners on scenarios and score their choices.")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--tuners", nargs="+", choices=TUNERS, default=["ours"])
    parser.add_argument("--divisors", nargs="+", type=positive, default=[1], help="3 is a third of the budget")
    parser.add_argument("--repeats", type=positive, default=40)
    parser.add_argument("--results", type=Path, default=results.RESULTS, help="the folder to append to")
    options = parser.parse_args()
    scenarios = [SCENARIOS[name] for name in options.scenarios]
    try:
        for row in run(scenarios, options.tuners, options.divisors, options.repeats, options.results):
            print(*row[:4], f"PAR10 {row.par10:.0f} after {row.runs} runs", row.note, file=sys.stderr)
    except (OSError, RuntimeError, ValueError) as error:
        parser.exit(2, f"{error}\n")


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


if __name__ == "__main__":
    main()
