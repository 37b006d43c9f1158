"""Flips a second, flips to a solution, and what a charged step takes."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev

from solvers import Formula, Solver, catalog, kernels, read_dimacs
from solvers.engine.axes import Kernel
from solvers.engine.layout import layout_of
from solvers.recipes import RECIPES
from solvers.search import Search
from studies.speed import peers
from studies.speed.formulas import MILLION, PAPER, SMALL, Shape, formula

Row = dict[str, str | float | None]
ROUNDS = 3


def _rate(run: Callable[[int, int], tuple[float, float]], steps: int, seed: int) -> float:
    """Steps a second over `steps` steps. A run that finds a model is followed by one with another seed."""
    done = seconds = 0.0
    for attempt in itertools.count(1):
        more, took = run(1000 * seed + attempt, steps - int(done))
        done, seconds = done + more, seconds + took
        if done >= steps:
            break
    return done / seconds


def _ours(
    subject: Formula, name: str, kernel: Kernel | None = None, **params: object
) -> Callable[[int, int], tuple[float, float]]:
    name, values = catalog.resolve(name, subject.longest_clause, catalog.check(name, params))

    def run(seed: int, steps: int) -> tuple[float, float]:
        answer = Search(subject, RECIPES[name](layout_of(subject), values), seed, False, kernel).advance(steps)
        return answer.steps, answer.seconds

    return run


def _in_turns(contenders: dict[str, Callable[[int], float]], rounds: int) -> dict[str, float]:
    """Taking turns lets a change in the machine's speed hit all alike."""
    results = [{name: measure(seed) for name, measure in contenders.items()} for seed in range(1, rounds + 1)]
    return {name: median(result[name] for result in results) for name in contenders}


def flip_rates(folder: Path) -> Iterator[Row]:
    for shape in (*PAPER, MILLION):
        flips, file = 2_000_000 if shape.k == 3 else 1_000_000 if shape.k == 5 else 400_000, shape.file(folder)
        contenders = {name: partial(_rate, _ours(formula(shape), name), flips) for name in ("probsat", "walksat")}
        if peers.PROBSAT:
            contenders["C"] = partial(_rate, partial(peers.probsat, file, shape.k), flips)
        if peers.YALSAT:
            contenders["YalSAT"] = partial(peers.yalsat_rate, file, seconds=4 if shape is MILLION else 0.4)
        rates = _in_turns(contenders, ROUNDS if shape is MILLION else 5)
        yield {
            "formula, variables": str(shape),
            "C probSAT": rates["C"] / 1e6 if peers.PROBSAT else None,
            "YalSAT": rates["YalSAT"] / 1e6 if peers.YALSAT else None,
            "`probsat`": rates["probsat"] / 1e6,
            "`walksat`": rates["walksat"] / 1e6,
            "`probsat` / C": rates["probsat"] / rates["C"] if peers.PROBSAT else None,
        }


def kernel_rates() -> Iterator[Row]:
    for shape in (SMALL, *PAPER[:2], Shape(3, 100_000, 4.2), Shape(4, 2000, 9.8), *PAPER[2:]):
        subject = formula(shape)
        found = kernels.candidates(layout_of(subject), with_make=False)
        runs = {name: _ours(subject, "probsat", kernel) for name, kernel in found.items()}
        runs |= {"with make": _ours(subject, "probsat", cm=0.9), "`walksnc`": _ours(subject, "walksnc")}
        rates = _in_turns({name: partial(_rate, run, 300_000) for name, run in runs.items()}, ROUNDS)
        chosen = next(name for name, kernel in found.items() if kernel is kernels.fastest(layout_of(subject), False))
        columns = ("slots", "pairs", "sums", "planes", "counts", "with make", "`walksnc`")
        millions = {name: rates[name] / 1e6 if name in rates else None for name in columns}
        yield {"formula, variables": str(shape), "chosen": chosen, **millions}


def charged_steps() -> Iterator[Row]:
    """With tries of one flip, nearly every step of a run is a charged one."""
    brief = {"restart": "fixed", "interval": 0.001}
    works: dict[str, tuple[str, dict[str, object]]] = {
        "restart": ("walksat", brief),
        "allocation": ("walksat-vav", brief),
        "beliefs": ("beta-walksat", brief),
        "GA": ("walksat-ga", {**brief, "ga_generations": 100, "generations": 1}),
        "ant colony": ("walksat-ga", {**brief, "ga_generations": 0}),
    }
    for shape in (Shape(3, 100, 5.5), SMALL, *PAPER):
        runs = {work: _ours(formula(shape), name, None, **params) for work, (name, params) in works.items()}
        runs["flip"] = _ours(formula(shape), "walksat")
        rates = _in_turns({work: partial(_rate, run, 500_000) for work, run in runs.items()}, ROUNDS)
        yield {"formula, variables": str(shape), **{work: rates["flip"] / rates[work] for work in works}}


def flips_to_solution(uf250: Path) -> Iterator[Row]:
    """Geometric means, paired by file. Our runs are cheap, so there are more of them."""
    limit, solver, ours, theirs = 100_000_000, Solver("probsat"), [], []
    for index, file in enumerate(sorted(uf250.iterdir())):
        subject = read_dimacs(file)
        ours.append(fmean(math.log(solver.solve(subject, seed, limit).flips) for seed in range(60)))
        seeds = range(20 * index + 1, 20 * index + 21)
        theirs.append(fmean(math.log(peers.probsat(file, 3, seed, limit)[0]) for seed in seeds))
    differences = [one - other for one, other in zip(ours, theirs, strict=True)]
    mean, margin = fmean(differences), 1.98 * stdev(differences) / math.sqrt(len(differences))
    yield {
        "files": len(ours),
        "C probSAT": round(math.exp(fmean(theirs))),
        "`probsat`": round(math.exp(fmean(ours))),
        "ratio": math.exp(mean),
        "95% interval": f"{math.exp(mean - margin):.2f} to {math.exp(mean + margin):.2f}",
    }
