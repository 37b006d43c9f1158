from studies.papers.beta import PARTS
from studies.papers.shared.command import main

main("beta", PARTS)
