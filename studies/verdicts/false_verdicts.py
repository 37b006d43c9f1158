"""How often an equal challenger is called better: python -m studies.verdicts.false_verdicts"""

from studies.overnight.common import publish
from studies.verdicts.simulation import COSTS, WORLDS, Split

INSTANCES = (1, 2, 3, 5, 6, 7, 10, 20, 50, 100)
STUDIES = 1000


def better_share(world: str, cost: str, instances: int, studies: int = STUDIES) -> float:
    """Each study has a test split of its own, and 40 blocks or one and a half rounds."""
    splits = (Split(WORLDS[world], COSTS[cost], instances, seed) for seed in range(studies))
    verdicts = [split.validate(max(40, instances * 3 // 2)).compare(0, 1).verdict for split in splits]
    return verdicts.count("better") / studies


if __name__ == "__main__":
    publish(
        {"cost": cost, "set": world} | {str(n): f"{better_share(world, cost, n):.1%}" for n in INSTANCES}
        for cost in COSTS
        for world in WORLDS
    )
