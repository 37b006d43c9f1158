"""What the models of run length and of quality have in common."""

from abc import ABC, abstractmethod

import numpy as np

from tuner.search.evidence import Evidence
from tuner.search.problem import Floats, Integers

STRATA = 3


class Effects(ABC):
    """Splits the evidence into an effect of each instance and an effect of each configuration.

    Instances fall into strata from easy to hard. A *site* is one configuration in one stratum, and has an effect
    of its own, because easy and hard instances may prefer different settings.
    """

    own: Floats
    """Each configuration's effect, judged by its own runs alone. Lower is better."""
    site_effects: Floats
    noise_is_known: bool

    def __init__(self, evidence: Evidence) -> None:
        cells = evidence.cells
        self.configurations, self._configuration = np.unique(cells["configuration"], return_inverse=True)
        self._instance: Integers = np.ascontiguousarray(cells["instance"])
        self._instances = evidence.problem.instances
        self._runs: Floats = cells["runs"].astype(float)
        self.runs = self._by_configuration(self._runs)

    def _stratify(self, level: Floats, least_spread: float) -> None:
        """Cut the range of the instances' levels into equal parts, unless they are all much alike."""
        low, high = np.quantile(level[np.unique(self._instance)], [0.05, 0.95])
        edges = np.linspace(low, high, STRATA + 1)[1:-1] if high - low > least_spread else np.empty(0)
        self.stratum: Integers = np.searchsorted(edges, level)
        self.strata = len(edges) + 1
        sites, self._site = np.unique(self._configuration * STRATA + self.stratum[self._instance], return_inverse=True)
        self.site_configuration, self.site_stratum = np.divmod(sites, STRATA)

    def _by_configuration(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._configuration, values), float)

    def _by_instance(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._instance, values, self._instances), float)

    def _by_site(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._site, values), float)

    @abstractmethod
    def observations(self) -> tuple[Floats, Floats]:
        """For each site, a value and a variance that stand for its runs near `site_effects`."""

    @abstractmethod
    def move(self, sites: Integers, effects: Floats) -> bool:
        """Take better estimates for some sites. Returns whether `observations` has settled."""

    @abstractmethod
    def refit_instances(self) -> None:
        """Estimate the instances' effects again, from `site_effects`."""

    @abstractmethod
    def objective(self, effects: Floats) -> Floats:
        """The objective over all training instances on a logarithmic scale, from rows of one effect a stratum."""

    @abstractmethod
    def corrected(self, objective: Floats) -> Floats:
        """The configurations' objectives, with whatever their own runs show and the effects cannot."""
