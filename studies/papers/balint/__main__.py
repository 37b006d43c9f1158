from studies.papers.balint import PARTS
from studies.papers.shared.command import main

main("balint", PARTS)
