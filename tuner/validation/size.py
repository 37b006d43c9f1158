"""How many blocks a validation gets. That never depends on who is ahead, which would bias the verdict."""

import math

from tuner.costs import Cost

LEAST_BLOCKS, MOST_BLOCKS = 20, 20_000
BLOCKS_FOR_PROMOTION = 500
"""Enough to show a gain of a factor of two, where run times are exponential."""
USUAL_SHARE, SHARE_FOR_PROMOTION = 0.5, 5.0
"""Without a clock: what the validation may take, as a multiple of what the tuning took."""


def rounds(cost: Cost, instances: int, deterministic: bool) -> int:
    """The most blocks for each instance, on average. Even a deterministic target's time differs from run to run."""
    return 1 if (deterministic and cost.is_reported) or not instances else math.ceil(MOST_BLOCKS / instances)


def wanted_blocks(promoting: bool) -> int:
    return BLOCKS_FOR_PROMOTION if promoting else LEAST_BLOCKS


def is_enough(blocks: int, price: float, tuning_price: float, promoting: bool) -> bool:
    """Whether to end after so many blocks, which took `price` from the budget."""
    share = SHARE_FOR_PROMOTION if blocks < wanted_blocks(promoting) else USUAL_SHARE
    return blocks >= LEAST_BLOCKS and price >= share * tuning_price


def expected_blocks(affordable: float, instances: int, promoting: bool) -> float:
    """Where `is_enough` ends it, if the tuning took as much as so many blocks do."""
    wanted = min(wanted_blocks(promoting), SHARE_FOR_PROMOTION * affordable)
    return max(USUAL_SHARE * affordable, wanted, instances, LEAST_BLOCKS) if instances else 0
