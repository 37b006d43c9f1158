from studies.papers.presets import PARTS
from studies.papers.shared.command import main

main("presets", PARTS)
