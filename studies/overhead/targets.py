"""Functions whose steps follow probSAT's pattern, and which spend their time in different ways."""

import math
import random
import time
from collections.abc import Mapping

Params = Mapping[str, float]


def free(params: Params, instance: int, seed: int, cutoff: float) -> float | None:
    ridge = params["x"] + 0.5 * params["y"] - 0.7
    mean = 1e3 * 1.1**instance * math.exp(10 * ridge**2 + (params["y"] - 0.4) ** 2 + (params["z"] - 0.6) ** 2)
    steps = math.ceil(mean * _draw(params, seed))
    return steps if steps <= cutoff else None


def busy(params: Params, instance: int, seed: int, cutoff: float) -> float | None:
    """2 ms of CPU time."""
    end = time.thread_time() + 0.002
    steps = free(params, instance, seed, cutoff)
    while time.thread_time() < end:
        pass
    return steps


def sleepy(params: Params, instance: int, seed: int, cutoff: float) -> float | None:
    """Exponential with a mean of 0.1 s, so that most blocks hold a slow run."""
    time.sleep(0.1 * _draw(params, -seed))
    return free(params, instance, seed, cutoff)


def _draw(params: Params, seed: int) -> float:
    return random.Random(hash((*params.values(), seed))).expovariate(1)


def wide_space(count: int) -> str:
    """Reals, integers and switches in turn."""
    kinds = "real = [0.0, 1.0], default = 0.3", "integer = [1, 100], default = 10", "choice = [0, 1], default = 0"
    return "[parameters]\n" + "".join(f"p{index} = {{ {kinds[index % 3]} }}\n" for index in range(count))


def wide(params: Params, instance: int, seed: int, cutoff: float) -> float | None:
    """Takes no time. Four parameters matter."""
    effect = 3 * (params["p0"] - 0.8) ** 2 + params["p31"] / 100 - 0.3 * params["p62"] + 0.5 * params["p92"]
    steps = 1e4 * (1 + instance / 10) * math.exp(effect) * random.Random(seed).lognormvariate(0, 0.3)
    return steps if steps <= cutoff else None
