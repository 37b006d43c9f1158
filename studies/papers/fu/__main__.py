from studies.papers.fu import PARTS
from studies.papers.shared.command import main

main("fu", PARTS)
