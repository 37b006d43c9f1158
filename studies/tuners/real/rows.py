"""A result on a real scenario. The folders `surrogate`, `live` and `confirmed` each hold one CSV for each tuner."""

from pathlib import Path
from typing import NamedTuple

RESULTS = Path(__file__).parent / "results"


class Row(NamedTuple):
    scenario: str
    tuner: str
    budget: int
    """In default runs."""
    repeat: int
    gain: float
    """The default's PAR10 or tour length on the test instances, over the choice's."""
    changed: int
    """The number of changes."""
    spent: float
    """In default runs."""
    runs: int
    changes: str
    """As JSON."""
    note: str = ""
