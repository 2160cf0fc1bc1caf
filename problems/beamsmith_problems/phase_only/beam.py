"""What every kind of beam tells the problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamsmith import Artefact, Cut, Goal
from beamsmith_problems.em._engine.pattern import IsotropicSampler, SampledPattern
from beamsmith_problems.em._engine.samples import (
    MetricSamples,
)
from beamsmith_problems.em.geometry import Complexes, Floats
from beamsmith_problems.phase_only import laws
from beamsmith_problems.phase_only.aperture import Aperture
from beamsmith_problems.phase_only.final import FinalPattern


@dataclass(frozen=True)
class Law:
    """A rule for the phases. Only a `smooth` one survives being tied to polynomials."""

    phases: Callable[[np.random.Generator], Floats]
    description: str
    random: bool = False
    start: bool = False
    smooth: bool = False


@dataclass(frozen=True, eq=False)
class Beam(ABC):
    """A pattern to ask of an aperture: its metrics, its goals and its laws."""

    aperture: Aperture

    @property
    @abstractmethod
    def sampler(self) -> IsotropicSampler:
        """The directions that a search looks in. The axis comes last."""

    @property
    @abstractmethod
    def widest_sine(self) -> float:
        """How far from the axis the wanted pattern reaches."""

    @abstractmethod
    def metrics(self) -> dict[str, str]:
        """A line on each metric that `samples` gives."""

    @abstractmethod
    def samples(self, metric: str, pattern: SampledPattern) -> MetricSamples:
        """The values behind a metric."""

    @abstractmethod
    def goal(self) -> Goal:
        """The default goal."""

    @abstractmethod
    def trade_off(self) -> Goal:
        """The default goal with two objectives."""

    @abstractmethod
    def start(self) -> Floats:
        """Phases to search from, not wrapped. Equal phases will not do: no gradient leaves them."""

    @abstractmethod
    def restart(self, rng: np.random.Generator) -> Floats:
        """Other such phases, at random."""

    @abstractmethod
    def laws(self, goal: Goal) -> dict[str, Law]:
        """The laws that make this beam, the best for the goal first."""

    @abstractmethod
    def project(self, field: Complexes, memory: dict[str, Any]) -> Complexes:
        """A field nearer to the wanted one. `memory` outlasts a pass, and holds the goal."""

    def refine(self, final: FinalPattern) -> dict[str, Any]:
        """Metrics at full accuracy: those that the sampler only estimates, and any extra ones."""
        return {}

    def mark(self, cut: Cut, final: FinalPattern) -> Cut:
        """A cut with the target or the mask added."""
        return cut

    @property
    def dark_regions(self) -> tuple[str, ...]:
        """Those of the `regions` that the beam is not to fill."""
        return ()

    def regions(self) -> dict[str, Floats]:
        """Outlines to draw on a map."""
        return {}

    def tables(self, final: FinalPattern) -> dict[str, Artefact]:
        """Any further artefacts."""
        return {}

    def warnings(self, final: FinalPattern) -> list[str]:
        """What a user should know about this design."""
        if 1 / self.aperture.spacing_wl - self.widest_sine < 1:
            spacing_wl = self.aperture.spacing_wl
            return [f"at spacing_wl = {spacing_wl:g} a grating lobe of the beam may be visible"]
        return []


def widened_rings(aperture: Aperture, sine: float, ratio: float) -> dict[str, Law]:
    """Law (19), where the aperture is round enough for it."""
    if aperture.geometry != "circular":
        return {}

    def phases(rng: np.random.Generator) -> Floats:
        radii_wl = aperture.radii_wl
        offset = laws.ring_offset(radii_wl, aperture.amplitudes, aperture.reach_wl, sine, ratio)
        return laws.widened_rings(radii_wl, sine, offset)

    text = "Rings in antiphase that set the field at cone_deg to cone_ratio times that on the axis."
    return {"widened-rings": Law(phases, text)}
