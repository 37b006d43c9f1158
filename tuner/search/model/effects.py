"""What the models of run length and of quality have in common."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from tuner.search.evidence import Evidence
from tuner.search.model.gaussian_process import inverse
from tuner.search.problem import Floats, Integers

LARGE_SPACE = 20
"""Above this many dimensions there are two strata in place of three, which leaves room for more configurations."""


class Effects(ABC):
    """Splits the evidence into an effect of each instance and an effect of each configuration.

    Instances fall into strata from easy to hard. A *site* is one configuration in one stratum, and has an effect
    of its own, because easy and hard instances may prefer different settings.
    """

    own: Floats
    """Each configuration's effect, judged by its own runs alone. Lower is better."""
    site_effects: Floats
    noise_is_known: bool

    def __init__(self, evidence: Evidence, dimensions: int) -> None:
        """`dimensions` is the number of those that vary."""
        cells = evidence.cells
        self.configurations, self._configuration = np.unique(cells["configuration"], return_inverse=True)
        self._instance: Integers = np.ascontiguousarray(cells["instance"])
        self._instances = evidence.problem.instances
        self._most_strata = 3 if dimensions <= LARGE_SPACE else 2
        self._runs: Floats = cells["runs"].astype(float)
        self.runs = self._by_configuration(self._runs)

    def _stratify(self, level: Floats, most: int, alike: float = 1.0) -> None:
        """Cut the range of the instances' logarithmic levels into equal parts, unless it is at most `alike`."""
        low, high = np.quantile(level[np.unique(self._instance)], [0.05, 0.95])
        edges = np.linspace(low, high, most + 1)[1:-1] if high - low > alike else np.empty(0)
        self.stratum: Integers = np.searchsorted(edges, level)
        self.strata = len(edges) + 1

    def _find_sites(self, stratum: Integers) -> None:
        """Number the sites, given each cell's stratum."""
        sites, self._site = np.unique(self._configuration * self.strata + stratum, return_inverse=True)
        self.site_configuration, self.site_stratum = np.divmod(sites, self.strata)

    def _by_configuration(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._configuration, values), float)

    def _by_instance(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._instance, values, self._instances), float)

    def _by_site(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._site, values), float)

    def _failure_share(self, failures: Floats) -> Floats:
        """The share of each configuration's runs that failed. One stray failure, maybe the machine's, counts half."""
        return np.maximum(self._by_configuration(failures) - 0.5, 0) / self.runs

    def _covariance(self, sites: Integers, information: Floats, least: Floats, prior: float) -> Floats:
        """The covariance of the sites' effects, given each cell's information, without the instances' effects.

        Were those taken as known, the error in one of them would pass for a difference between two races' candidates.
        `least` is a floor on a site's information, and `prior` the information on an instance before any run.
        """
        shape = len(self.site_effects), self._instances
        shared = sparse.csr_array((information, (self._site, self._instance)), shape)[sites]
        own = np.maximum(shared.sum(axis=1), least)
        scaled = (shared * (self._by_instance(information) + prior) ** -0.5).tocsr()
        dense = scaled[:, np.unique(scaled.indices)].toarray()
        return inverse(np.diag(own * (1 + 1e-9)) - dense @ dense.T)

    def tail_variance(self, configuration: int, effects: Floats) -> float:
        """Doubt that a surrogate cannot see, about the lead over the default of a configuration with these effects."""
        return 0.0

    @abstractmethod
    def observations(self, sites: Integers) -> tuple[Floats, Floats]:
        """Normal observations that stand for these sites' runs near `site_effects`: values and their covariance."""

    @abstractmethod
    def move(self, sites: Integers, effects: Floats) -> bool:
        """Take better estimates for some sites. Returns whether `observations` has settled."""

    @abstractmethod
    def objective(self, effects: Floats) -> Floats:
        """The objective over all training instances on a logarithmic scale, from rows of one effect a stratum."""

    @abstractmethod
    def in_units(self, objective: Floats) -> Floats:
        """An objective as PAR, or as the quality that the target reports."""

    @abstractmethod
    def corrected(self, objective: Floats) -> Floats:
        """The configurations' objectives, with whatever their own runs show and the effects cannot."""
