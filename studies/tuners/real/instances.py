"""The text of each family's instances. They draw on `random.random` alone, which Python keeps the same for a seed."""

from collections.abc import Iterable, Sequence
from random import Random

Row = tuple[Iterable[tuple[int, int]], int]
"""The (column, weight) pairs of a constraint, and the limit of their sum."""


def formula(seed: int, variables: int = 175, clauses: int = 790) -> str:
    """Uniform 3-SAT above the threshold, so mostly unsatisfiable."""
    rng = Random(seed)
    lines = [f"p cnf {variables} {clauses}"]
    while len(lines) <= clauses:
        clause = [_between(rng, 1, variables) for _ in range(3)]
        if len(set(clause)) == 3:
            lines.append(" ".join(str(v if rng.random() < 0.5 else -v) for v in clause) + " 0")
    return "\n".join(lines) + "\n"


def auction(seed: int, side: int = 5, bids: int = 80) -> str:
    """Winner determination: goods lie on a torus, and each bid is for a connected region of them."""
    rng = Random(seed)
    values = [_between(rng, 1, 100) for _ in range(side * side)]
    regions = [_region(rng, side) for _ in range(bids)]
    prices = [round(sum(values[g] * (0.8 + 0.4 * rng.random()) for g in r) + 10 * len(r) ** 1.2) for r in regions]
    wanted = sorted({good for region in regions for good in region})
    return _packing(prices, [([(b, 1) for b, region in enumerate(regions) if good in region], 1) for good in wanted])


def knapsack(seed: int, resources: int = 4, items: int = 28) -> str:
    """A knapsack with several resources, whose profits follow the weights."""
    rng = Random(seed)
    weights = [[_between(rng, 1, 100) for _ in range(items)] for _ in range(resources)]
    profits = [sum(item) // resources + _between(rng, 1, 50) for item in zip(*weights, strict=True)]
    return _packing(profits, [(enumerate(row), sum(row) // 2) for row in weights])


def job_shop(seed: int, jobs: int = 8, machines: int = 8) -> str:
    """A line for each job: every machine in a random order, each followed by a duration of 1 to 99."""
    rng = Random(seed)
    orders = [sorted(range(machines), key=lambda _: rng.random()) for _ in range(jobs)]
    return "".join(" ".join(f"{machine} {_between(rng, 1, 99)}" for machine in order) + "\n" for order in orders)


def cities(seed: int, count: int = 400) -> str:
    """Uniform points in a square, in TSPLIB's format."""
    rng = Random(seed)
    points = "".join(f"{n} {_between(rng, 0, 99_999)} {_between(rng, 0, 99_999)}\n" for n in range(1, count + 1))
    head = f"NAME : uniform{seed}\nTYPE : TSP\nDIMENSION : {count}\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    return f"{head}NODE_COORD_SECTION\n{points}EOF\n"


def _between(rng: Random, low: int, high: int) -> int:
    return low + int(rng.random() * (high - low + 1))


def _region(rng: Random, side: int) -> list[int]:
    goods = [_between(rng, 0, side * side - 1)]
    while len(goods) < 2 or rng.random() < 0.8:
        row, column = divmod(goods[_between(rng, 0, len(goods) - 1)], side)
        down, right = ((0, 1), (1, 0), (0, -1), (-1, 0))[_between(rng, 0, 3)]
        if (good := (row + down) % side * side + (column + right) % side) not in goods:
            goods.append(good)
    return goods


def _packing(profits: Sequence[int], rows: Sequence[Row]) -> str:
    """A binary program in the LP format."""

    def total(terms: Iterable[tuple[int, int]]) -> str:
        return " + ".join(f"{weight} x{column}" for column, weight in terms)

    lines = ["Maximize", f" profit: {total(enumerate(profits))}", "Subject To"]
    lines += [f" c{number}: {total(terms)} <= {limit}" for number, (terms, limit) in enumerate(rows)]
    return "\n".join([*lines, "Binary", *(f" x{column}" for column in range(len(profits))), "End", ""])
