from studies.papers.shared.command import main
from studies.papers.textbook import PARTS

main("textbook", PARTS)
