"""How often simulated challengers are promoted: python -m studies.verdicts.promotion"""

from statistics import fmean

from studies.overnight.common import publish
from studies.verdicts.simulation import COSTS, Split, World
from tuner.overnight.promotion import STRICTEST_ATTEMPT, confidence
from tuner.validation.verdict import Estimates

WORLD = World(skew=1.5)
MONTH = 30
SPLITS = 100
SIZES = ((3, 500), (6, 500), (10, 500), (50, 100), (50, 500))


def passes(night: Estimates, attempt: int) -> bool:
    return night.compare(0, 1, confidence(attempt)).verdict == "better"


def rates(instances: int, blocks: int) -> dict[str, object]:
    first, late, month, fast, fast_late = [], [], [], [], []
    for seed in range(SPLITS):
        split = Split(WORLD, COSTS["steps"], instances, seed)
        nights = [split.validate(blocks) for _ in range(MONTH)]
        lucky = [
            attempt for attempt, night in enumerate(nights, 1) if passes(night, 1)
        ]  # no stricter level passes more
        first.append(len(lucky) / MONTH)
        late.append(sum(passes(nights[attempt - 1], STRICTEST_ATTEMPT) for attempt in lucky) / MONTH)
        month.append(any(passes(nights[attempt - 1], attempt) for attempt in lucky))
        night = split.validate(blocks, speedup=2)
        fast.append(passes(night, 1))
        fast_late.append(passes(night, STRICTEST_ATTEMPT))
    return {
        "test instances": instances,
        "blocks": blocks,
        "equal, attempt 1": f"{fmean(first):.1%}",
        f"equal, attempt {STRICTEST_ATTEMPT}+": f"{fmean(late):.2%}",
        f"equal, ever in {MONTH} nights": f"{fmean(month):.0%}",
        "twice as fast, attempt 1": f"{fmean(fast):.0%}",
        f"twice as fast, attempt {STRICTEST_ATTEMPT}+": f"{fmean(fast_late):.0%}",
    }


if __name__ == "__main__":
    publish(rates(*size) for size in SIZES)
