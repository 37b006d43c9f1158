"""Targets that cost next to nothing, so that the tuner alone is measured."""

import math
import random
import time
from typing import Any


def instant(params: dict[str, Any], instance: str, seed: int, cutoff: float) -> float | None:
    distance = (params["x"] - 0.7) ** 2 + (params["y"] - 0.3) ** 2
    mean = 100 * (1 + int(instance) % 7) * math.exp(4 * distance + 0.5 * (params["kind"] == "a"))
    cost = math.ceil(mean * random.Random(f"{params} {instance} {seed}").expovariate(1))
    return cost if cost <= cutoff else None


def sleepy(params: dict[str, Any], instance: str, seed: int, cutoff: float) -> float | None:
    time.sleep(0.02)
    return instant(params, instance, seed, cutoff)
