from studies.papers.liu import PARTS
from studies.papers.shared.command import main

main("liu", PARTS)
