"""How often simulated challengers are promoted: python -m studies.overnight.promotion"""

import numpy as np

from studies.overnight.common import publish
from tuner.runs import Measure, Outcome, Status
from tuner.overnight.promotion import STRICTEST_ATTEMPT, confidence
from tuner.validation.verdict import Estimates
from tuner.validation.trials import Trials

MEASURE = Measure("steps", 1e6)
MONTH = 30
SPLITS = 40


class Split:
    """Test instances that stay the same. Their hardness is lognormal, and run lengths are exponential."""

    def __init__(self, instances: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._live = 3000 * rng.lognormal(0, 1.5, instances)

    def night(self, speedup: float, blocks: int) -> Estimates:
        """A new challenger, which suits some instances better than others, against the live configuration."""
        rng, count = self._rng, len(self._live)
        suits = rng.lognormal(-(0.2**2) / 2, 0.2, count)
        instances = np.arange(blocks) % count
        costs = rng.exponential(np.stack([self._live * suits / speedup, self._live], axis=1)[instances])
        return Estimates(
            Trials([1, 0], instances.tolist(), [list(map(_outcome, row)) for row in costs.tolist()]), MEASURE
        )


def _outcome(cost: float) -> Outcome:
    return Outcome(Status.SOLVED if cost <= MEASURE.cutoff else Status.UNSOLVED, min(cost, MEASURE.cutoff), 0.0)


def passes(night: Estimates, attempt: int) -> bool:
    return night.compare(0, 1, confidence(attempt)).verdict == "better"


def measure(instances: int, blocks: int) -> dict[str, object]:
    rng = np.random.default_rng([instances, blocks])
    first, month, fast, fast_late = [], [], [], []
    for split in (Split(instances, rng) for _ in range(SPLITS)):
        nights = [split.night(1, blocks) for _ in range(MONTH)]
        lucky = [attempt for attempt, night in enumerate(nights, 1) if passes(night, 1)]
        first.append(len(lucky) / MONTH)
        month.append(any(passes(nights[attempt - 1], attempt) for attempt in lucky))
        for night in (split.night(2, blocks) for _ in range(5)):
            fast.append(passes(night, 1))
            fast_late.append(passes(night, STRICTEST_ATTEMPT))
    shares = {
        "equal, attempt 1": first,
        f"equal, ever in {MONTH} nights": month,
        "twice as fast, attempt 1": fast,
        f"twice as fast, attempt {STRICTEST_ATTEMPT}+": fast_late,
    }
    return {"instances": instances, "blocks": blocks} | {name: f"{np.mean(s):.1%}" for name, s in shares.items()}


if __name__ == "__main__":
    publish([measure(*size) for size in ((10, 500), (50, 100), (50, 500))])
