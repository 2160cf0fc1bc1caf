"""A beam widened to fill a sector.

The paper gives no level for the target: here it conserves the radiated power.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamsmith import Cut, Goal
from beamsmith_problems._common.levels import DB_PER_NEPER
from beamsmith_problems.em._engine.directions import outline
from beamsmith_problems.em._engine.pattern import IsotropicSampler, SampledPattern
from beamsmith_problems.em._engine.samples import (
    MetricSamples,
    levels,
    of_field,
)
from beamsmith_problems.em.geometry import Complexes, Floats
from beamsmith_problems.em.lobes import power_db
from beamsmith_problems.phase_only import laws
from beamsmith_problems.phase_only.beam import Law, widened_rings
from beamsmith_problems.phase_only.final import FinalPattern
from beamsmith_problems.phase_only.functionals import FittedBeam

# The zones, in units of the sector's edge. A judgement: the paper gives none.
CORE, FLAT, STOP = 0.5, 0.75, 1.25
_TRADED_RIPPLE_DB = 3.0  # a dip below half power would split the beam
_RIM = "stop zone's rim"


@dataclass(frozen=True, eq=False)
class Widened(FittedBeam):
    """A level target over `widening` times the focused beam's solid angle, and nothing outside."""

    widening: float
    transition_weight: float
    stop_weight: float
    cone_sine: float
    cone_ratio: float

    @cached_property
    def edge(self) -> float:
        """The sine of the sector's edge."""
        count, spacing_wl = len(self.aperture.amplitudes), self.aperture.spacing_wl
        if self.aperture.planar:
            return float(np.sqrt(self.widening / (np.pi * count)) / spacing_wl)
        return self.widening / (2 * count * spacing_wl)

    @property
    def widest_sine(self) -> float:
        return self.edge

    @cached_property
    def _level(self) -> float:
        """The field that conserves the radiated power."""
        shares = self.aperture.shares
        return float(np.sqrt(len(shares) * np.sum(shares**2) / self.widening))

    @cached_property
    def sampler(self) -> IsotropicSampler:
        edges = [self.aperture.boundary(zone * self.edge, 8) for zone in (FLAT, STOP)]
        return self.aperture.sampler(edges, grid=True)

    @cached_property
    def _target(self) -> Floats:
        return np.where(self.sampler.points.sines <= self.edge * (1 + 1e-12), self._level, 0.0)

    @cached_property
    def _weights(self) -> Floats:
        radii = self.sampler.points.sines / self.edge
        zones = [radii <= FLAT + 1e-12, radii < STOP - 1e-12]
        weights = np.select(zones, [1.0, self.transition_weight], self.stop_weight)
        weights[self.sampler.points.cells :] = 0  # the functionals are sums over the grid alone
        return weights

    @cached_property
    def _rows(self) -> dict[str, np.ndarray]:
        core = self.sampler.points.between(0, CORE * self.edge)
        return {
            "core": core[core < self.sampler.points.cells],
            "flat": self.sampler.points.between(0, FLAT * self.edge),
            "stop": self.sampler.points.between(STOP * self.edge, 1),
            "visible": self.sampler.points.between(0, 1),
        }

    def metrics(self) -> dict[str, str]:
        return super().metrics() | {
            "sector_gain_db": "The mean power over the inner half of the sector.",
            "ripple_db": "The highest over the lowest field, out to 0.75 of the sector's edge.",
            "stop_level_db": "The highest level past 1.25 of the edge, relative to the peak.",
        }

    def samples(self, metric: str, pattern: SampledPattern) -> MetricSamples:
        match metric:
            case "ripple_db":
                return levels(pattern, (self._rows["flat"], None, 0.0))
            case "stop_level_db":
                visible = self._rows["visible"]
                peak = visible[pattern.power[visible].argmax()]
                return levels(pattern, (self._rows["stop"], int(peak), 0.0))
            case "sector_gain_db":
                return self._sector_gain(pattern)
        return super().samples(metric, pattern)

    def _sector_gain(self, pattern: SampledPattern) -> MetricSamples:
        rows = self._rows["core"]
        total = pattern.power[rows].sum()

        def by_field() -> Complexes:
            slopes = np.zeros_like(pattern.field[0])
            slopes[rows] = DB_PER_NEPER / total * pattern.field[0][rows]
            return slopes

        return of_field(pattern, float(power_db(total / len(rows))), by_field)

    def trade_off(self) -> Goal:
        return Goal(
            minimise=["ripple_db", "stop_level_db"],
            require=f"ripple_db <= {_TRADED_RIPPLE_DB}",
            reference_point=[_TRADED_RIPPLE_DB + 0.5, 0.0],
        )

    def _defocused(self, edge: float) -> Floats:
        return laws.defocused(self.aperture.radii_wl, self.aperture.reach_wl, edge)

    def start(self) -> Floats:
        return self._defocused(self.edge)

    def restart(self, rng: np.random.Generator) -> Floats:
        # Judgements: enough to leave the last local minimum, and still to fill the sector.
        noise = rng.normal(0, 0.3, len(self.aperture.amplitudes))
        return self._defocused(self.edge * rng.uniform(0.7, 1.3)) + noise

    def laws(self, goal: Goal) -> dict[str, Law]:
        aperture = self.aperture

        def subarrays(rng: np.random.Generator) -> Floats:
            beams = laws.partial_beams(self.edge, aperture.beam_width, aperture.planar)
            return laws.random_subarrays(aperture.positions_wl, beams, np.ones(len(beams)), rng)

        in_phase = "field" in goal.minimise
        found = {
            "defocused": Law(
                lambda rng: self.start(),
                "A quadratic phase whose rays fill the sector.",
                start=True,
                smooth=True,
            ),
            "fourier-signs": Law(
                lambda rng: laws.fourier_signs(aperture.radii_wl, self.edge, aperture.planar),
                "The signs of the sector's Fourier coefficients: the optimum of `field`.",
                start=in_phase,
            ),
            "random-subarrays": Law(
                subarrays, "Each element joins one of the partial beams that fill the sector.", True
            ),
            **widened_rings(aperture, self.cone_sine, self.cone_ratio),
        }
        return {"fourier-signs": found["fourier-signs"], **found} if in_phase else found

    def refine(self, final: FinalPattern) -> dict[str, Any]:
        flat = 0.0, FLAT * self.edge
        return {
            "ripple_db": final.extreme(*flat)[1] - final.extreme(*flat, sign=-1)[1],
            "stop_level_db": final.extreme(STOP * self.edge, 1.0)[1] - final.peak[1],
        }

    def mark(self, cut: Cut, final: FinalPattern) -> Cut:
        inside = np.abs(np.sin(np.radians(cut.angle_deg))) <= self.edge
        return replace(cut, target_db=np.where(inside, power_db(self._level**2), np.nan))

    @property
    def dark_regions(self) -> tuple[str, ...]:
        return (_RIM,)

    def regions(self) -> dict[str, Floats]:
        return {"sector": outline(self.edge), _RIM: outline(STOP * self.edge)}
