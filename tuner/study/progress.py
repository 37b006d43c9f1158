"""What a running study tells whoever watches it."""

from tuner.definition.setup import Setup
from tuner.search.loop import Search
from tuner.search.race import Race
from tuner.study.clock import Clock
from tuner.study.folder import Folder
from tuner.validation.trials import Trials


class Progress:
    """Shows nothing. The command line overrides what it displays."""

    def started(self, folder: Folder, setup: Setup, search: Search, clock: Clock) -> None: ...

    def estimated(self, best: int) -> None:
        """The configuration with this number is the best so far."""

    def progressed(self, race: Race) -> None:
        """A block has ended."""

    def stopped(self) -> None:
        """No more runs follow."""

    def ended(self, race: Race) -> None: ...

    def validating(self, trials: Trials | None) -> None:
        """The validation starts, or one of its rounds has ended."""
